package cases

import (
	"bytes"
	"cmp"
	"iter"
	"math"
	"slices"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/window"
)

// Records refer to each other by their positions in the index's tables.
type (
	alertRef   uint32
	edgeRef    uint32
	accountRef uint32
	caseRef    uint32
)

// none ends a list of records, or stands for a record that is missing.
const none = math.MaxUint32

// An alertRecord is an entry in its case's linked list of alerts, which starts with the
// newest. When an alert joins cases, their lists are put end to end behind it. size is
// the length of the list at that moment, so the first size entries from any alert are
// the case as it was when that alert was added.
type alertRecord struct {
	id   textRef // see packAlertID
	seq  uint64
	end  int64
	rule versionSet
	// The edges that this alert was the first to list are in Index.edges, from firstEdge
	// up to the firstEdge of the following alert.
	firstEdge edgeRef
	next      alertRef
	size      uint32
	inCase    caseRef
	truncated bool
}

type edgeRecord struct {
	time int64
	// text holds the edge's own id and its attributes: see packEdge.
	text textRef
	ends [2]accountRef // source, destination
	// older holds the previous edge of each of the two accounts.
	older [2]edgeRef
	alert alertRef // the first that listed it
	rules versionSet
}

type accountRecord struct {
	name       textRef
	newestEdge edgeRef
}

type caseRecord struct {
	id ID
	// idEdge is the edge that gives the id. It is none for an alert without edges.
	idEdge         edgeRef
	newest, oldest alertRef // the ends of its list
	rules          versionSet
}

// An Index holds the cases of the alerts that it has been given. Any number of
// goroutines may read it at once, but not during [Index.Add] or [Index.Expire].
type Index struct {
	maxBytes int64

	alerts   []alertRecord // in the order given
	edges    []edgeRecord
	accounts []accountRecord
	cases    []caseRecord // with gaps, where one has joined another
	text     arena
	rules    ruleTable

	alertByID     map[ID]alertRef
	edgeByID      map[ID]edgeRef
	accountByHash map[ID]accountRef
	// totals is kept up to date for large cases, so that listing one costs no more
	// than listing a small one.
	totals        map[caseRef]*totals
	totalsEntries int64

	// expired counts the oldest alerts, which the stream no longer holds. expiredKept
	// counts those that the last trim kept, because their cases have later alerts.
	expired, expiredKept int
	dropped              int64
	scratch              []byte
}

// NewIndex returns an empty index. If maxBytes is positive, the index keeps within
// it by dropping the cases that have been quiet for longest.
func NewIndex(maxBytes int64) *Index {
	return &Index{
		maxBytes: maxBytes, rules: newRuleTable(), totals: map[caseRef]*totals{},
		alertByID: map[ID]alertRef{}, edgeByID: map[ID]edgeRef{}, accountByHash: map[ID]accountRef{},
	}
}

// A Change says what an alert did to the cases.
type Change struct {
	// ID is that of the case that holds the alert.
	ID ID
	// Repeat is set if the index held the alert already, and nothing changed.
	Repeat bool
	// Former lists the ids that the joined cases had, other than ID.
	Former []ID
}

// Add puts an alert in its case. seq is the alert's sequence in the stream, or any
// other number that grows from call to call. The index keeps no reference to a.
func (x *Index) Add(a *detector.Alert, seq uint64) Change {
	id := x.keyOf(a)
	if known, ok := x.alertByID[id]; ok {
		return Change{ID: x.cases[x.alerts[known].inCase].id, Repeat: true}
	}
	if x.maxBytes > 0 && x.bytes() > x.maxBytes {
		x.trim(x.maxBytes * 2 / 3)
	}
	ref, rule := alertRef(len(x.alerts)), x.rules.single(versionOf(a.Rule))
	x.alertByID[id] = ref
	x.alerts = append(x.alerts, alertRecord{
		id: x.text.add(packAlertID(a.ID, id)), seq: seq, end: a.End, rule: rule, firstEdge: edgeRef(len(x.edges)),
		next: none, size: 1, truncated: a.EdgeCount > len(a.Edges),
	})
	alone := caseRecord{id: id, idEdge: none, newest: ref, oldest: ref, rules: rule}
	var touched []caseRef
	for i := range a.Edges {
		alone.id, alone.idEdge = x.addEdge(&a.Edges[i].Edge, ref)
		if first := x.edges[alone.idEdge].alert; first != ref {
			touched = append(touched, x.alerts[first].inCase)
		}
	}
	slices.Sort(touched)
	return x.join(alone, slices.Compact(touched))
}

