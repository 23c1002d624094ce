package detector_test

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/window"
)

// ruleWith returns a rule file with the given lines, and whichever required ones
// they lack.
func ruleWith(lines string) string {
	for _, required := range []string{"name: r", "match: (a)-[e]->(b)-[p]->{1,3}(c)-[q]->{2}(d)", "within: 1h"} {
		if key, _, _ := strings.Cut(required, " "); !strings.Contains("\n"+lines, "\n"+key) {
			lines += "\n" + required
		}
	}
	return "lists: {hubs: [x]}\nrules:\n  - " + strings.ReplaceAll(lines, "\n", "\n    ") + "\n"
}

func problemsOf(t *testing.T, text string) detector.Problems {
	t.Helper()
	rules, err := detector.Compile(detector.Source{Name: "rules.yaml", Text: []byte(text)})
	if err == nil {
		return rules[0].Warnings
	}
	problems, ok := errors.AsType[detector.Problems](err)
	if !ok {
		t.Fatalf("the error is a %T", err)
	}
	return problems
}

// checkProblem expects one problem, at the ‸ in text, that says something.
func checkProblem(t *testing.T, text, says string) {
	t.Helper()
	before, after, _ := strings.Cut(text, "‸")
	lines := strings.Split(before, "\n")
	problems := problemsOf(t, before+after)
	if len(problems) != 1 {
		t.Errorf("%.200s\nwant one problem, got:\n%v", text, problems)
		return
	}
	p := problems[0]
	if p.Line != len(lines) || p.Column != len([]rune(lines[len(lines)-1]))+1 || !strings.Contains(p.Message+"; "+p.Hint, says) {
		t.Errorf("%.200s\nwant %q at the mark, got:\n%v", text, says, p)
	}
}

func TestFaultsAreShownInPlace(t *testing.T) {
	for lines, says := range map[string]string{
		"name: round‸ trip":                              `try "round-trip"`,
		"‸withn: 1h\nwithin: 1h":                         `did you mean "within"`,
		"within: 1h\n‸within: 2h":                        "given twice",
		"severity: ‸hihg":                                `did you mean "high"`,
		"shadow: ‸maybe":                                 "true, false",
		"within: 3600‸":                                  "no unit",
		"within: 1‸w":                                    "unknown unit",
		"within: ‸0s":                                    "longer than zero",
		"within: ‸999999d":                               "out of range",
		"match: (a)-‸>(b)":                               "an edge is written",
		"match: (a)‸<-->(b)":                             "at most one arrowhead",
		"match: (a‸*)-->(b)":                             "comes first",
		"by: [‸e]":                                       "e.device",
		"by: [‸p.amount]":                                "single edge",
		"unless: [‸{match: (a)-->(b)}]":                  "exactly one of",
		"unless: [{match: (a)-->(‸zz), after: 1h}]":      "any other node is (*)",
		"unless: [{match: (a)-->(b)‸-->(a), after: 1h}]": "single edge",
		"unless: [{match: (a)-->(b), between: [‸e]}]":    "two different edges",
		"by: a\nhaving: count(b) > 1\nunless: [{match: (a)-->(b), after: ‸1h}]": "with having",
		"match: (a)-->(b) ‸(c)":                     "separated by commas",
		"match: (a)-->(b),‸":                        "expected a node",
		"match: (a)‸":                               "expected an edge",
		"match: '(é‸:Account)-->(b)'":               "no labels",
		"match: (a)-[e]->(b)-[‸e]->(c)":             "already taken",
		"match: (a)-[p]->{2,‸}(b)":                  "both of its bounds",
		"match: (a)-[p]->‸{6,2}(b)":                 "write {2,6}",
		"match: (a)-[p]->{2,‸33}(b)":                "1 to 32 hops",
		"match: |\n  (a)-->(b),\n  (b)-[x‸-->(c)":   `expected "]"`,
		"order: ‸strct":                             `did you mean "strict"`,
		"order: e < ‸x":                             "the named edges are e, p, q",
		"order: e ‸= p":                             "cannot be simultaneous",
		"order: e < p <= q, q ‸<= e":                "contradicts",
		"where: e.amount ‸= 5":                      "compare with ==",
		"where: e.amount >‸":                        "ends too soon",
		"where: e.a > 1 ‸AND e.b > 1":               "lower case",
		`where: "e.kind == \"é\" && ‸f.amount > 1"`: `no edge named "f"`,
		`where: "e.a \u003e 1 \u0026\u0026 ‸x"`:     `no node named "x"`,
		"where: >-\n  e.a > 1 &&\n  ‸a.amount > 1":  "only edges have attributes",
		"where: ‸e > 1":                             "e.amount",
		"where: ‸e.amount + 1":                      "not a condition",
		"where: ‸a > 5":                             "text and not a number",
		`where: e.amount > ‸"big"`:                  "not a number",
		"where: e.to == ‸0xabc":                     `write "0xabc"`,
		"where: a in ‸lists.hub":                    `did you mean "hubs"`,
		"where: p.amount > ‸q.amount":               "only one path",
		"where: prev(‸e).amount > 1":                "needs a path",
		"where: ‸sum(e.amount) > 1":                 "put it in having",
		"where: ‸summ(p.amount) > 1":                `did you mean "sum"`,
		`where: e.time > duration(‸"5")`:            "no unit",
		"where: ‸!e.flagged or e.amount > 1":        "for a tag",
		"where: ‸! (e.amount > 1)":                  "for a tag",
		"by: [a, ‸z]":                               `no node named "z"`,
		"having: ‸count(a) > 1":                     "need by",
		"by: a\nhaving: ‸e.amount > 1":              "aggregate it",
		"by: a\nhaving: ‸b == 1":                    "count(b)",
		"by: a\nhaving: sum(‸b.amount) > 1":         "only edges have attributes",
		"cap: ‸{alerts: 5}":                         "cap has no per",
		"cap: {alerts: ‸0, per: 1h}":                "above zero",
		"tags: [aml, ‸a b]":                         "a tag is",
		"enabled: ‸no":                              "true, false",
		"enabled: false\nwhere: ‸f.n > 1":           `no edge named "f"`,
		"limits: {alerts: ‸0}":                      "above zero",
	} {
		checkProblem(t, ruleWith(lines), says)
	}
	for text, says := range map[string]string{
		"‸":                                    "no rules",
		"‸- name: r":                           "under rules:",
		"rules:\n  - ‸name: r\n    within: 1h": "has no match",
		"rules:\n‸\t- name: r":                 "not tabs",
		"rules:\n  - name: r\n    within:‸\u00a01h\n    order: any":          "no-break space",
		"rules: [] # caf\xe9\nlists: {a: [‸caf\xe9]}":                        "not UTF-8",
		"lists: {a: ‸a.txt}\nrules: []":                                      "cannot be read from a file",
		ruleWith("name: r") + "  - {name: ‸r, match: (a)-->(b), within: 1h}": "rules.yaml:3",
	} {
		checkProblem(t, text, says)
	}
}

