package window

import (
	"slices"
	"unsafe"
)

// Copy appends edges of another log, which must keep the same attributes. They keep
// their ids, and none is taken for a repeat. It stops as [Log.Append] does.
func (l *Log) Copy(from *Log, positions ...Seq) error {
	for run := range slices.Chunk(positions, runLen) {
		nodes := l.lookup.ids[:0]
		for _, s := range run {
			nodes = append(nodes, uint32(from.Slot(s).nodes[Src]), uint32(from.Slot(s).nodes[Dst]))
		}
		from.nodes.prefetch(nodes)
		l.copied = l.copied[:0]
		l.id = l.id[:0]
		for i, s := range run {
			start := len(l.id)
			l.id = from.AppendID(l.id, s)
			l.copied = append(l.copied, Edge{
				ID: view(l.id[start:]), Src: view(from.nodes.text(nodes[2*i])), Dst: view(from.nodes.text(nodes[2*i+1])), Time: from.Time(s),
			})
		}
		first := l.head
		n, err := l.appendAll(l.copied, false)
		clear(l.copied)
		if l.CopyAttrs(first, from, run[:n]...); err != nil {
			return err
		}
	}
	return nil
}

// CopyAttrs gives the edges from first on the attributes of edges of another log.
func (l *Log) CopyAttrs(first Seq, from *Log, positions ...Seq) {
	for i, source := range positions {
		s := first + Seq(i)
		for column := range l.columns {
			value := from.Value(source, column)
			if value.isText() {
				value = l.pack(s, view(from.Text(value)))
			}
			l.replace(s, column, value)
		}
	}
}

// view reads bytes as a string, for as long as their log does not change.
func view(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) } //nolint:gosec // see above
