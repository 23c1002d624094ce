package detector_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/window"
)

// A scenario is a paragraph of a file in testdata: a title after #, the keys of a
// rule, edges as "id src dst seconds name=value...", and the output after "=>".
type scenario struct {
	title, rule string
	edges       []window.Edge
	want        []string
}

func parseScenario(t *testing.T, paragraph string) (s scenario) {
	t.Helper()
	for line := range strings.Lines(paragraph) {
		line = strings.TrimSpace(line)
		switch words := strings.Fields(line); {
		case words[0] == "#":
			s.title += line[2:]
		case words[0] == "=>":
			s.want = append(s.want, line[3:])
		case strings.HasSuffix(words[0], ":"):
			s.rule += "    " + line + "\n"
		default:
			seconds, err := strconv.Atoi(words[3])
			if err != nil {
				t.Fatal(err)
			}
			e := window.Edge{ID: words[0], Src: words[1], Dst: words[2], Time: int64(seconds) * int64(time.Second)}
			for _, attr := range words[4:] {
				name, value, _ := strings.Cut(attr, "=")
				e.Attrs = append(e.Attrs, window.Attr{Name: name, Value: value})
			}
			s.edges = append(s.edges, e)
		}
	}
	return s
}

func spellAlert(a detector.Alert) string {
	var words []string
	for _, e := range a.Edges {
		words = append(words, e.ID)
	}
	if len(a.Edges) < a.EdgeCount {
		words = append(words, fmt.Sprint("of ", a.EdgeCount))
	}
	for _, b := range slices.Concat(a.Key, a.Values) {
		words = append(words, b.Name+"="+b.Value)
	}
	return strings.Join(words, " ")
}

func TestScenarios(t *testing.T) {
	files, err := filepath.Glob("testdata/*.txt")
	if err != nil || len(files) == 0 {
		t.Fatal("no scenarios: ", err)
	}
	for _, file := range files {
		text, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		for paragraph := range strings.SplitSeq(strings.ReplaceAll(string(text), "\r", ""), "\n\n") {
			s := parseScenario(t, paragraph)
			t.Run(s.title, func(t *testing.T) {
				r := record(compile(t, "rules:\n  - name: r\n"+s.rule), detector.Options{}).feed(t, s.edges, 1)
				var got []string
				for _, a := range r.alerts {
					got = append(got, spellAlert(a))
				}
				for _, n := range r.notices {
					got = append(got, fmt.Sprintf("notice %s at %s", n.Kind, n.Edge.ID))
				}
				if diff := cmp.Diff(s.want, got); diff != "" {
					t.Errorf("%s: output differs (-want +got)\n%s", file, diff)
				}
			})
		}
	}
}