func TestOversizedRulesAreRefusedAtAStatedLimit(t *testing.T) {
	for lines, says := range map[string]string{
		"match: (a)" + strings.Repeat("-->()", 32) + "‸-->()":                              "at most 32 edges",
		"where: " + strings.Repeat("(", 32) + "‸" + strings.Repeat("(", 9000):              "at most 32 deep",
		"where: ‸" + strings.Repeat("e.a > 1 && ", 4000) + "true":                          "32768 bytes",
		"where: ‸" + strings.Repeat("(1<", 30) + "1" + strings.Repeat("<1<1)", 30):         "at most 10000 parts",
		"where: ‸1" + strings.Repeat("+1", 6000):                                           "at most 10000 parts",
		"where: " + strings.Repeat("not ", 32) + "‸not e.a":                                "at most 32 deep",
		"by: [a]\nhaving: " + numbered("sum(e.a%d) + ", 32) + "‸sum(e.b) > 0":              "at most 32 different",
		"match: (n)" + numbered("-->(n%d)", 9) + "\nby: [" + numbered("n%d, ", 8) + "‸n8]": "at most 8 nodes",
	} {
		checkProblem(t, ruleWith(lines), says)
	}
	checkProblem(t, "‸"+strings.Repeat("# padding\n", 500_000), "4194304 bytes")
	if problems := problemsOf(t, "rules:\n"+strings.Repeat("  - {}\n", 4000)); len(problems) != 101 || !strings.Contains(problems[100].Message, "too many") {
		t.Errorf("got %d problems", len(problems))
	}
}

func numbered(format string, n int) (text string) {
	for i := range n {
		text += fmt.Sprintf(format, i)
	}
	return text
}

func TestWarnings(t *testing.T) {
	for lines, says := range map[string]string{
		"where: e.amount > 100 && ‸e.amount <= 100":    "cannot match",
		`where: p.kind == "wire" && ‸p.kind == "card"`: "cannot match",
		"where: ‸1 > 2": "never true",
		"by: a\nonce_per: 1h\nhaving: ‸count(a) >= 2": "always 1",
		"by: a\nhaving: ‸count(b) >= 2":               "once_per: 1h",
		"match: (a)-->(b), (c)‸-->(d)":                "whole window",
		"match: (a)-->(h), (b)-->(h), (c)‸-->(h)":     "by: [h]",
		"match: (a)‸-[p]->{2,12}(b)":                  "narrow it",
	} {
		checkProblem(t, ruleWith(lines), says)
	}
	if problems := problemsOf(t, ruleWith("where: e.amount > 100 && e.amount < 100.01 && p.amount < 1")); problems != nil {
		t.Errorf("a sound rule got:\n%v", problems)
	}
}

