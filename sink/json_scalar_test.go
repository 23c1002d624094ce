package sink

import (
	"math/rand/v2"
	"testing"
	"time"
)

func standardTime(b []byte, t time.Time) []byte {
	return append(t.UTC().AppendFormat(append(b, '"'), time.RFC3339Nano), '"')
}

func TestTimesAreSpelledAsTheStandardLibraryDoes(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	times := []time.Time{{}, time.Unix(1<<40, 0), time.Unix(-1<<40, 0), morning.In(time.FixedZone("", 3600))}
	for range 10_000 {
		times = append(times, time.Unix(0, int64(rng.Uint64())).Truncate([]time.Duration{1, 100, 1e6, 1e9}[rng.IntN(4)]))
	}
	for _, at := range times {
		if got, want := appendTime([]byte("0"), at), standardTime([]byte("0"), at); string(got) != string(want) {
			t.Fatalf("got %s, want %s", got, want)
		}
	}
}

func BenchmarkAppendTime(b *testing.B) {
	for name, write := range map[string]func([]byte, time.Time) []byte{"own": appendTime, "standard": standardTime} {
		b.Run(name, func(b *testing.B) {
			var text []byte
			for b.Loop() {
				text = write(text[:0], morning)
			}
		})
	}
}
