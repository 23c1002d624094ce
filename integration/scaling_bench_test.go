//go:build unix

package integration

import (
	"fmt"
	"math/rand/v2"
	"syscall"
	"testing"
	"time"

	"github.com/weir/weir/integration/internal/harness"
)

// startTeam starts instances that have one core each, and waits until each has its part of
// the shares.
func (r *rig) startTeam(instances, shares int, flags ...string) (team []*instance) {
	r.env = append(r.env, "GOMAXPROCS=1")
	for range instances {
		team = append(team, r.start(flags...))
	}
	for _, i := range team {
		i.waitMetric(instances, "weir_group_members")
		i.ready().waitMetric(shares/instances, "weir_share_owned")
	}
	return team
}

// BenchmarkScaling compares two instances with one on a rule whose search outweighs all
// else, and rarely alerts.
func BenchmarkScaling(b *testing.B) {
	const partitions, edges, nodes = 4, 400_000, 750
	const rule = `rules:
  - {name: chain, match: "(a)-[p]->{4}(b)", within: 3s, where: sum(p.amount) == 2000 && avg(p.amount) * max(p.amount) == 250500}
`
	run := func(b *testing.B, instances int, flags ...string) time.Duration {
		r := newRig(b, partitions, rule)
		byPartition, shares := len(flags) > 0, instances
		if byPartition {
			shares = partitions
		} else {
			flags = []string{"--shards", fmt.Sprint(shares)}
		}
		team := r.startTeam(instances, shares, append(flags, "--lateness", "1s")...)
		// The team is frozen meanwhile, or the producer would take a core from two
		// instances and not from one.
		for _, i := range team {
			i.Signal(syscall.SIGSTOP)
		}
		random := rand.New(rand.NewPCG(1, 1))
		r.fill(partitions, edges, func(i int) []byte {
			if byPartition {
				i /= partitions // so that each graph is as dense as the one
			}
			at := time.Duration(i) * 400 * time.Microsecond
			return []byte(edgeRecord("e", fmt.Sprint(random.IntN(nodes)), fmt.Sprint(random.IntN(nodes)), at, random.IntN(1000)))
		})
		began := time.Now()
		for _, i := range team {
			i.Signal(syscall.SIGCONT)
		}
		for _, i := range team {
			i.waitMetric(map[bool]int{true: edges / instances, false: edges}[byPartition], "weir_edges_total")
			defer i.Kill()
		}
		return time.Since(began)
	}
	for name, flags := range map[string][]string{"shards": nil, "partitions": {"--graph", "partition"}} {
		b.Run(name, func(b *testing.B) {
			one, two := run(b, 1, flags...), run(b, 2, flags...)
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(edges/one.Seconds(), "one-edges/s")
			b.ReportMetric(edges/two.Seconds(), "two-edges/s")
			b.ReportMetric(one.Seconds()/two.Seconds(), "speedup")
		})
	}
}

// BenchmarkPartitionMemory compares the larger of two instances with one that holds all
// four graphs.
func BenchmarkPartitionMemory(b *testing.B) {
	const partitions, edges = 4, 6_000_000
	r := newRig(b, partitions, `rules:
  - {name: pair, match: "(a)-[e]->(b)-->(a)", within: 365d, where: e.amount < 0}
`, "--graph", "partition")
	r.fillWithPayments(partitions, edges)
	measure := func(instances int) (window, resident float64) {
		for _, i := range r.startTeam(instances, partitions) {
			i.waitMetric(edges/instances, "weir_window_edges")
			window = max(window, harness.Metric(i.HTTPAddr(), "weir_window_bytes"))
			resident = max(resident, harness.Metric(i.HTTPAddr(), "process_resident_memory_bytes"))
			defer i.Stop()
		}
		return window, resident
	}
	oneWindow, oneResident := measure(1)
	twoWindow, twoResident := measure(2)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(oneWindow/edges, "window-B/edge")
	b.ReportMetric(oneResident/edges, "resident-B/edge")
	b.ReportMetric(100*twoWindow/oneWindow, "%-of-window")
	b.ReportMetric(100*twoResident/oneResident, "%-of-resident")
}
