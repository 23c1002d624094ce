package cases

import "slices"

// This file looks at a case as it was once a given alert had been added to it:
// without later alerts, and without the cases that have joined it since. An alert
// that the index does not hold gives an empty answer.

// AlertsAsOf returns how many alerts the case had.
func (x *Index) AlertsAsOf(alert ID) int {
	if a, ok := x.alertByID[alert]; ok {
		return int(x.alerts[a].size)
	}
	return 0
}

// RulesAsOf returns the sorted names of the rules that had fired.
func (x *Index) RulesAsOf(alert ID) []string {
	var names []string
	if newest, ok := x.alertByID[alert]; ok {
		for a := range x.alertsAsOf(newest) {
			if name := x.rules.first(x.alerts[a].rule).name; !slices.Contains(names, name) {
				names = append(names, name)
			}
		}
	}
	slices.Sort(names)
	return names
}

// EdgeIDsAsOf returns the ids of the edges that the case had, oldest first.
func (x *Index) EdgeIDsAsOf(alert ID) []string {
	var ids []string
	if newest, ok := x.alertByID[alert]; ok {
		for _, e := range slices.SortedFunc(x.edgesAsOf(newest), x.compareEdges) {
			id, _ := cutField(x.text.get(x.edges[e].text))
			ids = append(ids, string(id))
		}
	}
	return ids
}