func TestAllFaultsComeAtOnce(t *testing.T) {
	const want = `rules.yaml:3:15: "urgent" is not one of the severities
    - severity: urgent
                ^
  hint: the severities are low, medium, high, critical
rules.yaml:4:12: match has no edge named "x"
      where: x.amount > 1 && a in lists.hub  # �[31m
             ^
  hint: the named edges are e, p, q
rules.yaml:4:33: unknown list "hub"
      where: x.amount > 1 && a in lists.hub  # �[31m
                                  ^
  hint: did you mean "hubs"?`
	if got := problemsOf(t, ruleWith("severity: urgent\nwhere: x.amount > 1 && a in lists.hub  # \u202e[31m")).Error(); got != want {
		t.Errorf("got:\n%s", got)
	}
}

func TestFingerprintFollowsMeaning(t *testing.T) {
	fingerprint := func(text []byte, list string) string {
		rules, err := detector.Compile(detector.Source{Text: text, ReadList: func(path string) ([]byte, error) {
			if path != "hubs.txt" {
				return nil, fs.ErrNotExist
			}
			return []byte(list), nil
		}})
		if err != nil {
			t.Fatal(err)
		}
		return rules[0].Fingerprint
	}
	const plain = "lists: {hubs: [x, y]}\nrules:\n  - name: r\n    match: (a)-->(b)\n    within: 1h\n    where: a in lists.hubs\n"
	const want = "a38e17103b4963a0" // instances of different releases compare it
	wide := []byte{0xff, 0xfe}
	for _, unit := range utf16.Encode([]rune(plain)) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	for _, same := range []string{
		plain, string(wide), "\ufeff" + strings.ReplaceAll(plain, "\n", "\r\n"), "---\n" + plain + "    severity: low\n    description: x\n---\n",
		strings.NewReplacer("1h", "60m", "-->", " --> ", "[x, y]", "hubs.txt").Replace(plain),
		strings.Replace(plain, "within: 1h", "<<: {within: 1h, name: other}", 1),
		"{\n\t\"lists\": {\"hubs\": {\"file\": \"hubs.txt\"}},\n\t\"rules\": [{\"name\": \"r\", \"match\": \"(a)-->(b)\", \"within\": \"1h\", \"where\": \"a in lists.hubs\"}]\n}",
	} {
		if got := fingerprint([]byte(same), "\ufeff# hubs\r\n y \r\n\r\nx"); got != want {
			t.Errorf("%q has the fingerprint %s", same, got)
		}
	}
	for _, other := range []string{plain + "    shadow: true\n", plain + "    order: loose\n", plain + "    limits: {edges: 5}\n", strings.Replace(plain, "y]", "z]", 1)} {
		if fingerprint([]byte(other), "") == want {
			t.Errorf("%q has the same fingerprint", other)
		}
	}
}

// fuzzRule checks that a rule is either refused with a place, or runs.
func fuzzRule(t *testing.T, text string) {
	t.Helper()
	rules, err := detector.Compile(detector.Source{Text: []byte(text)})
	if err != nil {
		if problems, _ := errors.AsType[detector.Problems](err); len(problems) == 0 || problems[0].Line < 1 || problems[0].Column < 1 || err.Error() == "" {
			t.Fatalf("refused without a place: %v", err)
		}
		return
	}
	for _, rule := range rules {
		if rule.Explain() == "" {
			t.Fatal("no explanation")
		}
	}
	record(rules, detector.Options{MaxSteps: 500}).feed(t, fuzzEdges, 8)
}

var fuzzEdges = func() []window.Edge {
	g := newGenerator(1)
	return g.deliver(g.stream(30, 7, 0))
}()

func fuzzKey(f *testing.F, format string, seeds ...string) {
	f.Helper()
	for _, seed := range seeds {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, value string) { fuzzRule(t, ruleWith(fmt.Sprintf(format, value))) })
}

func FuzzPattern(f *testing.F) {
	fuzzKey(f, "order: any\nmatch: %q", "(a)-[e]->(b)<--(c), (c)-[p]->{2,6}(a)", "()<-[]-{3}(é)", "(a)-->(a)")
}

func FuzzOrder(f *testing.F) {
	fuzzKey(f, "match: (a)-[e]->(b)-[f]->(c)-[p]->{1,2}(a), (b)-[g]->(c)\norder: %q", "loose", "e = f < p, g <= f", "p > e == g")
}

var conditionSeeds = []string{
	`e.amount >= 0.9 * first(p).amount && (a not in lists.hubs || e["kind"] in ["wire", 1e3, b])`,
	`p.time - prev(p).time < duration("5m") and not (abs(-sum(q.amount)) % 2 == nil)`,
	`count(b) > 1 && avg(p.amount) / max(e.time) <= count(q.kind) || a matches "n.+" == true`,
}

func FuzzWhere(f *testing.F)  { fuzzKey(f, "order: any\nwhere: %q", conditionSeeds...) }
func FuzzHaving(f *testing.F) { fuzzKey(f, "order: any\nby: a\nhaving: %q", conditionSeeds...) }

func FuzzRuleFile(f *testing.F) {
	f.Add(ruleWith("by: [a]\nonce_per: 1h30m\nlimits: &l {steps: 5}\nwhere: >\n  a in lists.hubs") + "  - {<<: *l}\n")
	f.Fuzz(fuzzRule)
}
