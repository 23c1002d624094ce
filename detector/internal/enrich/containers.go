package enrich

// A fifo is a queue in a slice. It allocates nothing while its length is steady.
type fifo[T any] struct {
	buffer []T
	first  int
}

func (f *fifo[T]) items() []T { return f.buffer[f.first:] }

func (f *fifo[T]) push(item T) {
	if len(f.buffer) == cap(f.buffer) && f.first > len(f.buffer)/2 {
		n := copy(f.buffer, f.items())
		clear(f.buffer[n:])
		f.buffer, f.first = f.buffer[:n], 0
	}
	f.buffer = append(f.buffer, item)
}

func (f *fifo[T]) pop() (item T) {
	item, f.buffer[f.first] = f.buffer[f.first], item
	if f.first++; f.first == len(f.buffer) {
		f.buffer, f.first = f.buffer[:0], 0
	}
	return item
}

// truncate keeps the first n items.
func (f *fifo[T]) truncate(n int) {
	clear(f.buffer[f.first+n:])
	f.buffer = f.buffer[:f.first+n]
}

const pageLen = 1024

// pages is an array that grows without copying, so its items never move.
type pages[T any] []*[pageLen]T

func (p pages[T]) at(i slot) *T { return &p[i/pageLen][i%pageLen] }

// grow makes room for the indexes below bound.
func (p *pages[T]) grow(bound slot) {
	for len(*p)*pageLen < int(bound) {
		*p = append(*p, new([pageLen]T))
	}
}

// A deque is a queue that is open at both ends, in a ring whose length is a power of two.
type deque[T any] struct {
	ring          []T
	first, length uint32
}

func (d *deque[T]) at(i uint32) *T { return &d.ring[int(d.first+i)&(len(d.ring)-1)] }
func (d *deque[T]) front() *T      { return d.at(0) }
func (d *deque[T]) back() *T       { return d.at(d.length - 1) }
func (d *deque[T]) popFront()      { d.first, d.length = d.first+1, d.length-1 }
func (d *deque[T]) popBack()       { d.length-- }

func (d *deque[T]) pushBack(item T) {
	d.lengthen()
	*d.back() = item
}

func (d *deque[T]) pushFront(item T) {
	d.lengthen()
	d.first--
	*d.front() = item
}

func (d *deque[T]) lengthen() {
	if int(d.length) == len(d.ring) {
		d.resize(max(2*d.length, 1))
	}
	d.length++
}

// trim gives back memory once little of it is in use.
func (d *deque[T]) trim() {
	if d.length == 0 {
		d.ring = nil
	} else if int(d.length) < len(d.ring)/8 {
		d.resize(uint32(len(d.ring) / 2))
	}
}

func (d *deque[T]) resize(size uint32) {
	ring := make([]T, size)
	for i := range d.length {
		ring[i] = *d.at(i)
	}
	d.ring, d.first = ring, 0
}
