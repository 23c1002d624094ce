package detector

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/detector/internal/enrich"
	"github.com/weir/weir/detector/internal/group"
	"github.com/weir/weir/detector/internal/lightgbm"
	"github.com/weir/weir/detector/internal/spec"
	"github.com/weir/weir/detector/internal/store"
	"github.com/weir/weir/detector/internal/syntax"
	"github.com/weir/weir/window"
)

const (
	// reasonsSuffix, after a model's name, names the attribute that explains its score in an alert.
	reasonsSuffix = "_reasons"
	// maxExplainedEdges bounds the work for one alert, since explaining a score costs as
	// much as many scores do.
	maxExplainedEdges = 5
)

func (a *Computed) isModel() bool { return a.definition.Model != nil }

// compileModel returns a text that is equal for equal models.
func (c *fileCompiler) compileModel(s *spec.Model, a *Computed, scope *cond.Scope) (meaning string, ok bool) {
	if s.Text == nil {
		return "", false
	}
	trees, err := lightgbm.Parse(string(s.Text))
	meaning, s.Text = fmt.Sprintf("model %x", sha256.Sum256(s.Text)), nil
	if err != nil {
		return "", c.report(s.File, syntax.Errorf(0, "cannot use %s: %v", s.File.Text, err))
	}
	for i, feature := range trees.Features {
		if cond.IsBuiltinField(feature.Name) {
			return "", c.report(s.File, syntax.Errorf(0, "%s has the feature %q, which is not an attribute", s.File.Text, feature.Name).
				Hinting("train without the columns id, time, src and dst"))
		}
		if scope.Field(feature.Name) != cond.Field(i) {
			return "", c.report(s.File, syntax.Errorf(0, "%s has two features named %.60q", s.File.Text, feature.Name))
		}
	}
	a.Definition = fmt.Sprintf("the score of %s, from %d features", s.File.Text, len(trees.Features))
	a.definition.Model = enrich.NewModel(trees)
	return meaning, true
}

// unknownFeatures returns a problem for each model with features that the files do not
// compute, declare or otherwise read. Any stream of payments is taken to have amount.
func unknownFeatures(files []*fileCompiler, set *RuleSet) (problems Problems) {
	known := map[string]bool{"amount": true}
	for _, a := range set.Computed {
		known[a.Name] = true
		for _, name := range a.Attributes {
			known[name] = known[name] || !a.isModel()
		}
	}
	for _, r := range set.Rules {
		for _, a := range r.attributes {
			known[a.Name] = true
		}
	}
	maps.DeleteFunc(known, func(_ string, is bool) bool { return !is })
	for _, c := range files {
		for _, d := range c.declarations {
			if d.Model == nil || d.compiled == nil {
				continue
			}
			unknown := slices.DeleteFunc(slices.Clone(d.compiled.Attributes), func(name string) bool {
				return known[name] || slices.ContainsFunc(d.Model.Attributes, func(v spec.Value) bool { return v.Text == name })
			})
			if len(unknown) > 0 {
				problems = append(problems, Problem(c.Problem(d.Model.File, unknownFeature(d, unknown))))
			}
		}
	}
	return problems
}

func unknownFeature(d *declaration, unknown []string) *syntax.Error {
	file, others := d.Model.File.Text, ""
	if len(unknown) > 1 {
		others = fmt.Sprintf(", and %d more", len(unknown)-1)
	}
	return syntax.Errorf(0, "%s has the unknown feature %.60q%s", file, unknown[0], others).
		Hinting("load the file that defines it or, if the input has it, write %s: {file: %s, attributes: [%.60s]}", d.Name.Text, file, unknown[0])
}

// definitions returns what an enricher needs to serve the rules. A model that only rules
// read comes last, and scores just the edges that pass those rules' other terms on one edge.
func (d *Detector) definitions(rules []*Rule) []*enrich.Definition {
	var first, last []*enrich.Definition
	var modelColumns []int
	computed := computedBy(rules)
	for _, a := range computed {
		if a.isModel() {
			modelColumns = append(modelColumns, slices.Index(d.columns, a.Name))
		}
	}
	for _, a := range computed {
		readsIt := func(other *Computed) bool { return hasComputed(other.reads, a.Name) }
		if !a.isModel() || slices.ContainsFunc(computed, readsIt) || slices.Contains(d.options.Keep, a.Name) {
			first = append(first, a.definition)
		} else {
			last = append(last, d.narrowed(a, rules, modelColumns))
		}
	}
	return append(first, last...)
}

// narrowed returns a model's definition for the edges that its rules can use. Its ID covers
// that choice, so a reload that needs other edges scored is not taken in place.
func (d *Detector) narrowed(model *Computed, rules []*Rule, modelColumns []int) *enrich.Definition {
	var needed store.Selection
	var readers []string
	for _, r := range rules {
		if hasComputed(r.Computed, model.Name) {
			needed, readers = append(needed, r.program.Need(d.columnsOf(r)).Selection...), append(readers, r.Fingerprint)
		}
	}
	if needed = needed.Ignoring(modelColumns); len(needed) == 1 && len(needed[0].Terms) == 0 {
		return model.definition
	}
	slices.Sort(readers)
	definition := *model.definition
	definition.ID, definition.Needed = definition.ID+" for "+strings.Join(readers, " "), needed.Has
	return &definition
}

// restsOn reports whether a computed attribute is among the given ones, or is read by one
// that is not a model. A model's many features would bury an alert.
func restsOn(computed []*Computed, name string) bool {
	return slices.ContainsFunc(computed, func(a *Computed) bool { return a.Name == name || !a.isModel() && restsOn(a.reads, name) })
}

// addReasons explains each model's highest scores among the edges of an alert.
func (d *Detector) addReasons(a *Alert, log *window.Log, edges []group.BoundEdge) {
	for _, model := range a.Rule.Computed {
		if !model.isModel() {
			continue
		}
		var columns, scored []int
		for _, read := range model.definition.Reads {
			columns = append(columns, slices.Index(d.columns, read.Name))
		}
		column := slices.Index(d.columns, model.Name)
		score := func(i int) float64 { return cond.ValueNumber(log, log.Value(edges[i].Edge, column)).Float() }
		for i, m := range edges {
			if log.Value(m.Edge, column) != 0 {
				scored = append(scored, i)
			}
		}
		slices.SortStableFunc(scored, func(i, j int) int { return cmp.Compare(score(j), score(i)) })
		for _, i := range scored[:min(len(scored), maxExplainedEdges)] {
			if reasons := model.definition.Model.Reasons(log, columns, edges[i].Edge); reasons != "" {
				a.Edges[i].Attrs = append(a.Edges[i].Attrs, window.Attr{Name: model.Name + reasonsSuffix, Value: reasons})
			}
		}
	}
}
