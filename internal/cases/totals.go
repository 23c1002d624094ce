package cases

import (
	"bytes"
	"cmp"
	"math"
	"slices"
)

const (
	// largeCase is the number of alerts plus edges from which a case keeps running totals.
	largeCase = 256
	// busiestAccounts is how many accounts a summary names.
	busiestAccounts = 4
)

// totals sums up the alerts of a case.
type totals struct {
	edges      int
	start, end int64
	truncated  bool
	money      money
	// degrees counts each account's edges, and busiest holds the accounts with most.
	degrees map[accountRef]uint32
	busiest []accountRef
}

// totalsAsOf sums up the case as it was at an alert.
func (x *Index) totalsAsOf(newest alertRef) *totals {
	c := x.alerts[newest].inCase
	if t := x.totals[c]; t != nil && x.cases[c].newest == newest {
		return t
	}
	t := &totals{start: math.MaxInt64, end: math.MinInt64, money: money{}, degrees: map[accountRef]uint32{}}
	for a := range x.alertsAsOf(newest) {
		t.add(x, a)
	}
	return t
}

func (x *Index) keepTotalsIfLarge(c caseRef) {
	if x.totals[c] != nil {
		return
	}
	records := 0
	for a := range x.alertsAsOf(x.cases[c].newest) {
		from, to := x.newEdges(a)
		if records += 1 + int(to-from); records >= largeCase {
			x.totals[c] = x.totalsAsOf(x.cases[c].newest)
			x.totalsEntries += int64(len(x.totals[c].degrees))
			return
		}
	}
}

func (x *Index) addToTotals(c caseRef, a alertRef) {
	if t := x.totals[c]; t != nil {
		before := len(t.degrees)
		t.add(x, a)
		x.totalsEntries += int64(len(t.degrees) - before)
	}
}

func (x *Index) dropTotals(c caseRef) {
	if t := x.totals[c]; t != nil {
		x.totalsEntries -= int64(len(t.degrees))
		delete(x.totals, c)
	}
}

// add counts an alert, and the edges that it was the first to list.
func (t *totals) add(x *Index, a alertRef) {
	alert := &x.alerts[a]
	t.start, t.end = min(t.start, alert.end), max(t.end, alert.end)
	t.truncated = t.truncated || alert.truncated
	for ref, end := x.newEdges(a); ref < end; ref++ {
		e := &x.edges[ref]
		t.edges++
		t.start = min(t.start, e.time)
		t.money.add(x.text.get(e.text), 1)
		t.countEdgeOf(x, e.ends[0])
		if e.ends[1] != e.ends[0] {
			t.countEdgeOf(x, e.ends[1])
		}
	}
}

// countEdgeOf adds one to an account's degree. Degrees only grow, so that account is
// the only one that can move up in busiest.
func (t *totals) countEdgeOf(x *Index, account accountRef) {
	t.degrees[account]++
	if !slices.Contains(t.busiest, account) {
		t.busiest = append(t.busiest, account)
	}
	of := func(a accountRef) degree { return degree{a, t.degrees[a]} }
	for i := slices.Index(t.busiest, account); i > 0 && x.busierFirst(of(account), of(t.busiest[i-1])) < 0; i-- {
		t.busiest[i], t.busiest[i-1] = t.busiest[i-1], account
	}
	t.busiest = t.busiest[:min(len(t.busiest), busiestAccounts)]
}

// accounts returns up to limit accounts, or all if limit is 0, the busiest first.
func (t *totals) accounts(x *Index, limit int) (accounts []accountRef) {
	list := topK[degree]{limit: limit, compare: x.busierFirst}
	for account, edges := range t.degrees {
		list.offer(degree{account, edges})
	}
	for _, d := range list.sorted() {
		accounts = append(accounts, d.account)
	}
	return accounts
}

// A degree is the number of edges that an account has in a case.
type degree struct {
	account accountRef
	edges   uint32
}

func (x *Index) busierFirst(a, b degree) int {
	if a.edges != b.edges {
		return cmp.Compare(b.edges, a.edges)
	}
	return bytes.Compare(x.name(a.account), x.name(b.account))
}
