package file_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/weir/weir/ingest/file"
	"github.com/weir/weir/window"
)

// nearlySorted has ties of every length, bad rows, and repeats whose amount differs
// from the first's. The row at misplaced, if there is one, is out of order.
func nearlySorted(random *rand.Rand, rows, misplaced int) string {
	var b strings.Builder
	b.WriteString("id,src,dst,time,amount\n")
	now, tieChance := 1_700_000_000, []int{2, 50, 5000}[random.IntN(3)]
	for i := range rows {
		if random.IntN(tieChance) == 0 {
			now++
		}
		time := fmt.Sprint(now)
		if i == misplaced {
			time = fmt.Sprint(now - 1 - random.IntN(3))
		} else if random.IntN(3000) == 0 {
			time = "never"
		}
		fmt.Fprintf(&b, "t%d,a%d,b,%s,%d\n", random.IntN(2*tieChance), random.IntN(2), time, random.IntN(10))
	}
	return b.String()
}

func TestSelectingAndOverlappingChangeNoCountOrEdge(t *testing.T) {
	isLarge := func(e *window.Edge) bool { return e.Attrs[0].Value >= "5" }
	for seed := range uint64(12) {
		random := rand.New(rand.NewPCG(seed, 0))
		rows := 1 + random.IntN(40_000)
		misplaced := []int{-1, 1 + random.IntN(rows)}[seed%2]
		path := write(t, "edges.csv", nearlySorted(random, rows, misplaced))

		var want, got []string
		seen, repeats := map[string]bool{}, int64(0)
		wantSummary, err := file.Read(t.Context(), []string{path}, withAmount, func(edges []window.Edge) error {
			for _, e := range edges {
				key := fmt.Sprint(e.ID, " ", e.Src, " ", e.Time)
				if seen[key] {
					repeats++
				} else if seen[key] = true; isLarge(&e) {
					want = append(want, e.ID+describe(e))
				}
			}
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}

		o, inOrder, restarts := withAmount, make(chan bool, 1), 0
		o.Select, o.Workers, o.SortMemory = isLarge, 1+random.IntN(3), 1<<(17+random.IntN(8))
		o.Overlap = &file.Overlap{Decide: func(ok bool) { inOrder <- ok }, Restart: func() { got, restarts = nil, restarts+1 }}
		summary, err := file.Read(t.Context(), []string{path}, o, func(edges []window.Edge) error {
			for _, e := range edges {
				got = append(got, e.ID+describe(e))
			}
			return nil
		})
		wantSummary.Repeats, wantSummary.Unused = repeats, summary.Unused
		if err != nil || summary != wantSummary || !slices.Equal(got, want) || <-inOrder != (restarts == 0) || misplaced < 0 && restarts > 0 {
			t.Errorf("seed %d: %d edges and %+v after %d restarts (%v), want %d and %+v", seed, len(got), summary, restarts, err, len(want), wantSummary)
		}
	}
}

func TestADeliveryMayWaitForTheDecision(t *testing.T) {
	const rows = 150_000 // more than can be queued
	sorted := strings.Repeat("a b 1700000000\n", rows)
	for ending, want := range map[string]int{"": rows, "a b 1600000000\n": rows + 1, "a b\n": 0} {
		decided, stands, count := make(chan struct{}), false, 0
		o := file.Options{Strict: true, Stdin: strings.NewReader(sorted + ending), Overlap: &file.Overlap{
			Decide:  func(inOrder bool) { stands = inOrder; close(decided) },
			Restart: func() { stands = true },
		}}
		_, err := file.Read(t.Context(), []string{"-"}, o, func(edges []window.Edge) error {
			if <-decided; stands {
				count += len(edges)
			}
			return nil
		})
		if count != want || (err != nil) != (want == 0) {
			t.Errorf("with the ending %q: %d edges (%v), want %d", ending, count, err, want)
		}
	}
}

func TestABadRowHasTheIDThatItsEdgeWouldHave(t *testing.T) {
	for content, want := range map[string]string{
		"id,src,dst,time\nt1,a,b,1\nt2,a,b,never\n,a,,3\nt4,a,b,4,5\n":  "[t2 4 ]",
		`[{"src":1,"dst":2,"time":1},{"id":"x","src":1},{"time":"no"}]`: "[x 3]",
	} {
		var ids []string
		o := file.Options{Stdin: strings.NewReader(content), OnBadRow: func(row *file.BadRow) { ids = append(ids, row.ID) }}
		if _, err := file.Read(t.Context(), []string{"-"}, o, discard); err != nil || fmt.Sprint(ids) != want {
			t.Errorf("got %q (%v), want %s", ids, err, want)
		}
	}
}
