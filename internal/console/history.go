package console

import (
	"slices"
	"strings"
	"time"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/cases"
	"github.com/weir/weir/internal/service"
	"github.com/weir/weir/window"
)

// A historyValue is what a history said of an account, just before one of its edges.
type historyValue struct {
	Name       string `json:"name"`
	Definition string `json:"definition"`
	// As is src or dst: the account's end of that edge. Peer is the other end.
	As   string `json:"as"`
	Peer string `json:"peer"`
	// Value is empty where it was unknown.
	Value cases.Value `json:"value"`
	Time  time.Time   `json:"time"`
}

// historyValues returns each history's value on an account's latest outgoing edge, and on
// its latest incoming one. edges is newest first.
func historyValues(account string, edges []window.Edge, rules []service.RuleStatus) []historyValue {
	latest := map[string]int{
		"src": slices.IndexFunc(edges, func(e window.Edge) bool { return e.Src == account }),
		"dst": slices.IndexFunc(edges, func(e window.Edge) bool { return e.Dst == account }),
	}
	values := []historyValue{}
	for _, history := range runningHistories(rules) {
		for _, end := range endsDescribedBy(history) {
			if latest[end] < 0 {
				continue
			}
			e := &edges[latest[end]]
			v := historyValue{Name: history.Name, Definition: history.Definition, As: end, Peer: e.Src, Time: time.Unix(0, e.Time).UTC()}
			if end == "src" {
				v.Peer = e.Dst
			}
			if i := slices.IndexFunc(e.Attrs, func(a window.Attr) bool { return a.Name == history.Name }); i >= 0 {
				v.Value = cases.Value(e.Attrs[i].Value)
			}
			values = append(values, v)
		}
	}
	return values
}

func runningHistories(rules []service.RuleStatus) (histories []*detector.Computed) {
	for _, r := range rules {
		for _, c := range r.Rule.Computed {
			if c.Within > 0 && !slices.ContainsFunc(histories, func(h *detector.Computed) bool { return h.Name == c.Name }) {
				histories = append(histories, c)
			}
		}
	}
	return histories
}

// endsDescribedBy returns the ends of an edge that a history's pattern names. A
// history of the sender says nothing about the receiver. One that names neither end,
// such as that of a device, is shown for both.
func endsDescribedBy(history *detector.Computed) []string {
	pattern := strings.ReplaceAll(history.Definition, " ", "")
	switch src, dst := strings.Contains(pattern, "(src)"), strings.Contains(pattern, "(dst)"); {
	case src == dst:
		return []string{"src", "dst"}
	case src:
		return []string{"src"}
	default:
		return []string{"dst"}
	}
}
