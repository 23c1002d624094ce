package cases

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"time"
)

// A Summary says how large and how severe a case is. It shares no memory with the index.
type Summary struct {
	ID ID `json:"id"`
	// Severity is the highest of its alerts'.
	Severity string `json:"severity"`
	// Start is the time of the oldest edge, and End that of the latest alert.
	Start time.Time `json:"start"`
	End   time.Time `json:"end"`
	// Rules names the rules that fired, sorted.
	Rules []string `json:"rules"`
	// Tags holds the tags of those rules, sorted.
	Tags  []string `json:"tags,omitempty"`
	Money []Sum    `json:"money"`

	AlertCount   int `json:"alert_count"`
	EdgeCount    int `json:"edge_count"`
	AccountCount int `json:"account_count"`
	// Accounts starts with those that have most edges. [Index.Summary] lists up to
	// four of them.
	Accounts []string `json:"accounts"`
	// Truncated is set if one of the alerts did not list all of its edges.
	Truncated bool `json:"truncated,omitempty"`

	// LastAlert is the alert that was added last, and Seq its sequence. They depend
	// on the order of the alerts, so they are no part of the JSON.
	LastAlert ID     `json:"-"`
	Seq       uint64 `json:"-"`
}

// A Case is a summary with the alerts and edges that it counts. Its JSON is a line
// of weir scan --cases.
type Case struct {
	Summary
	// Parts has an entry for each of Rules.
	Parts []Part `json:"parts"`
	// Alerts holds their ids. Like Edges, it is oldest first, and lacks some if it
	// is shorter than its count.
	Alerts []string `json:"alerts"`
	Edges  []Edge   `json:"edges"`
}

// A Part is what one rule found in a case.
type Part struct {
	Rule       string `json:"rule"`
	Severity   string `json:"severity"`
	AlertCount int    `json:"alert_count"`
	EdgeCount  int    `json:"edge_count"`
	// Hashes names the versions of the rule that fired, sorted.
	Hashes []string `json:"rule_hashes,omitempty"`
	// Latest is the id of the rule's latest alert, and LatestSeq its sequence.
	Latest    string `json:"latest_alert"`
	LatestSeq uint64 `json:"-"`
}

// An Edge is an edge of a case, with every attribute that any of its alerts gave it.
type Edge struct {
	ID    string           `json:"id"`
	Src   string           `json:"src"`
	Dst   string           `json:"dst"`
	Time  time.Time        `json:"time"`
	Attrs map[string]Value `json:"attrs"`
	// Rules names the rules whose alerts list the edge, sorted.
	Rules []string `json:"rules,omitempty"`
}

// A Value is an attribute or a sum. In JSON it has the type that it would have in
// an alert.
type Value string

// IsNumber reports whether v is a number that survives a reader with 64-bit floats.
func (v Value) IsNumber() bool {
	const maxExact = "9007199254740992"
	parts := numberSyntax.FindStringSubmatch(string(v))
	if parts == nil {
		return false
	}
	whole := parts[1]
	return cmp.Or(cmp.Compare(len(whole), len(maxExact)), strings.Compare(whole, maxExact)) <= 0
}

// MarshalJSON implements [json.Marshaler].
func (v Value) MarshalJSON() ([]byte, error) {
	if v == "true" || v == "false" || v.IsNumber() {
		return []byte(v), nil
	}
	return json.Marshal(string(v))
}

// UnmarshalJSON implements [json.Unmarshaler].
func (v *Value) UnmarshalJSON(data []byte) error {
	if strings.HasPrefix(string(data), `"`) {
		return json.Unmarshal(data, (*string)(v))
	}
	*v = Value(data)
	return nil
}

// find returns the case that an id leads to: its own, a former one, or an alert's.
func (x *Index) find(id ID) (*caseRecord, bool) {
	alert, ok := x.alertByID[id]
	if !ok {
		edge, ok := x.edgeByID[id]
		if !ok {
			return nil, false
		}
		alert = x.edges[edge].alert
	}
	c := &x.cases[x.alerts[alert].inCase]
	return c, x.isLive(c)
}

// Resolve returns the present id of a case, given any id that it has had, or the
// id of one of its alerts. [Index.Summary] and [Index.Case] take those too.
func (x *Index) Resolve(id ID) (ID, bool) {
	if c, ok := x.find(id); ok {
		return c.id, true
	}
	return ID{}, false
}

// AlertCount returns how many alerts a case has, or 0 if there is no such case.
func (x *Index) AlertCount(id ID) int {
	if c, ok := x.find(id); ok {
		return int(x.alerts[c.newest].size)
	}
	return 0
}

// Summary sums up a case. Large cases keep running totals, so it is quick at any size.
func (x *Index) Summary(id ID) (Summary, bool) {
	c, ok := x.find(id)
	if !ok {
		return Summary{}, false
	}
	t := x.totalsAsOf(c.newest)
	return x.summarize(c, t, t.busiest), true
}

