package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestTheTablesShowEachQuery(t *testing.T) {
	path := filepath.Join(t.TempDir(), "edges.txt")
	if err := os.WriteFile(path, []byte("1 2 10\n2 3 20\n3 1 30\n3 4 40\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	var out strings.Builder
	if err := run(t.Context(), []string{"-tables", "grid,random", "-queries", "3", path}, &out); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"| path of 2, 1 h | 3 |", "| cycle of 3, 24 h | 1 |", "| 4 random nodes |", "| geometric mean"} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("the output lacks %q:\n%s", want, &out)
		}
	}
}
