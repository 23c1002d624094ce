package detector

import (
	"math"

	"github.com/weir/weir/window"
)

// Edges returns copies of up to limit edges of the window, from a position on, and
// the position after them. Positions count the edges in log order, from 0; one that has
// been evicted stands for the oldest edge. With [Options.Recent], it returns edges only
// from the stretch in which all are kept.
func (d *Detector) Edges(from int64, limit int) (edges []window.Edge, next int64) {
	s := max(window.Seq(from), d.main.Tail())
	for ; s < d.main.Head() && len(edges) < limit; s++ {
		edges = append(edges, d.edge(d.main.Log, s))
	}
	return edges, int64(s)
}

// EdgesOf returns copies of up to limit edges that start or end at a node, the newest
// first. Before the stretch of [Options.Recent], they are those that some rule selects.
func (d *Detector) EdgesOf(node string, limit int) (edges []window.Edge) {
	before := int64(math.MaxInt64)
	for i := range d.store.Logs { // from the one that reaches least far
		log := d.store.Logs[(len(d.store.Logs)-i)%len(d.store.Logs)].Log
		if n, found := log.Find(node); found {
			edges = d.appendEdgesOf(edges, log, n, before, limit)
		}
		if log.Head() > log.Tail() {
			before = min(before, log.Time(log.Tail())-1)
		}
	}
	return edges
}

// appendEdgesOf merges a node's two chains, without the edges after a time.
func (d *Detector) appendEdgesOf(edges []window.Edge, log *window.Log, node window.Node, last int64, limit int) []window.Edge {
	out, in := log.Last(node, window.Src), log.Last(node, window.Dst)
	for s := max(out, in); s >= log.Tail() && len(edges) < limit; s = max(out, in) {
		if log.Time(s) <= last {
			edges = append(edges, d.edge(log, s))
		}
		if out == s {
			out -= log.Slot(s).Back(window.Src, window.Src)
		}
		if in == s {
			in -= log.Slot(s).Back(window.Dst, window.Dst)
		}
	}
	return edges
}
