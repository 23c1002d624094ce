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
