package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"runtime"
	"time"

	"github.com/weir/weir/internal/paper"
	"github.com/weir/weir/window"
)

// A quick query is run again, up to mostRuns times or for repeatFor, and its best
// time is taken.
const (
	mostRuns  = 5
	repeatFor = 500 * time.Millisecond
)

// systems holds the columns of a table. The others are compared with the first.
var systems = [...]paper.System{paper.Weir, paper.IndexME, paper.SimpleME, paper.TwoPhase}

const header = "| query | matches | Weir, ms | IndexME | SimpleME | two-phase |\n|---|--:|--:|--:|--:|--:|\n"

// A row shows the mean over its queries.
type row struct {
	name    string
	queries []paper.Query
}

type comparison struct {
	out   io.Writer
	edges []window.Edge
	limit time.Duration
	// results spares running a query twice, since random ones often have one shape.
	results map[resultKey]result
}

type resultKey struct {
	system  int
	pattern string
	within  time.Duration
}

type result struct {
	matches int64
	spent   time.Duration
	// stopped is set if the limit ended a run, so that spent is a lower bound.
	stopped bool
}

// format spells a figure, marked if it is a lower bound.
func (r result) format(layout string, figure float64) string {
	if r.stopped {
		layout = "> " + layout
	}
	return fmt.Sprintf(" "+layout+" |", figure)
}

func (c *comparison) print(ctx context.Context, rows []row) error {
	fmt.Fprint(c.out, header)
	var overall [len(systems)]result
	var logRatios [len(systems)]float64
	shown := 0.0
	for _, r := range rows {
		if len(r.queries) == 0 {
			continue
		}
		totals, err := c.total(ctx, r.queries)
		if err != nil {
			return err
		}
		queries := float64(len(r.queries))
		fmt.Fprint(c.out, "| "+r.name+" |"+totals[0].format("%.0f", float64(totals[0].matches)/queries))
		for i, total := range totals {
			fmt.Fprint(c.out, total.format("%.1f", total.spent.Seconds()*1000/queries))
			logRatios[i] += math.Log(float64(total.spent) / float64(totals[0].spent))
			overall[i].stopped = overall[i].stopped || total.stopped
		}
		shown++
		fmt.Fprintln(c.out)
	}
	fmt.Fprint(c.out, "| geometric mean, relative to Weir | |")
	for i, sum := range logRatios {
		fmt.Fprint(c.out, overall[i].format("%.1f×", math.Exp(sum/shown)))
	}
	_, err := fmt.Fprint(c.out, "\n\n")
	return err
}

// total runs every system on the queries, and fails if any two counts differ.
func (c *comparison) total(ctx context.Context, queries []paper.Query) (totals [len(systems)]result, err error) {
	for _, q := range queries {
		var first result
		for i := range systems {
			r, err := c.measure(ctx, i, q)
			if err != nil {
				return totals, err
			}
			if i == 0 {
				first = r
			}
			if !r.stopped && !first.stopped && r.matches != first.matches {
				return totals, fmt.Errorf("%s within %v: the counts %d and %d differ", q, q.Within, first.matches, r.matches)
			}
			totals[i] = result{totals[i].matches + r.matches, totals[i].spent + r.spent, totals[i].stopped || r.stopped}
		}
	}
	return totals, nil
}

func (c *comparison) measure(ctx context.Context, system int, q paper.Query) (result, error) {
	key := resultKey{system, q.String(), q.Within}
	best, known := c.results[key]
	if known {
		return best, nil
	}
	best.spent = math.MaxInt64
	for runs, began := 0, time.Now(); runs < mostRuns && time.Since(began) < repeatFor; runs++ {
		runtime.GC()
		limited, cancel := context.WithTimeout(ctx, c.limit)
		start := time.Now()
		matches, err := systems[system](limited, c.edges, q)
		best = result{matches, min(best.spent, time.Since(start)), errors.Is(err, context.DeadlineExceeded)}
		if cancel(); err != nil && !best.stopped {
			return best, err
		}
	}
	c.results[key] = best
	return best, nil
}
