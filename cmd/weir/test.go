package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/weir/weir/internal/rulefile"
	"github.com/weir/weir/internal/ruletest"
	"github.com/weir/weir/sink"
)

func newTestCommand() *cobra.Command {
	var verbose bool
	cmd := &cobra.Command{
		Use:   "test PATH...",
		Short: "Run unit tests for rules",
		Long: `Run the rule tests in files, or in the *_test.yaml files of folders.

The tests for NAME.yaml are in NAME_test.yaml. Each gives a few edges and all
the alerts that they must raise:

  tests:
    - name: the money comes back
      edges:
        - {src: a, dst: b, time: 0s, amount: 8000}
        - {src: b, dst: c, time: 1h, amount: 7800}
        - {src: c, dst: a, time: 2h, amount: 7500}
      alerts:
        - {rule: round-trip, nodes: {origin: a}}`,
		Example: `  weir test configs/rules
  weir test -v rules/round-trip_test.yaml`,
		RunE: func(cmd *cobra.Command, paths []string) error { return runRuleTests(cmd.OutOrStdout(), paths, verbose) },
	}
	cmd.Flags().BoolVarP(&verbose, "verbose", "v", false, "list the tests that pass too")
	return cmd
}

func runRuleTests(out io.Writer, paths []string, verbose bool) error {
	if len(paths) == 0 {
		return usagef("name a test file, or a folder of them")
	}
	files, err := rulefile.FindTests(paths...)
	if err != nil {
		return err
	}
	var ran, failed, broken int
	for _, file := range files {
		file = ruletest.TestsOf(file)
		results, err := ruletest.Run(file)
		if err != nil {
			broken++
			fmt.Fprintf(out, "FAIL  %s\n%s\n", sink.Printable(file), errorText(err))
			continue
		}
		ran += len(results)
		failed += reportRuleTests(out, sink.Printable(file), results, verbose)
	}
	fmt.Fprintf(out, "\n%d passed, %d failed", ran-failed, failed)
	if broken > 0 {
		fmt.Fprintf(out, ", %s could not be run", counted(broken, "file"))
	}
	fmt.Fprintln(out)
	if failed+broken > 0 {
		return errReported
	}
	return nil
}

// reportRuleTests returns how many of a file's tests failed.
func reportRuleTests(out io.Writer, file string, results []ruletest.Result, verbose bool) (failed int) {
	for _, r := range results {
		status := "ok"
		if len(r.Failure) > 0 {
			status = "FAIL"
			failed++
		}
		if verbose || len(r.Failure) > 0 {
			fmt.Fprintf(out, "%-4s  %s:%d: %s\n", status, file, r.Line, sink.Printable(r.Name))
		}
		for _, line := range r.Failure {
			fmt.Fprintf(out, "      %s\n", sink.Printable(line))
		}
	}
	if failed == 0 && !verbose {
		fmt.Fprintf(out, "ok    %s  %s\n", file, counted(len(results), "test"))
	}
	return failed
}
