package main

import (
	"fmt"
	"maps"
	"slices"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/alertcap"
)

// scanCaps marks the alerts of a scan that weir run would send to a shadow subject,
// because they are over their rule's cap.
type scanCaps struct {
	limiter alertcap.Limiter
	capped  map[string]int64 // by rule
}

// before returns a function that applies the caps to an alert, and then passes it on.
func (c *scanCaps) before(onAlert func(detector.Alert), onNotice func(detector.Notice)) func(detector.Alert) {
	c.capped = make(map[string]int64)
	return func(a detector.Alert) {
		if period, exceeded := c.limiter.Apply(&a); exceeded {
			onNotice(detector.Notice{
				Kind: alertcap.NoticeKind, Rule: a.Rule, Edge: a.Edges[len(a.Edges)-1].Edge, Message: period.Explain(a.Rule.Cap.Alerts),
			})
		}
		if a.Capped {
			c.capped[a.Rule.Name]++
		}
		onAlert(a)
	}
}

func (c *scanCaps) summarize(report *readReport) {
	for _, rule := range slices.Sorted(maps.Keys(c.capped)) {
		report.say(fmt.Sprintf("Rule %s raised %s over its cap.", rule, counted(c.capped[rule], "alert")))
	}
}

// withoutCapped returns a function that passes on only the alerts within their caps.
func withoutCapped(onAlert func(detector.Alert)) func(detector.Alert) {
	return func(a detector.Alert) {
		if !a.Capped {
			onAlert(a)
		}
	}
}
