package main

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
)

const selectiveRules = `rules:
- {name: pass, match: '(a)-[x]->(b)-[y]->(c)', within: 20s, where: x.amount >= 90 && y.amount >= 0.9 * x.amount, cap: {alerts: 500, per: 1h}}
- {name: fan, match: '(a)-[x]->(b)', within: 1m, where: x.amount > 70 && x.kind == "wire", by: [b], having: count(a) >= 3, once_per: 1m}
`

// untidyPayments has bad rows, missing amounts, and repeats with other amounts.
func untidyPayments(random *rand.Rand) []string {
	var rows []string
	for i := range 12_000 {
		row := fmt.Sprintf("t%d,a%d,a%d,%d", i, random.IntN(20), random.IntN(20), 1_700_000_000+i/3)
		for range 1 + random.IntN(50)/49 {
			amount := []string{fmt.Sprint(random.IntN(100)), "", "n/a", "5,,"}[max(random.IntN(200)-196, 0)]
			rows = append(rows, fmt.Sprintf("%s,%s,%s\n", row, amount, []string{"wire", "card"}[random.IntN(2)]))
		}
	}
	return rows
}

// A streamed scan neither leaves edges out nor guesses at their order, so it is the reference.
func TestScanGivesTheSameWhateverItLeavesOutOrGuesses(t *testing.T) {
	rules, timings := scanFile(t, "rules.yaml", selectiveRules), regexp.MustCompile(`in [0-9.]+m?s|"match_seconds":[0-9.]+`)
	for seed := range uint64(6) {
		random := rand.New(rand.NewPCG(seed, 0))
		rows := untidyPayments(random)
		if seed%2 == 1 {
			rows = append(rows, rows[random.IntN(len(rows))], "early,a1,a2,1700000000,95,wire\n")
		}
		lines := func(flags ...string) []string {
			mode := []string{"--output=json", "--count", "--cases"}[seed/2]
			res := execute(t, "id,src,dst,time,amount,kind\n"+strings.Join(rows, ""), append(flags, "scan", "-", "--rules", rules, "--stats", mode)...)
			if res.code != 0 || !strings.Contains(res.stderr, "repeats") || !strings.Contains(res.stderr, "bad rows.") || res.stdout == "" {
				t.Fatalf("seed %d: exit %d\n%s", seed, res.code, res.stderr)
			}
			return slices.Sorted(strings.Lines(res.stdout + timings.ReplaceAllString(res.stderr, "")))
		}
		want := lines("--workers=1", "--lateness=1d")
		for _, workers := range []string{"--workers=1", "--workers=3"} {
			if got := lines(workers); !slices.Equal(got, want) {
				t.Errorf("seed %d, %s: %d lines, want %d; it ends\n%s\nwant\n%s", seed, workers, len(got), len(want), got[len(got)-1], want[len(want)-1])
			}
		}
	}
}

func TestScanPrintsNoAlertOfAFileThatFailsAtItsEnd(t *testing.T) {
	res := execute(t, strings.Repeat("a b 1700000000\n", 100_000)+"a b never\n", "scan", "-", "--match", "(a)-->(b)", "--within", "1s", "--strict", "--workers=2")
	if res.code != exitFailure || res.stdout != "" {
		t.Errorf("exit %d with %d bytes of alerts", res.code, len(res.stdout))
	}
}

func TestScanMatchesLateRowsWithinTheAllowance(t *testing.T) {
	const rows = "a b 1700000000\nc a 1700000100\nx y 1700000200\nb c 1700000050\n"
	for allowed, want := range map[string]string{"5m": `"late":true`, "2m": "late: 2m30s older", "0s": "late: 2m30s older"} {
		res := execute(t, rows, "scan", "-", "--match", "(a)-->(b)-->(c)-->(a)", "--within", "1h", "--lateness", "0s", "--allowed-lateness", allowed)
		if !strings.Contains(res.stdout+res.stderr, want) {
			t.Errorf("with %s allowed, no %s in %+v", allowed, want, res)
		}
	}
}

// A cancelOn ends a command when it writes a text.
type cancelOn struct {
	text   string
	cancel func()
	strings.Builder
}

func (c *cancelOn) Write(p []byte) (int, error) {
	if strings.Contains(string(p), c.text) {
		c.cancel()
	}
	return c.Builder.Write(p)
}

func TestScanNamesASlowRuleAndStopsInsideIt(t *testing.T) {
	random, rows := rand.New(rand.NewPCG(1, 0)), "src,dst,time,amount\n"
	for i := range 1000 {
		rows += fmt.Sprintf("a%d,a%d,%d,%d\n", random.IntN(12), random.IntN(12), 1_700_000_000+i, random.IntN(1e6))
	}
	rules := scanFile(t, "rules.yaml", "rules:\n- {name: quick, match: (a)-->(b)-->(a), within: 1h}\n"+
		"- {name: endless, match: '(a)-[p]->{7,9}(a)', within: 1h, order: any, where: sum(p.amount) % 100000007 == 17}\n")
	ctx, cancel := context.WithCancel(t.Context())
	root, stderr := newRootCommand(), &cancelOn{text: "is slow", cancel: cancel}
	root.SetArgs([]string{"scan", scanFile(t, "edges.csv", rows), "--rules", rules, "--count"})
	root.SetOut(io.Discard)
	root.SetErr(stderr)
	if code := exitCode(ctx, root); code != exitFailure || !strings.Contains(stderr.String(), "Rule endless is slow") || !strings.HasSuffix(stderr.String(), "weir: interrupted\n") {
		t.Errorf("exit %d with\n%s", code, stderr)
	}
}
