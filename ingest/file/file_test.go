package file_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/google/go-cmp/cmp"

	"github.com/weir/weir/ingest"
	"github.com/weir/weir/ingest/file"
	"github.com/weir/weir/window"
)

func checkSound(t *testing.T, content string, o file.Options) {
	o.Stdin = strings.NewReader(content)
	last, count := int64(math.MinInt64), int64(0)
	summary, err := file.Read(t.Context(), []string{"-"}, o, func(batch []window.Edge) error {
		for _, e := range batch {
			if e.ID == "" || e.Src == "" || e.Dst == "" || e.Time < last || !utf8.ValidString(e.ID+e.Src+e.Dst) {
				t.Errorf("%+v follows the time %d", e, last)
			}
			last, count = e.Time, count+1
		}
		return nil
	})
	if err == nil && (count != summary.Edges || count == 0) {
		t.Errorf("%d edges were delivered, and the summary is %+v", count, summary)
	}
}

func TestAHeaderMayHaveOneColumn(t *testing.T) {
	r := read(t, "time\n1,2,3\nx\n7\n", file.Options{Mapping: ingest.Mapping{Src: "1", Dst: "1"}})
	if r.err != nil || !slices.Equal(r.ids, []string{"4"}) || len(r.badRows) != 2 {
		t.Errorf("got the ids %q and the bad rows %q (%v)", r.ids, r.badRows, r.err)
	}
}

func TestBadRowsAreSkippedAndPlaced(t *testing.T) {
	long := strings.Repeat("x", ingest.MaxRecordBytes+1)
	for name, c := range map[string]struct {
		content      string
		ids, badRows []string
	}{
		"table": {
			"src,dst,time,amount\né,b,1,5\na,,2,5\na,NULL,3,5\na,b,x,5\na,b,5,1,200\n\"a,b,6,5\na,b,7,5\n\"a\"x,b,8,5\n" + long + "\n\xff,b,10,5\na,b,11,5\na,b,1",
			[]string{"2", "8", "12"},
			[]string{
				":3: missing field: no value for dst", ":4: missing field", `:5: bad time: "x"`, ":6: 5 cells, not 4", ":7: a quote is never closed",
				":9: text follows a closing quote", ":10: longer than the limit of 4 MiB", ":11: bad encoding", ":13: 3 cell(s), not 4",
			},
		},
		"pushed into an empty last cell": {
			"src,dst,time,amount,memo\na,b,1,900,\na,b,2,12,000.50,\na,b,3,80,rent\n", []string{"2", "4"}, []string{":3: 6 cells, not 5"},
		},
		"commented out": {"src,dst,time\n1,2,3\n#1,2,4\n1,2,5\n", []string{"2", "4"}, []string{":3: could be a comment or a row"}},
		"list":          {"1 2 3\n1 2\n#1 2 4\n1 2 5\n", []string{"1", "4"}, []string{":2: 2 cell(s)", ":3: could be a comment or a row"}},
		"lines": {
			`{"from":1,"to":2,` + "\n" + `{"from":1,"to":2,"ts":1}` + "\n" + `{"to":2,"ts":1}` + "\n7\n" + strings.Repeat("[", 65) + "\n",
			[]string{"2"},
			[]string{":1: not valid JSON: it ends too soon", `:3: missing field: no value for src in "from"`, ":4: not valid JSON", ":5: nested deeper"},
		},
		"array": {
			`[{"src":1,"dst":2,"time":1},7,{"src":"` + long + `"},{"src":1,"dst":2,"time":2}`,
			[]string{"1", "4"},
			[]string{", record 2: not valid JSON", ", record 3: longer than", ", record 5: the file ends before its array does"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := read(t, c.content, file.Options{})
			if r.err != nil || !slices.Equal(r.ids, c.ids) || len(r.badRows) != len(c.badRows) || r.summary.BadRows != int64(len(c.badRows)) {
				t.Fatalf("got the ids %q and the bad rows %q (%v)", r.ids, r.badRows, r.err)
			}
			for i, want := range c.badRows {
				if !strings.HasPrefix(r.badRows[i], "stdin"+want) {
					t.Errorf("got %s, want %s", r.badRows[i], want)
				}
			}
			strict := read(t, c.content, file.Options{Strict: true})
			if row, ok := errors.AsType[*file.BadRow](strict.err); !ok || row.Error() != r.badRows[0] || strict.edges != nil {
				t.Errorf("strictly, got %q (%v)", strict.edges, strict.err)
			}
		})
	}
}

