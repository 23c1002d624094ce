// Package needs works out what rules need of their input.
package needs

import (
	"cmp"
	"slices"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/ingest"
)

// Attributes returns those that the rules read, with those of keep, sorted.
func Attributes(rules []*detector.Rule, keep []string) []string {
	names := slices.Clone(keep)
	for _, rule := range rules {
		names = append(names, rule.Attributes...)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// Of returns what any of the rules needs.
func Of(rules []*detector.Rule) (needs ingest.RuleNeeds) {
	needs.ReadBy = map[string]string{}
	for _, rule := range rules {
		for _, name := range rule.Attributes {
			needs.ReadBy[name] = cmp.Or(needs.ReadBy[name], rule.Name)
		}
		for _, link := range rule.Links {
			needs.DistinctTimes = needs.DistinctTimes || rule.Order == "strict" && (len(rule.Links) > 1 || link.MaxHops > 1)
			needs.Chains = needs.Chains || link.MinHops > 1
			for _, next := range rule.Links {
				needs.Chains = needs.Chains || link.Dst == next.Src
			}
		}
	}
	return needs
}
