package main

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/spf13/cobra"

	"github.com/weir/weir/sink"
)

const (
	exitFailure = 1
	exitUsage   = 2
)

// errReported ends a command with exit 1 when it has already said why.
var errReported = errors.New("failed")

// A usageError is a mistake on the command line.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "weir",
		Short: "Find temporal graph patterns in a stream of edges",
		Long: `Weir finds temporal graph patterns, such as money that goes round in a ring.
It reads edges from Kafka or a file, and publishes alerts to NATS JetStream.

Each flag can also be set by a variable: --log-level by WEIR_LOG_LEVEL.
Flags beat variables, and variables beat the configuration file.`,
		Example: `  weir demo
  weir scan payments.csv --match '(a)-->(b)-->(c)-->(a)' --within 1h
  weir run --rules rules/ --kafka localhost:9092 --topic payments
  weir tail`,
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	addGroup(root, "Try it:", newDemoCommand(), newScanCommand())
	addGroup(root, "Write rules:", newCheckCommand(), newExplainCommand(), newTestCommand())
	addGroup(root, "Learn from labels:", newEvalCommand(), newFeaturesCommand())
	addGroup(root, "Run on Kafka and NATS:", newFeedCommand(), newBackfillCommand(), newRunCommand(), newTailCommand(), newForwardCommand())
	root.AddCommand(newVersionCommand())
	addLogFlags(root)
	return root
}

// addGroup adds commands that the help lists under a title.
func addGroup(root *cobra.Command, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title})
	for _, cmd := range commands {
		cmd.GroupID = title
		root.AddCommand(cmd)
	}
}

// exitCode runs the command line, reports its error, and returns 0, 1 or 2.
func exitCode(ctx context.Context, root *cobra.Command) int {
	// Whatever cobra refuses before a command starts is wrong usage.
	started := false
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		err := errors.Join(setFlagsFromEnvironment(cmd), cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups())
		started = err == nil
		return err
	}
	root.SetFlagErrorFunc(suggestFlag)

	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	if errors.Is(err, errReported) {
		return exitFailure
	}
	stderr := root.ErrOrStderr()
	fmt.Fprintln(stderr, errorText(err))
	if _, wrongUsage := errors.AsType[usageError](err); started && !wrongUsage {
		return exitFailure
	}
	fmt.Fprintf(stderr, "Run '%s --help' for usage.\n", cmd.CommandPath())
	return exitUsage
}

var startsWithPosition = regexp.MustCompile(`^\S+:\d+:\d+: `)

// errorText makes an error safe for a terminal, since it may quote input.
func errorText(err error) string {
	lines := strings.Split(strings.TrimRight(err.Error(), "\n"), "\n")
	for i, line := range lines {
		cells := strings.Split(line, "\t")
		for j, cell := range cells {
			cells[j] = sink.Printable(cell)
		}
		lines[i] = strings.Join(cells, "\t")
	}
	if startsWithPosition.MatchString(lines[0]) {
		return strings.Join(lines, "\n") // as a compiler prints them, for editors to follow
	}
	return "weir: " + strings.Join(lines, "\n")
}