func TestANameChosenHoldsForTheWholeFile(t *testing.T) {
	content := strings.Repeat(`{"from":"a","to":"b","ts":1}`+"\n", 300) + `{"source":"web","to":"b","ts":1}`
	if r := read(t, content, file.Options{}); len(r.edges) != 300 || len(r.badRows) != 1 {
		t.Errorf("got %d edges and the bad rows %q (%v)", len(r.edges), r.badRows, r.err)
	}
}

func TestSeveralFilesAreOneLog(t *testing.T) {
	march, april, other := write(t, "march.csv", "src,dst,time\na,b,5\na,b,9\n"), write(t, "april", `{"from":"a","to":"b","ts":5}`), write(t, "april", "a b 1\n")
	r := readPaths(t, file.Options{Stdin: strings.NewReader("a b 5\n")}, march, "-", april)
	if diff := cmp.Diff([]string{"march.csv:2", "-:1", "april:1", "march.csv:3"}, r.ids); diff != "" {
		t.Errorf("%v\n%s", r.err, diff)
	}
	if r = readPaths(t, file.Options{}, april, other); !slices.Equal(r.ids, []string{filepath.ToSlash(other) + ":1", filepath.ToSlash(april) + ":1"}) {
		t.Errorf("files of one name give the ids %q (%v)", r.ids, r.err)
	}
	for path, want := range map[string]string{march + ".gone": "march.csv.gone: ", t.TempDir(): "is a folder with no files"} {
		if r = readPaths(t, file.Options{}, march, path); !strings.Contains(fmt.Sprint(r.err), want) || r.summary.Edges != 0 {
			t.Errorf("%s gives %+v", path, r)
		}
	}
}

func TestFilterTopicAndKeep(t *testing.T) {
	const content = "src,dst,time,status,fee\na,b,1772357400,pending,1\na,,x,failed,1\na,b,1772357400,settled,\"1,50\"\n"
	r := read(t, content, file.Options{Mapping: ingest.Mapping{Filter: "fee == 1.50"}, Topic: "wires", Attributes: []string{"topic"}, Keep: []string{"status", "memo"}})
	if !slices.Equal(r.edges, []string{"a>b 2026-03-01T09:30:00Z topic=wires status=settled"}) || r.summary.Skipped != 2 || r.badRows != nil || len(r.notes) != 1 {
		t.Errorf("got %+v", r)
	}
	if r = read(t, content, file.Options{Mapping: ingest.Mapping{Filter: "state == settled"}}); !strings.Contains(fmt.Sprint(r.err), `no field "state" for --filter`) {
		t.Errorf("got %v", r.err)
	}
}

func TestAllFields(t *testing.T) {
	for content, want := range map[string]string{
		"from,to,ts,fee,x,x\na,b,1772357400,$5,1,2\n":                                                       "a>b 2026-03-01T09:30:00Z from=a to=b ts=1772357400 fee=5 5=1 6=2",
		`{"src":"a","dst":"b","time":0}` + "\n" + `{"src":"a","dst":"b","time":1772357400,"new":{"x":[1]}}`: `a>b 2026-03-01T09:30:00Z src=a dst=b time=1772357400 new={"x":[1]}`,
	} {
		if r := read(t, content, file.Options{AllFields: true}); r.err != nil || r.edges[len(r.edges)-1] != want {
			t.Errorf("got %q (%v), want last %s", r.edges, r.err, want)
		}
	}
}

func TestStreamOrdersWithinTheLateness(t *testing.T) {
	r := read(t, "a b 10\na b 8\na b 13\na b 8\na b 7\na b 12\n", file.Options{Stream: true, Lateness: 5 * time.Second})
	if !slices.Equal(r.ids, []string{"2", "4", "1", "6", "3"}) || len(r.badRows) != 1 || !strings.HasPrefix(r.badRows[0], "stdin:5: late: 6s older") {
		t.Errorf("got %+v", r)
	}
}

func TestStreamPassesLateEdgesOnBeforeTheyAreTooOld(t *testing.T) {
	var events []string
	log := func(kind string) func([]window.Edge) error {
		return func(edges []window.Edge) error {
			for _, e := range edges {
				events = append(events, fmt.Sprint(kind, e.Time/1e9))
			}
			return nil
		}
	}
	o := file.Options{Stream: true, AllowedLateness: 8 * time.Second, OnLate: log("late ")}
	o.OnBadRow = func(row *file.BadRow) { events = append(events, row.Err.Error()) }
	path := write(t, "edges", "a b 20\na b 15\na b 12\na b 11\na b 22\na b 23\na b 21\n")
	summary, err := file.Read(t.Context(), []string{path}, o, log(""))
	want := []string{
		"late: 9s older than the newest edge; raise --allowed-lateness, or leave out --lateness to sort the input",
		"20", "22", "late 15", "late 12", "23", "late 21",
	}
	if diff := cmp.Diff(want, events); diff != "" || err != nil || summary.Edges != 6 {
		t.Errorf("%+v (%v)\n%s", summary, err, diff)
	}
}