func (x *Index) summarize(c *caseRecord, t *totals, accounts []accountRef) Summary {
	newest := &x.alerts[c.newest]
	s := Summary{
		ID: c.id, Severity: x.rules.severity(c.rules), Start: time.Unix(0, t.start).UTC(), End: time.Unix(0, t.end).UTC(),
		Rules: x.rules.names(c.rules), Tags: x.rules.tags(c.rules), Money: t.money.sums(), Truncated: t.truncated,
		AlertCount: int(newest.size), EdgeCount: t.edges, AccountCount: len(t.degrees), Accounts: make([]string, len(accounts)),
		LastAlert: x.key(c.newest), Seq: newest.seq,
	}
	for i, account := range accounts {
		s.Accounts[i] = string(x.name(account))
	}
	return s
}

// Case returns a case. If limit is positive, it lists at most that many alerts,
// edges and accounts: the latest alerts, the latest edges of each rule, and the
// busiest accounts.
func (x *Index) Case(id ID, limit int) (Case, bool) {
	c, ok := x.find(id)
	if !ok {
		return Case{}, false
	}
	t := x.totalsAsOf(c.newest)
	whole := Case{Summary: x.summarize(c, t, t.accounts(x, limit)), Alerts: []string{}, Edges: []Edge{}}
	for _, a := range slices.Backward(firstInOrder(x.alertsAsOf(c.newest), limit, x.laterAlertFirst)) {
		whole.Alerts = append(whole.Alerts, string(x.ownID(a)))
	}
	whole.Parts = x.parts(c)
	for _, e := range slices.Backward(x.latestEdges(c, t.edges, limit)) {
		whole.Edges = append(whole.Edges, x.edge(e))
	}
	return whole, true
}

func (x *Index) laterAlertFirst(a, b alertRef) int {
	p, q := &x.alerts[a], &x.alerts[b]
	if p.end != q.end {
		return cmp.Compare(q.end, p.end)
	}
	return slices.Compare(x.ownID(b), x.ownID(a))
}

// latestEdges returns up to limit edges, latest first. Half of the limit is divided
// among the rules, so that one rule's flood does not hide what the others found.
func (x *Index) latestEdges(c *caseRecord, count, limit int) []edgeRef {
	laterFirst := func(a, b edgeRef) int { return x.compareEdges(b, a) }
	latest := firstInOrder(x.edgesAsOf(c.newest), limit, laterFirst)
	if len(latest) == count {
		return latest
	}
	versions, chosen := x.rules.sets[c.rules], map[edgeRef]bool{}
	if each := limit / 2 / len(versions); each > 0 {
		byVersion := map[uint32]*topK[edgeRef]{}
		for _, v := range versions {
			byVersion[v] = &topK[edgeRef]{limit: each, compare: laterFirst}
		}
		for e := range x.edgesAsOf(c.newest) {
			for _, v := range x.rules.sets[x.edges[e].rules] {
				byVersion[v].offer(e)
			}
		}
		for _, list := range byVersion {
			for _, e := range list.sorted() {
				chosen[e] = true
			}
		}
	}
	for i := 0; len(chosen) < limit; i++ {
		chosen[latest[i]] = true
	}
	return slices.SortedFunc(maps.Keys(chosen), laterFirst)
}

func (x *Index) parts(c *caseRecord) []Part {
	type found struct {
		alerts int
		latest alertRef
	}
	byVersion, edgesBySet := map[versionSet]*found{}, map[versionSet]int{}
	for a := range x.alertsAsOf(c.newest) {
		f := byVersion[x.alerts[a].rule]
		if f == nil {
			f = &found{latest: a}
			byVersion[x.alerts[a].rule] = f
		}
		if f.alerts++; x.laterAlertFirst(a, f.latest) < 0 {
			f.latest = a
		}
		for e, end := x.newEdges(a); e < end; e++ {
			edgesBySet[x.edges[e].rules]++
		}
	}
	names := x.rules.names(c.rules)
	parts := make([]Part, len(names))
	partOf := func(name string) *Part { return &parts[slices.Index(names, name)] }
	laterLast := func(a, b *found) int { return x.laterAlertFirst(b.latest, a.latest) }
	for _, f := range slices.SortedFunc(maps.Values(byVersion), laterLast) {
		latest := &x.alerts[f.latest]
		version := x.rules.first(latest.rule)
		p := partOf(version.name)
		p.Rule, p.Severity, p.AlertCount = version.name, higher(version.severity, p.Severity), p.AlertCount+f.alerts
		p.Latest, p.LatestSeq = string(x.ownID(f.latest)), latest.seq
		if i, known := slices.BinarySearch(p.Hashes, version.hash); !known && version.hash != "" {
			p.Hashes = slices.Insert(p.Hashes, i, version.hash)
		}
	}
	for set, count := range edgesBySet {
		for _, name := range x.rules.names(set) {
			partOf(name).EdgeCount += count
		}
	}
	return parts
}

func (x *Index) edge(ref edgeRef) Edge {
	record := &x.edges[ref]
	packed := x.text.get(record.text)
	id, _ := cutField(packed)
	e := Edge{
		ID: string(id), Src: string(x.name(record.ends[0])), Dst: string(x.name(record.ends[1])),
		Time: time.Unix(0, record.time).UTC(), Attrs: map[string]Value{}, Rules: x.rules.names(record.rules),
	}
	for _, attr := range unpackAttrs(packed) {
		e.Attrs[attr.Name] = Value(attr.Value)
	}
	return e
}
