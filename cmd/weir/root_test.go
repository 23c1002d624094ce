package main

import (
	"regexp"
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

func TestEachExampleInTheHelpIsAValidCommandLine(t *testing.T) {
	flag := regexp.MustCompile(`(?:^| )--([\w-]+)`)
	root := newRootCommand()
	for _, cmd := range append(root.Commands(), root) {
		if cmd.Example == "" || cmd.Short == "" {
			t.Errorf("%s has no example or no summary", cmd.Name())
		}
		for _, example := range regexp.MustCompile(`weir (\w+)([^|\n]*)`).FindAllStringSubmatch(cmd.Example, -1) {
			target, _, err := root.Find(example[1:2])
			if err != nil {
				t.Fatal(err)
			}
			for _, name := range flag.FindAllStringSubmatch(example[2], -1) {
				if target.Flag(name[1]) == nil {
					t.Errorf("%s: there is no flag --%s", example[0], name[1])
				}
			}
		}
	}
}

func TestCompletion(t *testing.T) {
	if res := execute(t, "", "completion", "bash"); res.code != 0 || !strings.Contains(res.stdout, "__start_weir") {
		t.Errorf("got exit %d and %s", res.code, res.stderr)
	}
	if res := execute(t, "", "__complete", "tail", "--severity", ""); !strings.HasPrefix(res.stdout, "low\nmedium\nhigh\ncritical\n") {
		t.Errorf("got %+v", res)
	}
}

func TestErrorsCannotControlTheTerminal(t *testing.T) {
	if res := execute(t, "", "tail", "--config", "\x1b[2J"); res.code != exitFailure || !strings.Contains(res.stderr, `\x1b[2J`) {
		t.Errorf("got %+v", res)
	}
}
