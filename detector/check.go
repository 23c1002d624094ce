package detector

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/detector/internal/spec"
	"github.com/weir/weir/detector/internal/syntax"
	"github.com/weir/weir/internal/spelling"
)

// maxNameLen keeps a name fit for a subject and a label.
const maxNameLen = 128

var (
	notInName  = regexp.MustCompile(`[^A-Za-z0-9_-]`)
	severities = []string{"low", "medium", "high", "critical"}
)

// compile checks a rule, and plans it unless the file has faults.
func (c *fileCompiler) compile(s *spec.Rule) *Rule {
	r := &Rule{
		Name: c.ruleName(s.Name), Description: strings.TrimSpace(s.Description.Text),
		Severity: c.oneOf(s.Severity, "severities", severities, "medium"),
		Shadow:   c.boolean(s.Shadow, "shadow", false), Tags: c.tags(s.Tags),
		Cap:   Cap{Alerts: c.limit(s.CapAlerts, 0), Per: c.duration(s.CapPer)},
		Match: strings.TrimSpace(s.Match.Text), Order: cmp.Or(strings.TrimSpace(s.Order.Text), "strict"),
		Where: strings.TrimSpace(s.Where.Text), Having: strings.TrimSpace(s.Having.Text),
		Within: c.duration(s.Within), OncePer: c.duration(s.OncePer),
		limits: limits{
			alerts: c.limit(s.MaxAlerts, defaultLimits.alerts),
			steps:  c.limit(s.MaxSteps, defaultLimits.steps),
			edges:  c.limit(s.MaxEdges, defaultLimits.edges),
		},
	}
	for _, needsKey := range [...]spec.Value{s.Having, s.OncePer} {
		if needsKey.Present() && len(s.By) == 0 {
			c.report(needsKey, syntax.Errorf(0, "having and once_per need by").Hinting("name the nodes that form the key, as in by: [hub]"))
		}
	}
	scope := c.newScope()
	if c.plan(s, r, scope) {
		c.finish(r, scope)
		r.Warnings = c.warnings(s, r)
	}
	return r
}

// finish fills in what follows from the names that a sound rule reads.
func (c *fileCompiler) finish(r *Rule, scope *cond.Scope) {
	r.attributes = scope.Attributes
	for _, a := range r.attributes {
		if d := c.computed[a.Name]; d == nil {
			c.inputs = append(c.inputs, a.Name)
		} else if d.compiled != nil {
			r.Computed = appendComputed(r.Computed, d.compiled, c.supplied)
		}
	}
	r.addInputs(r.attributes)
	for _, a := range r.Computed {
		r.addInputs(a.definition.Reads)
		r.Lookback = max(r.Lookback, a.Lookback)
	}
	slices.Sort(r.Attributes)
	r.Fingerprint = r.fingerprint(scope)
	hash := sha256.Sum256(fmt.Appendf(nil, "%q %q %q %q %d", r.Fingerprint, r.Description, r.Severity, r.Tags, r.Cap))
	r.Hash = hex.EncodeToString(hash[:6])
}

// addInputs notes the attributes, of those that are read, which the rule does not compute.
func (r *Rule) addInputs(reads []cond.Attribute) {
	for _, a := range reads {
		if at := slices.IndexFunc(r.inputs, func(input cond.Attribute) bool { return input.Name == a.Name }); at >= 0 {
			r.inputs[at].Numeric = r.inputs[at].Numeric || a.Numeric
		} else if !hasComputed(r.Computed, a.Name) {
			r.inputs, r.Attributes = append(r.inputs, a), append(r.Attributes, a.Name)
		}
	}
}

// fingerprint is compared between instances, so how it is derived must not change. It
// leaves out limits at their defaults, so that those can.
func (r *Rule) fingerprint(scope *cond.Scope) string {
	h := sha256.New()
	parts := []string{r.Name, strings.Join(strings.Fields(r.Match), ""), strings.Join(strings.Fields(r.Order), ""), r.Where, r.Having}
	fmt.Fprintf(h, "%q %q %d %d %t", parts, r.By, r.Within, r.OncePer, r.Shadow)
	if r.limits != defaultLimits {
		fmt.Fprintf(h, " %d %d %d", r.limits.alerts, r.limits.steps, r.limits.edges)
	}
	if r.AgainIf != nil {
		fmt.Fprintf(h, " again %q", r.AgainIf)
	}
	for _, u := range r.Unless {
		fmt.Fprintf(h, " %q %q %q %d %d", strings.Join(strings.Fields(u.Match), ""), u.Where, u.Between, u.Before, u.After)
	}
	scope.WriteDigests(h)
	for _, a := range r.Computed {
		fmt.Fprintf(h, " %q %x", a.Name, a.digest)
	}
	return hex.EncodeToString(h.Sum(nil)[:8])
}

func (c *fileCompiler) ruleName(v spec.Value) string {
	switch at := notInName.FindStringIndex(v.Text); {
	case at != nil:
		c.report(v, syntax.Errorf(at[0], "a rule's name has only letters, digits, - and _").
			Hinting("it becomes part of a NATS subject; try %q", notInName.ReplaceAllString(v.Text, "-")))
	case v.Present() && (v.Text == "" || len(v.Text) > maxNameLen):
		c.report(v, syntax.Errorf(0, "a rule's name has 1 to %d characters", maxNameLen))
	}
	return v.Text
}

func (c *fileCompiler) tags(values []spec.Value) (tags []string) {
	for _, v := range values {
		if v.Present() && !isTag(v.Text) {
			c.report(v, syntax.Errorf(0, "a tag is 1 to 64 letters, digits and - _ . : /").Hinting("write tags: [aml, team:cards]"))
		}
		if !slices.Contains(tags, v.Text) {
			tags = append(tags, v.Text)
		}
	}
	return tags
}

func isTag(text string) bool {
	isForbidden := func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsNumber(r) && !strings.ContainsRune("_.:/-", r)
	}
	return text != "" && utf8.RuneCountInString(text) <= 64 && !strings.ContainsFunc(text, isForbidden)
}

func (c *fileCompiler) boolean(v spec.Value, key string, fallback bool) bool {
	return c.oneOf(v, "values of "+key, []string{"true", "false"}, strconv.FormatBool(fallback)) == "true"
}

func (c *fileCompiler) oneOf(v spec.Value, what string, known []string, fallback string) string {
	if !v.Present() {
		return fallback
	}
	text := strings.ToLower(v.Text)
	if !slices.Contains(known, text) {
		c.report(v, syntax.Errorf(0, "%q is not one of the %s", v.Text, what).Hinting("%s", spelling.Suggest(text, what, known)))
	}
	return text
}

func (c *fileCompiler) duration(v spec.Value) time.Duration {
	if !v.Present() {
		return 0
	}
	d, err := syntax.ParseDuration(v.Text)
	if c.report(v, err) && d == 0 {
		c.report(v, syntax.Errorf(0, "the duration must be longer than zero").Hinting("for edges with the very same time, write 1ns"))
	}
	return d
}

func (c *fileCompiler) limit(v spec.Value, fallback int64) int64 {
	if !v.Present() {
		return fallback
	}
	n, err := strconv.ParseInt(strings.ReplaceAll(v.Text, "_", ""), 10, 62)
	if err != nil || n < 1 {
		c.report(v, syntax.Errorf(0, "a limit is a whole number above zero").Hinting("write one such as %d", cmp.Or(fallback, 100)))
	}
	return n
}
