package detector

import (
	"fmt"
	"maps"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/detector/internal/spec"
	"github.com/weir/weir/detector/internal/syntax"
)

// A namespace holds the definitions that a file's expressions can refer to.
type namespace struct {
	lists    map[string]*cond.List
	tables   map[string]*cond.Table
	computed map[string]*declaration
}

func newNamespace() namespace {
	return namespace{map[string]*cond.List{}, map[string]*cond.Table{}, map[string]*declaration{}}
}

func (n namespace) clone() namespace {
	return namespace{maps.Clone(n.lists), maps.Clone(n.tables), maps.Clone(n.computed)}
}

func (n namespace) newScope() *cond.Scope { return &cond.Scope{Lists: n.lists, Tables: n.tables} }

// declareAll gives each file its namespace. Files without rules all use the shared one.
// Any other has a copy, in which its own definitions take the place of shared ones.
func declareAll(files []*fileCompiler, shared namespace) {
	sharedPlaces := map[string]string{}
	for _, c := range files {
		if !c.HasRules {
			c.declare(shared, sharedPlaces)
		}
	}
	for _, c := range files {
		if c.HasRules {
			c.declare(shared.clone(), map[string]string{})
		}
	}
}

func (c *fileCompiler) declare(in namespace, places map[string]string) {
	c.namespace = in
	for _, l := range c.Lists {
		if c.claimName("list", l.Name, places) {
			in.lists[l.Name.Text] = cond.NewList(l.Values)
		}
	}
	for _, t := range c.Tables {
		if c.claimName("table", t.Name, places) {
			in.tables[t.Name.Text] = cond.NewTable(t.Columns, t.Cells, t.Rows)
		}
	}
	c.Lists, c.Tables = nil, nil // rules outlive the compiler, and must not keep two copies
	for i, s := range c.Computed {
		if c.claimName("computed attribute", s.Name, places) {
			d := &declaration{Computed: s, file: c, index: i}
			in.computed[s.Name.Text], c.declarations = d, append(c.declarations, d)
		}
	}
}

// claimName reports whether a name is still free among things of its kind, and notes its
// place if so.
func (c *fileCompiler) claimName(kind string, name spec.Value, places map[string]string) bool {
	if !name.Present() {
		return false
	}
	if place, taken := places[kind+" "+name.Text]; taken {
		return c.report(name, syntax.Errorf(0, "there is already a %s named %q", kind, name.Text).Hinting("the other is at %s", place))
	}
	places[kind+" "+name.Text] = c.place(name)
	return true
}

func (c *fileCompiler) place(v spec.Value) string { return fmt.Sprintf("%s:%d", c.Name, v.Line()) }

// distinctComputed returns the files' computed attributes, each name once.
//
// All rules see one edge with one set of attributes. So a name that is computed must mean
// the same in every file, and cannot be an input attribute to any.
func distinctComputed(files []*fileCompiler) []*Computed {
	var all []*Computed
	first := map[string]*declaration{}
	for _, c := range files {
		for _, d := range c.declarations {
			name := d.Name.Text
			switch other := first[name]; {
			case d.compiled == nil:
			case other == nil:
				first[name], all = d, appendComputed(all, d.compiled, nil)
			case other.compiled.digest != d.compiled.digest:
				c.report(d.Name, syntax.Errorf(0, "%q is defined differently at %s", name, other.file.place(other.Name)).
					Hinting("all rules see the same attributes; rename one, or keep one in a file with no rules, which shares it"))
			}
		}
	}
	for _, c := range files {
		for _, name := range c.inputs {
			if d := first[name]; d != nil {
				d.file.report(d.Name, syntax.Errorf(0, "%s reads %q too, but cannot see this definition", c.Name, name).
					Hinting("move it to a file with no rules, which shares it, or rename it if the input has such an attribute"))
				delete(first, name)
			}
		}
	}
	return all
}
