package cases

import (
	"bytes"
	"cmp"
	"iter"
	"slices"
	"sort"
)

// selector returns a function that reports whether the filter selects a case. It caches
// its answers, so it holds only until the index changes.
func (x *Index) selector(f Filter) func(caseRef) bool {
	known, passes := make([]bool, len(x.rules.sets)), make([]bool, len(x.rules.sets))
	var hasAccount []bool
	if f.Account != "" {
		hasAccount = make([]bool, len(x.cases))
		if account, ok := x.accountByHash[hashID([]byte(f.Account))]; ok {
			for e := range x.edgesOf(account) {
				hasAccount[x.alerts[e.alert].inCase] = true
			}
		}
	}
	return func(c caseRef) bool {
		if f.Account != "" && !hasAccount[c] {
			return false
		}
		set := x.cases[c].rules
		if !known[set] {
			known[set] = true
			passes[set] = f.selectsRules(x.rules.names(set), x.rules.tags(set), x.rules.severity(set))
		}
		return passes[set]
	}
}

// Recent yields the id and the last sequence of each case that the filter selects,
// from the one that gained an alert last. If before is not 0, it starts below that
// sequence.
func (x *Index) Recent(f Filter, before uint64) iter.Seq2[ID, uint64] {
	return func(yield func(ID, uint64) bool) {
		selects, end := x.selector(f), len(x.alerts)
		if before > 0 {
			end = x.alertsBefore(before)
		}
		for a := end - 1; a >= x.expired; a-- {
			alert := &x.alerts[a]
			if c := &x.cases[alert.inCase]; c.newest == alertRef(a) && selects(alert.inCase) && !yield(c.id, alert.seq) {
				return
			}
		}
	}
}

func (x *Index) alertsBefore(seq uint64) int {
	return sort.Search(len(x.alerts), func(a int) bool { return x.alerts[a].seq >= seq })
}

// Chronological returns the cases in the order of their earliest alerts. That order
// does not depend on how the alerts came.
func (x *Index) Chronological() []ID {
	type opening struct {
		time int64
		id   ID
	}
	var openings []opening
	for id := range x.Recent(Filter{}, 0) {
		c, _ := x.find(id)
		if c.idEdge == none {
			openings = append(openings, opening{x.alerts[c.newest].end, id})
		} else {
			openings = append(openings, opening{x.edges[c.idEdge].time, id})
		}
	}
	slices.SortFunc(openings, func(a, b opening) int { return cmp.Or(cmp.Compare(a.time, b.time), bytes.Compare(a.id[:], b.id[:])) })
	ids := make([]ID, len(openings))
	for i, o := range openings {
		ids[i] = o.id
	}
	return ids
}

// Accounts returns the first limit accounts, in sort order, whose names start with
// prefix in upper or lower case. It reads every name.
func (x *Index) Accounts(prefix string, limit int) []string {
	wanted := []byte(prefix)
	found := topK[[]byte]{limit: limit, compare: bytes.Compare}
	for account := range accountRef(len(x.accounts)) {
		name := x.name(account)
		if found.wants(name) && len(name) >= len(wanted) && bytes.EqualFold(name[:len(wanted)], wanted) && x.inLiveCase(account) {
			found.offer(name)
		}
	}
	names := []string{}
	for _, name := range found.sorted() {
		names = append(names, string(name))
	}
	return names
}

func (x *Index) inLiveCase(account accountRef) bool {
	for e := range x.edgesOf(account) {
		if int(e.alert) >= x.expired || x.isLive(&x.cases[x.alerts[e.alert].inCase]) {
			return true
		}
	}
	return false
}

// HasAccount reports whether an account is in any case.
func (x *Index) HasAccount(name string) bool {
	account, known := x.accountByHash[hashID([]byte(name))]
	return known && x.inLiveCase(account)
}
