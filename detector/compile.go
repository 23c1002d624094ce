package detector

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/detector/internal/spec"
	"github.com/weir/weir/detector/internal/syntax"
)

// A Source is the content of a rule file.
type Source struct {
	// Name is how problems refer to the file.
	Name string
	// Text is YAML or JSON, in UTF-8 or in UTF-16 with a byte-order mark.
	Text []byte
	// ReadList returns the content of a file that a list names. If it is nil, lists
	// must be written out.
	ReadList func(path string) ([]byte, error)
}

// Compile checks and compiles the rules of the given files. If any is wrong, the
// error is a [Problems] that tells of all faults, up to 100 for each file. A rule
// with enabled: false is checked, but not returned.
func Compile(sources ...Source) ([]*Rule, error) {
	var rules []*Rule
	var problems Problems
	defined := map[string]string{}
	for _, source := range sources {
		c := newFileCompiler(source)
		for i := 0; i < len(c.Rules) && len(c.Faults) <= spec.MaxFaults; i++ {
			if rule := c.compile(&c.Rules[i]); c.boolean(c.Rules[i].Enabled, "enabled", true) {
				rules = append(rules, rule)
			}
			c.claimName(c.Rules[i].Name, defined)
		}
		problems = append(problems, c.problems(c.Faults)...)
	}
	if len(problems) > 0 {
		return nil, problems
	}
	return rules, nil
}

// A fileCompiler compiles the rules of one file, and adds to its faults.
type fileCompiler struct {
	*spec.File
	name  string
	lists map[string]*cond.List
}

func newFileCompiler(source Source) *fileCompiler {
	c := &fileCompiler{File: spec.Read(source.Text, source.ReadList), name: source.Name, lists: map[string]*cond.List{}}
	for name, values := range c.Lists {
		c.lists[name] = cond.NewList(values)
	}
	return c
}

// report adds the faults that are not nil, and returns whether there were none.
func (c *fileCompiler) report(in spec.Value, faults ...*syntax.Error) (ok bool) {
	ok = true
	for _, fault := range faults {
		if fault != nil && len(c.Faults) <= spec.MaxFaults {
			c.Faults = append(c.Faults, c.Locate(in, fault))
		}
		ok = ok && fault == nil
	}
	return ok
}

func (c *fileCompiler) claimName(name spec.Value, defined map[string]string) {
	if !name.Present() {
		return
	}
	if place, taken := defined[name.Text]; taken {
		c.report(name, syntax.Errorf(0, "there is already a rule named %q", name.Text).Hinting("the other is at %s", place))
		return
	}
	defined[name.Text] = fmt.Sprintf("%s:%d", c.name, name.Line())
}

func (c *fileCompiler) problems(faults []spec.Fault) Problems {
	var problems Problems
	for _, f := range faults {
		problems = append(problems, Problem{File: c.name, Line: f.Line, Column: f.Column, Source: f.Source, Message: f.Message, Hint: f.Hint})
	}
	slices.SortStableFunc(problems, func(a, b Problem) int { return cmp.Or(a.Line-b.Line, a.Column-b.Column) })
	if len(problems) > spec.MaxFaults {
		last := &problems[spec.MaxFaults]
		last.Source, last.Message, last.Hint = "", "too many faults; the rest of the file was not checked", ""
	}
	return problems
}
