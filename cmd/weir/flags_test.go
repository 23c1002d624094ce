package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestAFlagBeatsItsVariableWhichBeatsTheKeysAndTheFile(t *testing.T) {
	file := filepath.Join(t.TempDir(), "weir.yaml")
	if err := os.WriteFile(file, []byte("nats: {stream: from.file}"), 0o600); err != nil {
		t.Fatal(err)
	}
	// Each source sets a name that is not valid, so the error shows which one won.
	expect := func(code int, source string, args ...string) {
		t.Helper()
		if res := execute(t, "", append([]string{"tail"}, args...)...); res.code != code || !strings.Contains(res.stderr, source) {
			t.Errorf("got %+v, want exit %d and %q", res, code, source)
		}
	}
	t.Setenv("WEIR_CONFIG", file)
	expect(exitFailure, "weir.yaml:1:16: nats.stream: ")
	t.Setenv("WEIR_NATS_STREAM", "from.key")
	expect(exitFailure, "weir: WEIR_NATS_STREAM: ")
	t.Setenv("WEIR_STREAM", "from.variable")
	expect(exitFailure, "weir: WEIR_STREAM: ")
	expect(exitUsage, "weir: --stream: ", "--stream", "from.flag")
}

func TestAFlagThatSetsNoKeyHasAVariableToo(t *testing.T) {
	t.Setenv("WEIR_OUTPUT", "text")
	scan := []string{"scan", "-", "--match", "(a)-->(b)", "--within", "1h"}
	if res := execute(t, "x y 1\n", scan...); !strings.Contains(res.stdout, "x → y") || strings.Contains(res.stdout, "\x1b") {
		t.Errorf("got %+v, want text without colour", res)
	}
	if res := execute(t, "x y 1\n", append(scan, "-o", "json")...); !strings.HasPrefix(res.stdout, `{"id":`) {
		t.Errorf("got %+v, want JSON", res)
	}
	t.Setenv("WEIR_OUTPUT", "xml")
	if res := execute(t, "", scan...); res.code != exitUsage || !strings.Contains(res.stderr, "WEIR_OUTPUT: want one of") {
		t.Errorf("got %+v", res)
	}
}
