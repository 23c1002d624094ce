package detector_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/window"
)

func TestConditionsHaveThreeValues(t *testing.T) {
	edge := window.Edge{ID: "t1", Src: "7", Dst: "007", Time: time.Date(2026, 3, 1, 9, 30, 0, 1, time.UTC).UnixNano()}
	for attr := range strings.SplitSeq("amount=1000.10,tenth=0.1,hundred=100.0,zero=0,code=007,kind=wire,flag=True,Amount Paid=5,meta.country=DE,"+
		"card=4810125877008405952,other=4810125877008405953,wei=25000000000000000000", ",") {
		name, value, _ := strings.Cut(attr, "=")
		edge.Attrs = append(edge.Attrs, window.Attr{Name: name, Value: value})
	}
	matches := func(condition string) bool {
		text := fmt.Sprintf("lists: {codes: [007, 100]}\nrules: [{name: r, match: '(a)-[e]->(b)', within: 1s, where: %q}]", condition)
		return len(record(compile(t, text), detector.Options{}).feed(t, []window.Edge{edge}, 1).alerts) == 1
	}
	for want, conditions := range map[string][]string{
		"true": {
			"e.tenth + 0.7 >= 0.8", "e.amount - 1000 == 0.10", "e.amount / 3 * 3 == e.amount", "-e.tenth == -.1", "abs(1 - e.hundred) == 99",
			"e.hundred == 100", `e.hundred == "1e2"`, "e.hundred % 25 == 0", "1_000 < e.amount < 1001", "e.wei > 10000000000000000000",
			"e.card != e.other", "e.card == 4810125877008405952", "e.code != 7", `e.code == "007"`, "e.code in lists.codes", "e.hundred in lists.codes",
			"a in [7]", "a == 7", "a != 7.0", "b in lists.codes", "a != b", "e.dst == b", `e.id == "t1"`, `e.kind not in ["card", e.code]`,
			`e["Amount Paid"] == 5`, `e.meta.country == "DE"`, "e.flag", "e.flag == true", "e.nope == nil", "e.kind != nil", "e.kind != 5",
			`e.kind startsWith "wi" and e.kind endsWith "re" and e.kind contains "ir" and b matches "^0+7$"`,
			`e.time - date("2026-03-01") > duration("9h30m")`, `e.time == date("2026-03-01T10:30:00.000000001+01:00")`,
			"e.nope > 1 || true", "!(e.nope > 1 && false)",
		},
		"false": {"e.tenth + 0.2 != 0.3", "e.card == e.other", `e.kind == "Wire"`, "e.zero", "a == 70", "e.kind in []"},
		"unknown": {
			"e.nope > 1", "e.nope == 1", `e.nope != "x"`, "e.nope == e.nope", "e.nope in [1]", "e.kind > 1", "e.code + 1 == 8", "1 / e.zero > 0",
			"e.wei" + strings.Repeat(" * 1e400", 30) + " > 0", "e.kind", "e.nope > 1 || false", "e.nope > 1 && true", `e.nope contains "x"`,
		},
	} {
		for _, condition := range conditions {
			got := map[[2]bool]string{{true, false}: "true", {false, true}: "false", {}: "unknown"}[[2]bool{matches(condition), matches("not (" + condition + ")")}]
			if got != want {
				t.Errorf("%s is %s, want %s", condition, got, want)
			}
		}
	}
}

func TestFilter(t *testing.T) {
	filter, err := detector.CompileFilter(`status in ["settled", "done"] && payment.amount >= 10 && $env["Is Test"] != true`)
	if err != nil {
		t.Fatal(err)
	}
	if want := []string{"status", "payment.amount", "Is Test"}; !slices.Equal(filter.Fields(), want) {
		t.Errorf("the fields are %q, want %q", filter.Fields(), want)
	}
	for values, want := range map[string]bool{"settled,10.0,false": true, "pending,10,false": false, "done,9.99,0": false, "done,,false": false} {
		if filter.Match(strings.Split(values, ",")) != want {
			t.Errorf("%s should give %t", values, want)
		}
	}
	_, err = detector.CompileFilter("a == 1 &&\n é = 2")
	if p, ok := errors.AsType[detector.Problem](err); !ok || p.Line != 2 || p.Column != 4 {
		t.Errorf("got %v", err)
	}
}
