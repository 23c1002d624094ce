package console

import (
	"flag"
	"fmt"
	"net/http"
	"runtime"
	"testing"
	"time"

	"github.com/weir/weir/detector"
)

var benchAlerts = flag.Int("alerts", 1_000_000, "the number of alerts in BenchmarkCases")

// BenchmarkCases times the routes behind the case list and an account's page, over
// HTTP, on a real stream. A tenth of the alerts are one flood, a tenth are cases that
// share a hub, and the rest are rings among accounts of their own.
func BenchmarkCases(b *testing.B) {
	f := newFixture(b)
	floodRule, hubRule := &detector.Rule{Name: "flood", Severity: "medium"}, &detector.Rule{Name: "relay", Severity: "low"}
	f.publishMany(*benchAlerts, func(i int) *detector.Alert {
		name := func(n int) string { return fmt.Sprintf("acc-%08d", 3*n) }
		switch i % 10 {
		case 0:
			return chainAlert(i+1, floodRule, []int{3 * i, 3 * (i + 10)}, name(i), name(i+10), name(i+20))
		case 1:
			return chainAlert(i+1, hubRule, []int{3 * i, 3*i + 1}, name(i), "hub", name(i)+"b")
		default:
			return loneAlert(i)
		}
	})
	f.fan("hub")
	before, started := liveHeap(), time.Now()
	f.listCases("limit=1") // counting at each poll would slow the reading
	built := time.Since(started)
	page := f.listCases("count=true")
	same(b, "the index", []any{page.Index.Current, page.Index.Warnings}, []any{true, []string{}})
	b.Logf("%d cases, read in %v, in %d MiB", *page.Total, built.Round(time.Second/10), (liveHeap()-before)>>20)
	for i := 2; i < min(*benchAlerts, 10_000); i += 10 {
		f.judge(loneAlert(i).ID, `"status": "confirmed"`)
	}

	flood := fmt.Sprintf("cases/%032x", 1)
	for _, route := range []struct{ name, path string }{
		{"list", "cases?status=open"},
		{"list-with-no-match", "cases?status=false"},
		{"account-cases", "cases?count=true&account=acc-00000006"},
		{"hub-cases", "cases?count=true&account=hub"},
		{"hub-neighbourhood", "neighbourhood?hops=3&account=hub"},
		{"search", "accounts?limit=9&prefix=acc-0"},
		{"flood", flood},
		{"flood-summary", flood + "/summary"},
	} {
		b.Run(route.name, func(b *testing.B) {
			var slowest time.Duration
			for b.Loop() {
				started := time.Now()
				if status, body := f.call(http.MethodGet, "/api/v1/"+route.path, ""); status != http.StatusOK {
					b.Fatal(status, body)
				}
				slowest = max(slowest, time.Since(started))
			}
			b.ReportMetric(slowest.Seconds()*1000, "slowest-ms")
		})
	}
}

func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}
