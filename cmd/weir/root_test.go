package main

import (
	"strings"
	"testing"
)

type result struct {
	stdout, stderr string
	code           int
}

// execute runs a command line in this process.
func execute(t *testing.T, stdin string, args ...string) result {
	t.Helper()
	var stdout, stderr strings.Builder
	root := newRootCommand()
	root.SetArgs(append([]string{}, args...))
	root.SetIn(strings.NewReader(stdin))
	root.SetOut(&stdout)
	root.SetErr(&stderr)
	code := exitCode(t.Context(), root)
	return result{stdout.String(), stderr.String(), code}
}

func TestWrongUsageExitsWith2(t *testing.T) {
	for args, want := range map[string]string{
		"verison":                  "version",
		"version extra":            `"extra"`,
		"version --log-levle=info": "did you mean --log-level?",
		"version -log-level":       "did you mean --log-level?",
		"version --log-level":      "needs an argument",
	} {
		res := execute(t, "", strings.Fields(args)...)
		if res.code != exitUsage || res.stdout != "" || !strings.Contains(res.stderr, want) || !strings.Contains(res.stderr, "--help") {
			t.Errorf("weir %s = %+v, want exit 2 with %q and a pointer to --help", args, res, want)
		}
	}
}

func TestVersion(t *testing.T) {
	if res := execute(t, "", "version"); res.code != 0 || !strings.HasPrefix(res.stdout, "weir "+version()+" go") {
		t.Errorf("got %+v", res)
	}
}
