package detector_test

import (
	"fmt"
	"log"
	"time"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/window"
)

func Example() {
	rules, err := detector.Compile(detector.Source{Name: "rules.yaml", Text: []byte(`
rules:
  - name: round-trip
    match: (a)-[out]->(b)-->(c)-[back]->(a)
    within: 1h
    where: back.amount >= 0.8 * out.amount
`)})
	if err != nil {
		log.Fatal(err)
	}
	d := detector.New(rules, detector.Options{OnAlert: func(a detector.Alert) {
		fmt.Println(a.Rule.Name, a.Nodes, "in", time.Duration(a.End-a.Start))
	}})

	pay := func(src, dst string, minute int, amount string) window.Edge {
		at := time.Date(2026, time.March, 1, 9, minute, 0, 0, time.UTC)
		return window.Edge{Src: src, Dst: dst, Time: at.UnixNano(), Attrs: []window.Attr{{Name: "amount", Value: amount}}}
	}
	err = d.Append(pay("acc-1", "acc-2", 30, "1200.50"), pay("acc-2", "acc-3", 41, "1150"), pay("acc-3", "acc-1", 52, "1100"))
	if err != nil {
		log.Fatal(err)
	}
	// Output: round-trip [{a acc-1} {b acc-2} {c acc-3}] in 22m0s
}
