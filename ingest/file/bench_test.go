package file_test

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/weir/weir/ingest/file"
	"github.com/weir/weir/window"
)

const benchRows = 300_000

// generate writes unsorted rows. The format gets a source, a target, a time and an amount.
func generate(t testing.TB, header, format string, rows int) string {
	random := rand.New(rand.NewPCG(1, 2))
	content := []byte(header)
	for range rows {
		content = fmt.Appendf(content, format, random.IntN(1000), random.IntN(1000), 1_700_000_000+random.IntN(60_000_000), float64(random.IntN(500_000))/100)
	}
	return write(t, "edges", string(content))
}

func BenchmarkRead(b *testing.B) {
	for _, form := range []struct {
		name, header, format string
		attributes           []string
	}{
		{"list", "", "%[1]d %[2]d %[3]d\n", nil},
		{"csv", "from,to,time,amount,memo\n", "acc-%d,acc-%d,%d,%.2f,\"rent, March\"\n", []string{"amount"}},
		{"jsonl", "", `{"src":"acc-%d","dst":"acc-%d","time":%d,"amount":%.2f,"memo":"rent, March"}` + "\n", []string{"amount"}},
	} {
		b.Run(form.name, func(b *testing.B) {
			path := generate(b, form.header, form.format, benchRows)
			b.ReportAllocs()
			for b.Loop() {
				if _, err := file.Read(b.Context(), []string{path}, file.Options{Attributes: form.attributes}, discard); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/benchRows, "ns/row")
		})
	}
}

func discard([]window.Edge) error { return nil }
