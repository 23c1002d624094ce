package main

import (
	"github.com/spf13/cobra"

	"github.com/weir/weir/internal/cases"
	"github.com/weir/weir/internal/tail"
)

func newTailCommand() *cobra.Command {
	var options tail.Options
	cmd := &cobra.Command{
		Use:   "tail",
		Short: "Print alerts from NATS as they arrive",
		Long: `Print alerts from the JetStream stream as they arrive, until interrupted.

On a terminal they are text, with the notices that say when alerts may be
missing. Elsewhere they are JSON Lines, as published, and only alerts.

With --cases, a case is printed whole once it has stopped growing for two seconds,
and again if it grows again. Filters then choose the cases with such an alert.`,
		Example: `  weir tail
  weir tail --since 1h --severity high
  weir tail --all --no-follow --rule round-trip > alerts.jsonl
  weir tail --cases --tag aml
  weir tail --rejected --nats nats://nats.internal:4222`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return runTail(cmd, options) },
	}
	flags := cmd.Flags()
	flags.BoolVar(&options.All, "all", false, "start at the oldest alert in the stream")
	flags.Var((*sinceValue)(&options.Since), "since", "start at alerts published at a `time`, or a duration ago")
	flags.BoolVar(&options.NoFollow, "no-follow", false, "print what the stream holds and exit")
	flags.IntVarP(&options.Limit, "limit", "n", 0, "exit after `N` messages")
	flags.StringSliceVar(&options.Filter.Rules, "rule", nil, "only the alerts of the rule with this `name`; may be repeated")
	flags.StringSliceVar(&options.Filter.Tags, "tag", nil, "only the alerts with this `tag`; may be repeated")
	choiceFlag(cmd, "severity", "", "only alerts of at least this `level`: low, medium, high or critical", cases.Severities...)
	flags.BoolVar(&options.Cases, "cases", false, "print cases in the place of alerts: those that share an edge are one")
	flags.BoolVar(&options.Shadow, "shadow", false, "print shadow alerts too: those of shadow rules, and those over a cap")
	flags.BoolVar(&options.Notices, "notices", false, "print notices too, even as JSON")
	flags.BoolVar(&options.Rejected, "rejected", false, "print rejected records too, starting with those that are stored")
	cmd.MarkFlagsMutuallyExclusive("all", "since")
	cmd.MarkFlagsMutuallyExclusive("cases", "shadow")
	addConfigFlag(cmd)
	addNATSFlags(cmd)
	addOutputFlags(cmd)
	return cmd
}

func runTail(cmd *cobra.Command, o tail.Options) error {
	if o.Limit < 0 {
		return usagef("--limit must not be negative")
	}
	cfg, err := loadConfig(cmd)
	if err != nil {
		return err
	}
	printer := newPrinter(cmd)
	o.Logger = newLogger(cmd, cfg)
	at, disconnect, err := connectToAlerts(&cfg.NATS, o.Logger)
	if err != nil {
		return err
	}
	defer disconnect()

	o.Filter.MinSeverity = flagText(cmd, "severity")
	o.All = o.All || o.NoFollow && o.Since.IsZero()
	o.Notices = o.Notices || printer.Style().Text && !cmd.Flag("notices").Changed
	if !o.All && o.Since.IsZero() && isTerminal(cmd.ErrOrStderr()) {
		cmd.PrintErrf("Waiting for new alerts in %s at %s. --all shows the stored ones too.\n\n", at.Stream, at.JetStream.Conn().ConnectedAddr())
	}
	return tail.Follow(cmd.Context(), at, o, printer)
}
