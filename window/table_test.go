package window

import "testing"

func (t *table) has(c cell) bool {
	cells, mask := t.cells(c.hash)
	for at := c.hash & mask; cells[at].hash != 0; at = (at + 1) & mask {
		if cells[at] == c {
			return true
		}
	}
	return false
}

func TestTableSplitsAndShrinks(t *testing.T) {
	const n, kept = 500_000, 100
	table := newTable()
	nth := func(i int) cell { return cell{mix(uint64(i), 42), uint32(i)} }
	for i := range n {
		table.add(nth(i))
	}
	for _, s := range table.segments {
		if len(s.cells) > maxSegmentLen || len(table.segments) < n/maxSegmentLen {
			t.Fatalf("one of %d segments has %d cells", len(table.segments), len(s.cells))
		}
	}
	for i := kept; i < n; i++ {
		if !table.has(nth(i)) {
			t.Fatalf("cell %d is missing", i)
		}
		table.remove(nth(i))
	}
	for i := range 2 * kept {
		if table.has(nth(i)) != (i < kept) {
			t.Fatalf("cell %d is wrongly there or not", i)
		}
	}
	if table.count != kept || !table.isSmall() {
		t.Errorf("%d cells take %d bytes", table.count, table.bytes)
	}
}
