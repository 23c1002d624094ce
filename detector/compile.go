package detector

import (
	"github.com/weir/weir/detector/internal/spec"
	"github.com/weir/weir/detector/internal/syntax"
)

// A fileCompiler compiles the definitions and rules of one file, and adds to its problems.
type fileCompiler struct {
	*spec.File
	namespace
	declarations []*declaration
	// inputs names the attributes that the file reads and does not compute.
	inputs []string
	// supplied is set for a draft, and tells the computed attributes that edges already have.
	supplied func(*Computed) bool
}

// compileRules adds the file's rules to a set. places holds the names that are taken.
func (c *fileCompiler) compileRules(set *RuleSet, places map[string]string) {
	for i := 0; i < len(c.Rules) && !c.Full(); i++ {
		s := &c.Rules[i]
		rule := c.compile(s)
		if rule.set = set; c.boolean(s.Enabled, "enabled", true) {
			set.Rules = append(set.Rules, rule)
		} else {
			set.Disabled = append(set.Disabled, rule)
		}
		c.claimName("rule", s.Name, places)
	}
}

// report adds the faults that are not nil, and returns whether there were none.
func (c *fileCompiler) report(in spec.Value, faults ...*syntax.Error) (ok bool) {
	ok = true
	for _, fault := range faults {
		if fault != nil && !c.Full() {
			c.Add(c.Problem(in, fault))
		}
		ok = ok && fault == nil
	}
	return ok
}
