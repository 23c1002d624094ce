package window

import (
	"sort"
	"strconv"
)

// Slot returns the nodes and links of the edge at s.
func (l *Log) Slot(s Seq) *Slot {
	return &l.slots[int(s>>chunkBits)&(len(l.slots)-1)][s&chunkMask]
}

// Slots returns the slots from s on, as far as they lie side by side in memory and
// before end. There is at least one.
func (l *Log) Slots(s, end Seq) []Slot {
	slots := l.chunk(s).slots[s&chunkMask:]
	return slots[:min(Seq(len(slots)), end-s)]
}

// Time returns the time of the edge at s.
func (l *Log) Time(s Seq) int64 {
	c := l.chunk(s)
	if c.plain != nil {
		return c.plain.times[s&chunkMask]
	}
	return c.packed.at(&c.packed.times, s&chunkMask)
}

// Value returns an attribute of the edge at s.
func (l *Log) Value(s Seq, column int) Value {
	c := l.chunk(s)
	if c.plain != nil {
		return c.plain.values[int(s&chunkMask)*l.columns+column]
	}
	return Value(c.packed.at(&c.packed.values[column], s&chunkMask))
}

// Last returns the newest edge that has n at the given end, or a position before
// [Log.Tail] if there is none.
func (l *Log) Last(n Node, as End) Seq { return l.nodes.entries.at(uint32(n)).last[as&1] }

// Find returns the node with a name. One that it finds may have no edge left.
func (l *Log) Find(name string) (n Node, found bool) {
	word, hash := l.nodes.key(name)
	id := l.nodes.find(name, word, hash)
	return Node(id), id != unknown
}

// NodeBound returns a number above every [Node] in the window.
func (l *Log) NodeBound() int { return len(l.nodes.entries) * pageLen }

// Name returns the name of n. The bytes must not be changed, and hold only until
// the log changes.
func (l *Log) Name(n Node) []byte { return l.nodes.text(uint32(n)) }

// Text returns v as it was spelled, on the same terms as [Log.Name]. It
// allocates only if v is a decimal.
func (l *Log) Text(v Value) []byte {
	if v.isText() {
		return l.texts.text(v.textID())
	}
	if digits, places, ok := v.Decimal(); ok {
		return appendDecimal(make([]byte, 0, 24), digits, places)
	}
	return nil
}

// AppendText appends what [Log.Text] returns, without allocating.
func (l *Log) AppendText(dst []byte, v Value) []byte {
	if digits, places, ok := v.Decimal(); ok {
		return appendDecimal(dst, digits, places)
	}
	return append(dst, l.Text(v)...)
}

// ID returns the id of the edge at s, on the same terms as [Log.Name]. It may allocate.
func (l *Log) ID(s Seq) []byte {
	if p := l.chunk(s).plain; p != nil && len(p.id(s&chunkMask)) > 0 {
		return p.id(s & chunkMask)
	}
	return l.AppendID(nil, s)
}

// AppendID appends what [Log.ID] returns, without allocating.
func (l *Log) AppendID(dst []byte, s Seq) []byte {
	if with := l.chunk(s).appendID(dst, s&chunkMask); len(with) > len(dst) {
		return with
	}
	return appendDefaultID(dst, s)
}

// appendDefaultID appends the id of an edge that came without one.
func appendDefaultID(dst []byte, s Seq) []byte { return strconv.AppendInt(dst, int64(s)+1, 10) }

// Edge returns a copy of the edge at s, with its attributes in column order.
func (l *Log) Edge(s Seq) Edge {
	slot := l.Slot(s)
	id, src, dst := l.ID(s), l.Name(slot.nodes[Src]), l.Name(slot.nodes[Dst])
	joined := string(id) + string(src) + string(dst) // one allocation for the three
	e := Edge{ID: joined[:len(id)], Src: joined[len(id):][:len(src)], Dst: joined[len(id)+len(src):], Time: l.Time(s)}
	for column := range l.columns {
		value := l.Value(s, column)
		if value == 0 {
			continue
		}
		if e.Attrs == nil {
			e.Attrs = make([]Attr, 0, l.columns-column)
		}
		e.Attrs = append(e.Attrs, Attr{l.attributes[column], string(l.Text(value))})
	}
	return e
}

// After returns the first position, from the given one on, whose edge is later
// than time, or [Log.Head] if there is none. It takes time logarithmic in the
// distance between the two.
func (l *Log) After(time int64, from Seq) Seq {
	const near = 8
	s := max(from, l.tail)
	for end := min(s+near, l.head); s < end; s++ {
		if l.Time(s) > time {
			return s
		}
	}
	stride := Seq(near)
	for ; s+stride < l.head && l.Time(s+stride) <= time; stride *= 2 {
		s += stride
	}
	return s + Seq(sort.Search(int(min(stride, l.head-s)), func(i int) bool { return l.Time(s+Seq(i)) > time }))
}

// Horizons sets oldest[i] to the oldest edge that is less than span before the one at
// first+i. span must be positive. It takes constant time for each of those
// edges, and for each edge that lies between their results.
func (l *Log) Horizons(oldest []Seq, first Seq, span int64) {
	if len(oldest) == 0 {
		return
	}
	old, now := l.tail, l.Time(first)
	if now-span < now { // else the horizon lies before all times
		old = l.After(now-span, old)
	}
	for len(oldest) > 0 {
		n, passed := 0, 0
		if newChunk, oldChunk := l.chunk(first).plain, l.chunk(old).plain; newChunk != nil && oldChunk != nil && l.Time(first)-span < l.Time(first) {
			newTimes, oldTimes := newChunk.times[first&chunkMask:], oldChunk.times[old&chunkMask:]
			n, passed = mergeTimes(oldest[:min(len(oldest), len(newTimes))], newTimes, oldTimes[:min(Seq(len(oldTimes)), l.head-old)], old, span)
		}
		if n == 0 {
			for now := l.Time(first); uint64(now-l.Time(old+Seq(passed))) >= uint64(span); {
				passed++
			}
			oldest[0], n = old+Seq(passed), 1
		}
		oldest, first, old = oldest[n:], first+Seq(n), old+Seq(passed)
	}
}

// mergeTimes is Horizons until it comes near the end of a chunk on either side. It returns
// how many edges it has dealt with on each. How many old edges each new one passes is
// unpredictable, so it counts them four at a time without a branch.
func mergeTimes(oldest []Seq, newTimes, oldTimes []int64, old Seq, span int64) (n, passed int) {
	for n < len(oldest) && passed+4 <= len(oldTimes) {
		horizon, next := newTimes[n]-span, (*[4]int64)(oldTimes[passed:])
		expired := atMost(next[0], horizon) + atMost(next[1], horizon) + atMost(next[2], horizon) + atMost(next[3], horizon)
		if passed += expired; expired < 4 {
			oldest[n] = old + Seq(passed)
			n++
		}
	}
	return n, passed
}

func atMost(a, b int64) (one int) {
	if a <= b {
		one = 1
	}
	return one
}
