package file_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/weir/weir/ingest"
	"github.com/weir/weir/ingest/file"
	"github.com/weir/weir/window"
)

func write(t testing.TB, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// equals is the filter "field == text".
type equals struct{ field, text string }

func (f equals) Fields() []string           { return []string{f.field} }
func (f equals) Match(values []string) bool { return values[0] == f.text }

func compileEquals(condition string) (ingest.Filter, error) {
	field, text, _ := strings.Cut(condition, " == ")
	return equals{field, text}, nil
}

// A result has each edge as a line like "a>b 2026-03-25T09:30:00Z amount=5".
type result struct {
	edges, ids, notes, badRows []string
	summary                    file.Summary
	err                        error
}

// read gives the content as standard input.
func read(t testing.TB, content string, o file.Options) result {
	o.Stdin = strings.NewReader(content)
	return readPaths(t, o, "-")
}

func readPaths(t testing.TB, o file.Options, paths ...string) (r result) {
	o.CompileFilter = compileEquals
	o.OnNote = func(note string) { r.notes = append(r.notes, note) }
	o.OnBadRow = func(row *file.BadRow) { r.badRows = append(r.badRows, row.Error()) }
	r.summary, r.err = file.Read(t.Context(), paths, o, func(batch []window.Edge) error {
		for _, e := range batch {
			r.edges, r.ids = append(r.edges, describe(e)), append(r.ids, strings.Clone(e.ID))
		}
		return nil
	})
	return r
}

func describe(e window.Edge) string {
	var line strings.Builder
	fmt.Fprintf(&line, "%s>%s %s", e.Src, e.Dst, time.Unix(0, e.Time).UTC().Format(time.RFC3339Nano))
	for _, a := range e.Attrs {
		fmt.Fprintf(&line, " %s=%s", a.Name, a.Value)
	}
	return line.String()
}
