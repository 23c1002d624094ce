package detector

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/detector/internal/enrich"
	"github.com/weir/weir/detector/internal/spec"
	"github.com/weir/weir/detector/internal/syntax"
	"github.com/weir/weir/internal/units"
)

// A Computed is an attribute that the detector works out for each edge: a history, a
// derived attribute or a model's score. It must not be changed.
type Computed struct {
	Name string
	// Definition says how it is worked out. The wording is for people, and may change.
	Definition string
	// Attributes names the input attributes that it reads itself.
	Attributes []string
	// Within is how far back a history looks. It is 0 for any other.
	Within time.Duration
	// Lookback is how long before an edge a replay must start for the edge to get the
	// same value. It allows for warm-ups and for the histories that this one reads.
	Lookback time.Duration

	definition *enrich.Definition
	reads      []*Computed
	// digest covers all that the values depend on, including what the definition's ID leaves out.
	digest string
}

// appendComputed appends an attribute after those that it reads, leaving out what the
// list has and what skip, which may be nil, is true of.
func appendComputed(list []*Computed, a *Computed, skip func(*Computed) bool) []*Computed {
	if hasComputed(list, a.Name) || skip != nil && skip(a) {
		return list
	}
	for _, read := range a.reads {
		list = appendComputed(list, read, skip)
	}
	return append(list, a)
}

func hasComputed(list []*Computed, name string) bool {
	return slices.ContainsFunc(list, func(a *Computed) bool { return a.Name == name })
}

// computedBy returns the attributes that rules need computed, each after those it reads.
func computedBy(rules []*Rule) (all []*Computed) {
	for _, r := range rules {
		for _, a := range r.Computed {
			if !hasComputed(all, a.Name) {
				all = append(all, a)
			}
		}
	}
	return all
}

// A declaration is a computed attribute in a file. It is compiled when it is first needed,
// so that definitions can refer to each other across sections and files.
type declaration struct {
	spec.Computed
	file  *fileCompiler
	index int // among those of the file

	started, done bool
	compiled      *Computed // nil if it has faults
}

func (d *declaration) resolve() *Computed {
	if !d.started {
		d.started = true
		d.compiled = d.file.compileComputed(d)
		d.done = true
	}
	return d.compiled
}

func (c *fileCompiler) compileComputed(d *declaration) *Computed {
	name, scope := d.Name.Text, c.newScope()
	if name == "" || len(name) > maxNameLen || cond.IsBuiltinField(name) {
		c.report(d.Name, syntax.Errorf(0, "%.40q cannot be the name of an attribute", name).
			Hinting("a name has 1 to %d characters, and every edge already has src, dst, time and id", maxNameLen))
		return nil
	}
	a := &Computed{Name: name, definition: &enrich.Definition{Name: name}}
	var meaning string
	var ok bool
	switch {
	case d.History != nil:
		meaning, ok = c.compileHistory(d.History, a, scope)
	case d.Model != nil:
		meaning, ok = c.compileModel(d.Model, a, scope)
	default:
		meaning, ok = c.compileDerived(d.Derive, a, scope)
	}
	if !ok || !c.resolveReads(d, a, scope) {
		return nil
	}
	a.identify(meaning, scope)
	return a
}

var derivedNames = cond.EdgeNames{Edge: "e", Nodes: map[string]cond.Field{"src": cond.SrcField, "dst": cond.DstField}}

func (c *fileCompiler) compileDerived(v spec.Value, a *Computed, scope *cond.Scope) (meaning string, ok bool) {
	if !v.Present() {
		return "", false
	}
	x, err := scope.EdgeValue(v.Text, derivedNames)
	if !c.report(v, err) {
		return "", false
	}
	a.Definition, a.definition.Derive = strings.TrimSpace(v.Text), x
	return x.Text, true
}

// resolveReads compiles the computed attributes that a definition reads.
func (c *fileCompiler) resolveReads(d *declaration, a *Computed, scope *cond.Scope) bool {
	a.definition.Reads = scope.Attributes
	for _, read := range scope.Attributes {
		switch other := c.computed[read.Name]; {
		case other == nil:
			c.inputs, a.Attributes = append(c.inputs, read.Name), append(a.Attributes, read.Name)
		case other == d:
			return c.report(d.Name, syntax.Errorf(0, "%s reads itself", a.Name).Hinting("it hides the input attribute of its name, so give it another"))
		case other.started && !other.done:
			return c.report(d.Name, syntax.Errorf(0, "%s and %s depend on each other", a.Name, read.Name).Hinting("neither can be worked out first"))
		case d.History != nil && other.History != nil && other.file == c && other.index > d.index:
			return c.report(d.Name, syntax.Errorf(0, "%s reads the history %s, which stands below it", a.Name, read.Name).Hinting("move %s up", read.Name))
		case other.resolve() == nil:
			return false
		default:
			a.reads = append(a.reads, other.compiled)
		}
	}
	return true
}