// keyOf returns the ID under which an alert is kept: its own, unless an alert on
// other edges has that. Alerts of once_per rules in separate graphs can share an id.
func (x *Index) keyOf(a *detector.Alert) ID {
	id := AlertID(a.ID)
	sameID, taken := x.alertByID[id]
	if !taken || len(a.Edges) == 0 {
		return id
	}
	last := &a.Edges[len(a.Edges)-1]
	edgeID := hashID(appendEdgeID(nil, last.Time, asPublished(last.ID), asPublished(last.Src), asPublished(last.Dst)))
	if e, known := x.edgeByID[edgeID]; known && x.alerts[x.edges[e].alert].inCase == x.alerts[sameID].inCase {
		return id
	}
	return hashID(append(id[:], edgeID[:]...))
}

// ownID returns the id that an alert was published with.
func (x *Index) ownID(a alertRef) []byte {
	own, _ := cutField(x.text.get(x.alerts[a].id))
	return own
}

// key returns the ID under which an alert is kept.
func (x *Index) key(a alertRef) ID {
	own, key := cutField(x.text.get(x.alerts[a].id))
	if len(key) > 0 {
		return ID(key)
	}
	return AlertID(string(own))
}

// join makes one case of a new alert and the cases that it shares an edge with. The
// largest of them keeps its position in x.cases, so the fewest alerts are relabelled.
func (x *Index) join(joined caseRecord, touched []caseRef) Change {
	var change Change
	alert := &x.alerts[joined.newest]
	if len(touched) == 0 {
		alert.inCase = caseRef(len(x.cases))
		x.cases = append(x.cases, joined)
	} else {
		alert.inCase = slices.MaxFunc(touched, func(a, b caseRef) int { return cmp.Compare(x.size(a), x.size(b)) })
	}
	label := alert.inCase
	x.addToTotals(label, joined.newest)
	for _, ref := range touched {
		old := x.cases[ref]
		if ref != label {
			x.dropTotals(ref)
			for a := range x.alertsAsOf(old.newest) {
				x.alerts[a].inCase = label
				x.addToTotals(label, a)
			}
		}
		if x.compareEdges(old.idEdge, joined.idEdge) < 0 {
			joined.id, joined.idEdge = old.id, old.idEdge
		}
		alert.size += x.size(ref)
		x.alerts[joined.oldest].next, joined.oldest = old.newest, old.oldest
		joined.rules = x.rules.union(joined.rules, old.rules)
	}
	for _, ref := range touched {
		if former := x.cases[ref].id; former != joined.id {
			change.Former = append(change.Former, former)
		}
	}
	x.cases[label], change.ID = joined, joined.id
	x.keepTotalsIfLarge(label)
	return change
}

