package file_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/weir/weir/ingest"
	"github.com/weir/weir/ingest/file"
)

// nearlyPlain returns a table whose rows, after the sample, now and then have a cell that needs care.
// Each row ends in a cell that nothing reads, which has quotes if quoted is set.
func nearlyPlain(seed uint64, quoted bool) string {
	random := rand.New(rand.NewPCG(seed, 0))
	separator, lineEnd := []string{",", "\t", " ", ";"}[seed%4], []string{"\n", "\r\n"}[seed/4%2]
	odd := []string{
		"", "NULL", `\N`, "N/A", "none", " 7", "7 ", "007", "12.", "101.0", "0.5", "-3", "1e3", "$5", "TRUE", "é", "#1", "% x", "1.234", "000.50", "12",
		"2026-03-01T09:30:00Z", "25/03/2026", "01/03/2026", "4.81013E+18", "a" + separator + "b", strings.Repeat("long", 40), "\x00", "\r", "time",
	}
	last := map[bool]string{false: "x", true: `"x"`}[quoted]
	rows := []string{strings.Join([]string{"id", "from", "to", "time", "amount", "kind", "memo"}, separator)}
	for i := range 9000 {
		cells := []string{
			fmt.Sprint("t", i), fmt.Sprint("acc-", random.IntN(50)), fmt.Sprint(random.IntN(50)), fmt.Sprint(1_700_000_000 + i/2),
			fmt.Sprintf("%d.%02d", random.IntN(5000), random.IntN(100)), "wire", last,
		}
		for i > 4500 && random.IntN(8) == 0 {
			cells[random.IntN(6)] = odd[random.IntN(len(odd))]
		}
		if i == 7000 {
			cells[4], cells[5] = "12", "500.25"
		}
		rows = append(rows, strings.Join(cells, separator))
	}
	return strings.Join(rows, lineEnd) + lineEnd
}

func TestPlainRowsAreReadAsQuotedOnesAre(t *testing.T) {
	for seed := range uint64(12) {
		o := file.Options{Attributes: []string{"amount", "kind"}, Mapping: ingest.Mapping{Decimal: []string{"", "point", "comma"}[seed%3]}}
		want := read(t, nearlyPlain(seed, true), o)
		o.Workers = int(seed % 3)
		got := read(t, nearlyPlain(seed, false), o)
		got.summary.Bytes = want.summary.Bytes
		if want.err != nil || got.err != nil || got.summary != want.summary || !slices.Equal(got.edges, want.edges) || !slices.Equal(got.ids, want.ids) ||
			!slices.Equal(got.badRows, want.badRows) || !slices.Equal(got.notes, want.notes) {
			t.Errorf("seed %d: got %+v (%v) with %q\nwant %+v (%v) with %q", seed, got.summary, got.err, got.notes, want.summary, want.err, want.notes)
		}
	}
}