// identify works out the IDs, the digest and the lookback. Snapshots hold IDs, so the way
// that they are derived must not change.
func (a *Computed) identify(meaning string, scope *cond.Scope) {
	id, digest := sha256.New(), sha256.New()
	fmt.Fprintf(id, "%q", meaning)
	if len(scope.ListsUsed)+len(scope.TablesUsed) > 0 {
		// Another file may have the same words and mean a list of its own.
		fmt.Fprintf(id, " %q", a.Name)
	}
	for _, read := range a.reads {
		fmt.Fprintf(id, " %q %s", read.Name, read.definition.ID)
		fmt.Fprintf(digest, " %s", read.digest)
		a.Lookback = max(a.Lookback, read.Lookback)
	}
	a.definition.ID = hex.EncodeToString(id.Sum(nil)[:16])
	if h := a.definition.History; h != nil {
		if a.definition.StateID = a.definition.ID; h.Account() == enrich.AtDst {
			a.definition.ID += " of dst"
		}
		fmt.Fprintf(digest, " %d", h.WarmUp)
		if h.MaxBytes != enrich.DefaultMaxBytes {
			fmt.Fprintf(digest, " %d", h.MaxBytes)
		}
		a.Lookback = max(h.WarmUp, h.Within+min(a.Lookback, math.MaxInt64-h.Within))
	}
	fmt.Fprintf(digest, " %s", a.definition.ID)
	scope.WriteDigests(digest)
	a.digest = string(digest.Sum(nil))
}

// compileHistory returns a text that is equal for histories which keep the same state.
func (c *fileCompiler) compileHistory(s *spec.History, a *Computed, scope *cond.Scope) (meaning string, ok bool) {
	faults := len(c.Problems)
	h := &enrich.History{Within: c.duration(s.Within), WarmUp: c.warmUp(s.WarmUp), MaxBytes: c.size(s.MaxMemory, enrich.DefaultMaxBytes)}
	if !s.Of.Present() || !s.Value.Present() || !s.Within.Present() {
		return "", false
	}
	edge, err := syntax.ParseSingleEdge(s.Of.Text)
	if !c.report(s.Of, err) {
		return "", false
	}
	names := h.SetPattern(edge)
	if h.Ends == [2]enrich.Anchor{enrich.Free, enrich.Free} && len(s.Same) == 0 {
		c.report(s.Of, syntax.Errorf(0, "nothing ties these edges to the one that gets the attribute").
			Hinting("name one end src or dst, or add same: [device]"))
	}
	var same []string
	for _, v := range s.Same {
		same = append(same, strings.TrimPrefix(v.Text, edge.Name+"."))
		h.Same = append(h.Same, scope.Field(same[len(same)-1]))
	}
	h.Value, err = scope.HistoryValue(s.Value.Text, names)
	c.report(s.Value, err)
	a.Definition = fmt.Sprintf("%s of %s within %s", h.Value.Text, strings.TrimSpace(s.Of.Text), units.FormatDuration(h.Within))
	if len(same) > 0 {
		a.Definition += " with the same " + strings.Join(same, ", ")
	}
	where := ""
	if s.Where.Present() {
		if h.Where, err = scope.EdgeCondition(s.Where.Text, names); c.report(s.Where, err) {
			where, a.Definition = h.Where.Text, a.Definition+" where "+strings.TrimSpace(s.Where.Text)
		}
	}
	a.Within, a.definition.History = h.Within, h
	if h.Account() == enrich.AtDst {
		edge.Ends[slices.Index(edge.Ends[:], "dst")] = "src"
	}
	meaning = fmt.Sprintf("%q %q %t %d %q %q %q", edge.Name, edge.Ends, edge.Undirected, h.Within, same, where, h.Value.Text)
	return meaning, len(c.Problems) == faults && err == nil
}

func (c *fileCompiler) warmUp(v spec.Value) time.Duration {
	d, err := syntax.ParseDuration(cmp.Or(v.Text, "0s"))
	c.report(v, err)
	return d
}

func (c *fileCompiler) size(v spec.Value, fallback int64) int64 {
	if !v.Present() {
		return fallback
	}
	size, err := units.ParseSize(v.Text)
	if hasUnit := strings.HasSuffix(strings.ToUpper(v.Text), "B"); err != nil || size == 0 || !hasUnit {
		c.report(v, syntax.Errorf(0, "%q is not a size", v.Text).Hinting("a size is a number with one of the units KB, MB, GB, KiB, MiB, GiB, such as 512MiB"))
	}
	return size
}
