package simulation

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/weir/weir/internal/recovery"
)

const (
	keys   = 6
	within = 40
	period = 150
)

// A message is an alert, or the report of a record.
type message struct {
	id        string
	shard     int
	partition int
	until     int64
	byOffset  bool // until is an offset, and not a time
}

func logOrder(a, b *edge) int {
	return cmp.Or(cmp.Compare(a.Time, b.Time), cmp.Compare(a.partition, b.partition), cmp.Compare(a.offset, b.offset), cmp.Compare(a.index, b.index))
}

// alertsAt returns the alerts that the last edge of a log raises: one for each earlier edge
// with its key, and one for the key in each period.
func alertsAt(log []*edge, shards int) (alerts []message) {
	last := log[len(log)-1]
	for i := len(log) - 2; i >= 0 && last.Time-log[i].Time < within; i-- {
		if other := log[i]; other.key == last.key {
			pair := message{shard: last.key % shards, partition: last.partition, until: last.Time}
			once := pair
			pair.id = fmt.Sprint("pair ", min(other.serial, last.serial), max(other.serial, last.serial))
			once.id, once.until = fmt.Sprint("once ", last.key, last.Time/period), (last.Time/period+1)*period-1
			alerts = append(alerts, pair, once)
		}
	}
	return alerts
}

// A detector keeps no more than the real one promises to, and refuses what that refuses.
type detector struct {
	*world
	shard    int
	depth    int64
	log      []*edge
	reported map[string]bool
}

func (d *detector) append(e *edge, live bool) []message {
	if n := len(d.log); n > 0 && e.Time < d.log[n-1].Time {
		d.fail("an edge at %d was released after one at %d", e.Time, d.log[n-1].Time)
	}
	if slices.Contains(d.log, e) {
		return nil
	}
	d.log = append(d.log, e)
	for recovery.Minus(e.Time, within)-d.depth > d.log[0].Time {
		d.log = d.log[1:]
	}
	return d.match(len(d.log)-1, live)
}

func (d *detector) insert(edges []*edge, live bool) []message {
	oldest := slices.MinFunc(edges, logOrder).Time
	if n := len(d.log); n > 0 && oldest < d.log[n-1].Time-d.depth {
		d.fail("an edge at %d was inserted after one at %d", oldest, d.log[n-1].Time)
	}
	d.log = slices.Concat(d.log, edges)
	slices.SortFunc(d.log, logOrder)
	d.log = slices.Compact(d.log)
	return d.match(slices.IndexFunc(d.log, func(e *edge) bool { return e.Time >= oldest }), live)
}

func (d *detector) match(from int, live bool) (alerts []message) {
	for i := from; live && i < len(d.log); i++ {
		for _, a := range alertsAt(d.log[:i+1], d.shards) {
			if a.shard == d.shard && !d.reported[a.id] {
				d.reported[a.id], alerts = true, append(alerts, a)
			}
		}
	}
	return alerts
}
