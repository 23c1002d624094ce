package main

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestTheHelpsTestPassesForARuleWithNoKey(t *testing.T) {
	_, example, _ := strings.Cut(newTestCommand().Long, "raise:\n")
	inFolderWith(t, map[string]string{
		"rules.yaml":      "rules: [{name: round-trip, match: '(origin)-[hop]->{3,6}(origin)', within: 24h}]",
		"rules_test.yaml": example,
	})
	if res := execute(t, "", "test", "rules.yaml"); res.code != 0 {
		t.Errorf("got %+v", res)
	}
}

func TestRuleTestsAreReported(t *testing.T) {
	const test = "tests:\n- {name: %s, edges: [{src: x, dst: y, time: 5m}], alerts: [{rule: any, nodes: {a: NODE}}]}\n"
	inFolderWith(t, map[string]string{
		"any.yaml":         "rules: [{name: any, match: (a)-->(b), within: 1h}]",
		"any_test.yaml":    strings.NewReplacer("%s", "right", "NODE", "x").Replace(test),
		"wrong_test.yaml":  strings.NewReplacer("%s", "wrong", "NODE", "y").Replace(test) + "rules: any.yaml\n",
		"orphan_test.yaml": strings.NewReplacer("%s", "orphan", "NODE", "x").Replace(test),
	})
	for args, want := range map[string]result{
		"any.yaml":         {stdout: "ok    any_test.yaml  1 test\n\n1 passed, 0 failed\n"},
		"any_test.yaml -v": {stdout: "ok    any_test.yaml:2: right\n\n1 passed, 0 failed\n"},
		".": {code: exitFailure, stdout: `ok    any_test.yaml  1 test
FAIL  orphan_test.yaml
orphan_test.yaml:1:1: name the rule files to test with the key rules, or put the tests for NAME.yaml in NAME_test.yaml
FAIL  wrong_test.yaml:2: wrong
      expected, not raised:  {rule: any, nodes: {a: y}}
      raised, not expected:  {rule: any, at: 5m, nodes: {a: x, b: y}, edges: [1]}

1 passed, 1 failed, 1 file could not be run
`},
	} {
		got := execute(t, "", strings.Fields("test "+args)...)
		if diff := cmp.Diff(want, got, cmp.AllowUnexported(result{})); diff != "" {
			t.Errorf("weir test %s (-want +got):\n%s", args, diff)
		}
	}
}

func TestRulesWithoutTestsAreToldWhereThoseGo(t *testing.T) {
	inFolderWith(t, map[string]string{"rules.yaml": "rules: [{name: any, match: (a)-->(b), within: 1h}]"})
	if res := execute(t, "", "test", "rules.yaml"); res.code != exitFailure || !strings.Contains(res.stdout, "in rules_test.yaml") {
		t.Errorf("got %+v", res)
	}
}
