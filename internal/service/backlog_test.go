package service

import (
	"slices"
	"testing"
	"time"

	"github.com/weir/weir/internal/config"
	"github.com/weir/weir/window"
)

func TestABacklogLosesOnlyOldEdgesThatNoRuleCanUse(t *testing.T) {
	const large = `{name: large, match: "(a)-[e]->(b)", within: 1s, where: e.amount > 5}`
	cfg := config.Default()
	cfg.Recent = 100
	running := newLoadedRules(compile(t, large), cfg)
	f := newBacklogFilter(running, cfg)
	payment := func(id string, at int64, amount string) window.Edge {
		return window.Edge{ID: id, Time: at, Attrs: []window.Attr{{Name: "amount", Value: amount}}}
	}
	edges := []window.Edge{
		payment("twice", 1, "1"), payment("twice", 2, "1"), payment("small", 2, "1"), payment("twice", 2, "9"),
		payment("unknown", 3, ""), payment("small", 4, "1"), payment("last", 5, "1"),
	}
	if unwanted := f.unwantedOf(edges, 105); unwanted != nil {
		t.Errorf("of recent edges, it leaves out %v", unwanted)
	}
	if unwanted := f.unwantedOf(edges, 106); !slices.Equal(unwanted, []bool{true, false, true, false, false, true, false}) {
		t.Errorf("it leaves out %v", unwanted)
	}
	next := newLoadedRules(compile(t, large, `{name: all, match: "(a)-->(b)-->(c)", within: 1m}`), cfg)
	if minute := int64(time.Minute); !f.hides(running, next, 4+minute) || f.hides(running, next, 5+minute) || f.hides(running, running, 0) {
		t.Error("only a new rule that reaches back to an edge which was left out needs a new window")
	}
}
