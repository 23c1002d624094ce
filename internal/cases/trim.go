package cases

import "unsafe"

// What an entry of a map takes on average, with the free slots around it.
const (
	idEntryBytes     = 36
	degreeEntryBytes = 16
)

const (
	alertBytes   = int64(unsafe.Sizeof(alertRecord{})) + idEntryBytes
	edgeBytes    = int64(unsafe.Sizeof(edgeRecord{})) + idEntryBytes
	accountBytes = int64(unsafe.Sizeof(accountRecord{})) + idEntryBytes
	caseBytes    = int64(unsafe.Sizeof(caseRecord{}))
)

// Stats says how much an index holds.
type Stats struct {
	Alerts int
	// Bytes is an estimate of its memory.
	Bytes int64
	// Dropped counts the cases that were dropped to keep within the limit.
	Dropped int64
}

// Stats returns the size of the index.
func (x *Index) Stats() Stats {
	return Stats{len(x.alerts), x.bytes(), x.dropped}
}

func (x *Index) bytes() int64 {
	used := int64(len(x.alerts))*alertBytes + int64(len(x.edges))*edgeBytes + int64(len(x.accounts))*accountBytes +
		int64(len(x.cases))*caseBytes + int64(len(x.text)) + x.totalsEntries*degreeEntryBytes + x.rules.bytes
	return used + used/16 // slices keep room to grow
}

// Expire says that the stream holds no alert below a sequence any more. A case
// whose alerts are all gone is forgotten; one with a later alert stays whole.
func (x *Index) Expire(firstSeq uint64) {
	x.expired = max(x.expired, x.alertsBefore(firstSeq))
	if x.expired-x.expiredKept > len(x.alerts)/2 {
		x.trim(x.bytes())
	}
}

func (x *Index) isLive(c *caseRecord) bool { return int(c.newest) >= x.expired }

// trim replaces the index by a copy with only the cases that fit in maxBytes. Copying
// spares the tables any free lists, and leaves them compact.
func (x *Index) trim(maxBytes int64) {
	keep, dropped := x.casesThatFit(maxBytes)
	fresh := NewIndex(x.maxBytes)
	fresh.dropped = x.dropped + dropped

	alertRefs, count := make([]alertRef, len(x.alerts)), alertRef(0)
	for a := range x.alerts {
		if alertRefs[a] = count; keep[x.alerts[a].inCase] {
			count++
		}
	}
	caseRefs := make([]caseRef, len(x.cases))
	for ref, c := range x.cases {
		if keep[ref] {
			caseRefs[ref] = caseRef(len(fresh.cases))
			c.newest, c.oldest, c.rules = alertRefs[c.newest], alertRefs[c.oldest], fresh.rules.copyOf(&x.rules, c.rules)
			fresh.cases = append(fresh.cases, c)
		}
	}
	for a, alert := range x.alerts {
		if !keep[alert.inCase] {
			continue
		}
		if alert.inCase = caseRefs[alert.inCase]; alert.next != none {
			alert.next = alertRefs[alert.next]
		}
		fresh.copyAlert(x, alertRef(a), alert)
		if a < x.expired {
			fresh.expired++
		}
	}
	fresh.expiredKept = fresh.expired
	for ref := range fresh.cases {
		if c := &fresh.cases[ref]; c.idEdge != none {
			c.idEdge = fresh.edgeByID[c.id]
		}
		fresh.keepTotalsIfLarge(caseRef(ref))
	}
	*x = *fresh
}

// copyAlert appends an alert of another index, with the edges that it was the first
// to list. The caller has renumbered the record's links.
func (x *Index) copyAlert(from *Index, ref alertRef, alert alertRecord) {
	id, copied := from.text.get(alert.id), alertRef(len(x.alerts))
	alert.id, alert.rule, alert.firstEdge = x.text.add(id), x.rules.copyOf(&from.rules, alert.rule), edgeRef(len(x.edges))
	x.alerts, x.alertByID[from.key(ref)] = append(x.alerts, alert), copied
	for e, end := from.newEdges(ref); e < end; e++ {
		edge := from.edges[e]
		packed, src, dst := from.text.get(edge.text), from.name(edge.ends[0]), from.name(edge.ends[1])
		own, _ := cutField(packed)
		x.scratch = appendEdgeID(x.scratch[:0], edge.time, own, src, dst)
		edge.text, edge.alert, edge.rules = x.text.add(packed), copied, x.rules.copyOf(&from.rules, edge.rules)
		x.appendEdge(hashID(x.scratch), edge, src, dst)
	}
}

// casesThatFit chooses the live cases that gained an alert last. A case that is too
// large by itself is dropped, whatever its age.
func (x *Index) casesThatFit(maxBytes int64) (keep []bool, dropped int64) {
	// Cases share accounts, so none has an exact size. Each is weighed by its alerts and
	// edges, and the budget is scaled to the sum of those weights.
	weights, total := make([]float64, len(x.cases)), 0.0
	for a := range alertRef(len(x.alerts)) {
		weight := alertBytes
		for e, end := x.newEdges(a); e < end; e++ {
			edge := &x.edges[e]
			weight += edgeBytes + int64(len(x.text.get(edge.text))+len(x.name(edge.ends[0]))+len(x.name(edge.ends[1])))
		}
		weights[x.alerts[a].inCase] += float64(weight)
		total += float64(weight)
	}
	budget := total * (float64(maxBytes) / float64(x.bytes()))
	keep = make([]bool, len(x.cases))
	for a, room := len(x.alerts)-1, budget; a >= x.expired; a-- {
		c := x.alerts[a].inCase
		if x.cases[c].newest != alertRef(a) {
			continue
		}
		if weights[c] <= budget {
			room -= weights[c]
			keep[c] = room >= 0
		}
		if !keep[c] {
			dropped++
		}
	}
	return keep, dropped
}