func TestStreamDeliversWithoutWaitingForMore(t *testing.T) {
	for _, lines := range [][]string{{"a b 1\n", "a b 2\n"}, {"from,to,ts\n" + "a,b,1\n", "a,b,2\n"}, {`{"src":1,"dst":2,"time":1}` + "\n", `{"src":1,"dst":2,"time":2}` + "\n"}} {
		input, output := io.Pipe()
		ctx, cancel := context.WithCancel(t.Context())
		delivered, done := make(chan int), make(chan error)
		go func() {
			_, err := file.Read(ctx, []string{"-"}, file.Options{Stream: true, Stdin: input}, func(batch []window.Edge) error {
				delivered <- len(batch)
				return nil
			})
			done <- err
		}()
		for _, line := range lines {
			if _, err := io.WriteString(output, line); err != nil || <-delivered != 1 {
				t.Errorf("%q was not delivered alone (%v)", line, err)
			}
		}
		cancel()
		if err := <-done; !errors.Is(err, context.Canceled) {
			t.Errorf("a wait for input ended with %v", err)
		}
		output.Close()
	}
}

func TestDeliverysErrorEndsTheReading(t *testing.T) {
	path, stop := generate(t, "", "%[1]d %[2]d %[3]d\n", 20_000), errors.New("stop")
	for _, o := range []file.Options{{}, {Workers: 2}, {Stream: true, Lateness: 1e18}} {
		calls := 0
		_, err := file.Read(t.Context(), []string{path}, o, func([]window.Edge) error { calls++; return stop })
		if !errors.Is(err, stop) || calls != 1 {
			t.Errorf("%+v: %d calls, then %v", o, calls, err)
		}
	}
}

// untidyRows has rare rows of every kind that a worker must leave to its source.
func untidyRows(random *rand.Rand, asJSON bool) string {
	var b strings.Builder
	if !asJSON {
		b.WriteString("src,dst,time,amount,fee,memo\n")
	}
	for i := range 20_000 {
		src, amount, fee, memo := fmt.Sprint(random.IntN(100)), fmt.Sprint(random.IntN(100)), "", strings.Repeat("m", random.IntN(60))
		switch kind := random.IntN(6000); {
		case kind == 0:
			src = ""
		case kind == 1:
			amount = "1,234"
		case kind == 2 || i == 19_999:
			amount = "1,5"
		case kind == 3:
			fee = "2"
		case kind < 60 && !asJSON:
			memo = strings.Repeat("\n7,7,7,7,7,7", 300)
		}
		format := "%s,b,%d,\"%s\",%s,\"%s\"\n"
		if asJSON {
			format = `{"src":"%s","dst":"b","time":%d,"amount":"%s","fee":"%s","memo":"%s"}` + "\n"
		}
		fmt.Fprintf(&b, format, src, 1_700_000_000+random.IntN(5000), amount, fee, memo)
	}
	return b.String()
}

func TestWorkersAndSpillingDoNotChangeTheResult(t *testing.T) {
	for seed := range uint64(6) {
		content := untidyRows(rand.New(rand.NewPCG(seed, 0)), seed%3 == 0)
		o := file.Options{Attributes: []string{"amount", "fee"}, Mapping: ingest.Mapping{Filter: "dst == b"}}
		want := read(t, content, o)
		o.Workers, o.SortMemory = 2+int(seed%2), 128<<10
		got := read(t, content, o)
		if want.err != nil || want.summary.Edges+want.summary.BadRows != 20_000 {
			t.Fatalf("seed %d: %+v (%v)", seed, want.summary, want.err)
		}
		if got.summary != want.summary || !slices.Equal(got.edges, want.edges) || !slices.Equal(got.ids, want.ids) ||
			!slices.Equal(got.badRows, want.badRows) || !slices.Equal(got.notes, want.notes) {
			t.Errorf("seed %d: got %+v (%v), want %+v", seed, got.summary, got.err, want.summary)
		}
	}
}

func TestRowsCostNoAllocation(t *testing.T) {
	allocations := func(rows int) float64 {
		path := generate(t, "from,to,time,amount\n", "acc-%d,acc-%d,%d,%.2f\n", rows)
		return testing.AllocsPerRun(1, func() {
			if _, err := file.Read(t.Context(), []string{path}, withAmount, discard); err != nil {
				t.Fatal(err)
			}
		})
	}
	if more := allocations(30_000) - allocations(10_000); more > 200 {
		t.Errorf("%v allocations for 20,000 more rows", more)
	}
}
