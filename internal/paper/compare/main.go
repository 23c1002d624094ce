// Compare runs the paper's experiments on a file of edges, and prints the time that
// each system takes as a Markdown table.
//
//	go run ./internal/paper/compare [-tables paths,grid,random] FILE
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/weir/weir/ingest/file"
	"github.com/weir/weir/internal/paper"
	"github.com/weir/weir/window"
)

func main() {
	if err := run(context.Background(), os.Args[1:], os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, "compare:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, args []string, out io.Writer) error {
	c := comparison{out: out, results: map[resultKey]result{}}
	flags := flag.NewFlagSet("compare", flag.ExitOnError)
	tables := flags.String("tables", "paths,random", "the `workloads` to run: paths and random from the paper, and grid")
	queries := flags.Int("queries", 100, "the number of random queries of each size")
	within := flags.Duration("within", time.Hour, "the window of the random queries")
	seed := flags.Uint64("seed", 1, "the seed of the random queries")
	flags.DurationVar(&c.limit, "limit", 10*time.Second, "the most time for one system on one query")
	if err := flags.Parse(args); err != nil || flags.NArg() == 0 {
		return errors.New("name a file of edges after the flags")
	}
	if _, err := file.Read(ctx, flags.Args(), file.Options{Strict: true}, c.add); err != nil {
		return err
	}
	for table := range strings.SplitSeq(*tables, ",") {
		var rows []row
		switch table {
		case "paths":
			rows = append(shapes("path", paper.Path, []int{2, 4, 6, 8, 10}, 1), shapes("path", paper.Path, []int{6}, 3, 6, 9, 12)...)
		case "grid":
			rows = append(shapes("path", paper.Path, []int{2, 4, 6}, 1), shapes("path", paper.Path, []int{6}, 12)...)
			rows = append(rows, shapes("cycle", paper.Cycle, []int{3, 4}, 24)...)
		case "random":
			for nodes := 3; nodes <= 10; nodes++ {
				rows = append(rows, row{fmt.Sprintf("%d random nodes", nodes), paper.RandomQueries(c.edges, nodes, *queries, *within, *seed)})
			}
		default:
			return fmt.Errorf("there is no table named %q", table)
		}
		if err := c.print(ctx, rows); err != nil {
			return err
		}
	}
	return nil
}

func shapes(name string, shape func(int, time.Duration) paper.Query, lengths []int, hours ...int) (rows []row) {
	for _, length := range lengths {
		for _, h := range hours {
			rows = append(rows, row{fmt.Sprintf("%s of %d, %d h", name, length, h), []paper.Query{shape(length, time.Duration(h)*time.Hour)}})
		}
	}
	return rows
}

// add copies a batch, with each edge's text in one piece. Ids are left out, since
// the paper has no notion of an edge delivered twice.
func (c *comparison) add(batch []window.Edge) error {
	for _, e := range batch {
		names := strings.Clone(e.Src + e.Dst)
		c.edges = append(c.edges, window.Edge{Src: names[:len(e.Src)], Dst: names[len(e.Src):], Time: e.Time})
	}
	return nil
}