// addEdge stores an edge of an alert, or adds to what is known of it.
func (x *Index) addEdge(e *window.Edge, alert alertRef) (ID, edgeRef) {
	own, src, dst := asPublished(e.ID), asPublished(e.Src), asPublished(e.Dst)
	x.scratch = appendEdgeID(x.scratch[:0], e.Time, own, src, dst)
	id, rule := hashID(x.scratch), x.alerts[alert].rule
	x.scratch = packEdge(x.scratch[:0], own, e.Attrs)
	ref, known := x.edgeByID[id]
	if !known {
		record := edgeRecord{time: e.Time, text: x.text.add(x.scratch), alert: alert, rules: rule}
		return id, x.appendEdge(id, record, []byte(src), []byte(dst))
	}
	record := &x.edges[ref]
	record.rules = x.rules.union(record.rules, rule)
	if stored := x.text.get(record.text); !bytes.Equal(stored, x.scratch) {
		had := unpackAttrs(stored)
		if all := unionOfAttrs(had, unpackAttrs(x.scratch)); !slices.Equal(all, had) {
			record.text = x.text.add(packEdge(nil, own, all))
			if t := x.totals[x.alerts[record.alert].inCase]; t != nil && record.alert != alert {
				t.money.add(stored, -1)
				t.money.add(x.text.get(record.text), 1)
			}
		}
	}
	return id, ref
}

// appendEdge stores a new edge, and puts it on the lists of its accounts.
func (x *Index) appendEdge(id ID, record edgeRecord, src, dst []byte) edgeRef {
	ref := edgeRef(len(x.edges))
	for end, name := range [][]byte{src, dst} {
		hash := hashID(name)
		account, known := x.accountByHash[hash]
		if !known {
			account = accountRef(len(x.accounts))
			x.accountByHash[hash] = account
			x.accounts = append(x.accounts, accountRecord{x.text.add(name), none})
		}
		record.ends[end], record.older[end] = account, x.accounts[account].newestEdge
	}
	for _, account := range record.ends {
		x.accounts[account].newestEdge = ref
	}
	x.edges, x.edgeByID[id] = append(x.edges, record), ref
	return ref
}

func (x *Index) size(c caseRef) uint32 { return x.alerts[x.cases[c].newest].size }

func (x *Index) name(a accountRef) []byte { return x.text.get(x.accounts[a].name) }

// alertsAsOf yields the alerts that an alert's case had once that alert was added.
func (x *Index) alertsAsOf(newest alertRef) iter.Seq[alertRef] {
	return func(yield func(alertRef) bool) {
		for a, left := newest, x.alerts[newest].size; left > 0 && yield(a); left-- {
			a = x.alerts[a].next
		}
	}
}

// newEdges returns the bounds of the edges that an alert was the first to list.
func (x *Index) newEdges(a alertRef) (from, to edgeRef) {
	if int(a)+1 < len(x.alerts) {
		return x.alerts[a].firstEdge, x.alerts[a+1].firstEdge
	}
	return x.alerts[a].firstEdge, edgeRef(len(x.edges))
}

// edgesAsOf yields each edge of the alerts of [Index.alertsAsOf] once.
func (x *Index) edgesAsOf(newest alertRef) iter.Seq[edgeRef] {
	return func(yield func(edgeRef) bool) {
		for a := range x.alertsAsOf(newest) {
			for e, end := x.newEdges(a); e < end; e++ {
				if !yield(e) {
					return
				}
			}
		}
	}
}

// edgesOf yields an account's edges, from the one that was added last.
func (x *Index) edgesOf(account accountRef) iter.Seq[*edgeRecord] {
	return func(yield func(*edgeRecord) bool) {
		for ref := x.accounts[account].newestEdge; ref != none && yield(&x.edges[ref]); {
			ref = x.edges[ref].older[slices.Index(x.edges[ref].ends[:], account)]
		}
	}
}

// compareEdges orders edges by time. Alerts do not say how edges of one time stood
// in the log, so those go by id, the shorter first, which suits ids that count up.
func (x *Index) compareEdges(a, b edgeRef) int {
	p, q := &x.edges[a], &x.edges[b]
	if p.time != q.time {
		return cmp.Compare(p.time, q.time)
	}
	pID, _ := cutField(x.text.get(p.text))
	qID, _ := cutField(x.text.get(q.text))
	return cmp.Or(cmp.Compare(len(pID), len(qID)), bytes.Compare(pID, qID),
		bytes.Compare(x.name(p.ends[0]), x.name(q.ends[0])), bytes.Compare(x.name(p.ends[1]), x.name(q.ends[1])))
}
