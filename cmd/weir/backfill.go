package main

import (
	"errors"
	"fmt"
	"runtime"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/weir/weir/internal/config"
	"github.com/weir/weir/internal/rulefile"
	"github.com/weir/weir/internal/service"
	"github.com/weir/weir/window"
)

type backfillFlags struct {
	input     inputFlags
	until     timeValue
	partition uint16
	replace   bool
}

func newBackfillCommand() *cobra.Command {
	var f backfillFlags
	cmd := &cobra.Command{
		Use:   "backfill FILE...",
		Short: "Fill the histories from an export, for weir run to start from",
		Long: `Fill the rules' histories from an export, and store them in NATS as a snapshot.

weir run then starts from it, and alerts on the topic's edges from where the
export ends. Earlier edges of the topic are taken to be in the export, so one that
is in both counts once. Give both commands the same configuration and rules.

` + inputHelp,
		Example: `  weir backfill last-90-days.parquet --config weir.yaml
  weir backfill export.csv --rules rules/ --group weir --until 2026-03-01`,
		Args: needFiles,
		RunE: f.run,
	}
	cmd.Flags().SortFlags = false
	addConfigFlag(cmd)
	addRulesFlag(cmd)
	addNATSFlags(cmd)
	bindFlag(cmd, "group", "kafka.group", "the `name` of the service's consumer group")
	bindFlag(cmd, "graph", "graph", "the `unit` that makes one graph: topic or partition")
	cmd.Flags().Uint16Var(&f.partition, "partition", 0, "with --graph partition, the `number` of the one whose edges these are")
	cmd.Flags().Var(&f.until, "until", "leave the edges from this time on to the topic")
	cmd.Flags().BoolVar(&f.replace, "replace", false, "take the place of the group's snapshots; stop the service first")
	f.input.register(cmd)
	return cmd
}

func (f *backfillFlags) run(cmd *cobra.Command, paths []string) error {
	cfg, err := loadConfig(cmd)
	switch {
	case err != nil:
		return err
	case len(cfg.Rules) == 0:
		return usagef("name the rules with --rules, or in a configuration file")
	case (cfg.Graph == config.GraphPartition) != cmd.Flag("partition").Changed:
		return usagef("--partition goes with --graph partition: each partition is then filled from an export of its own")
	}
	set, err := rulefile.Load(cfg.RulePaths()...)
	if err != nil {
		return err
	}
	backfill, err := service.NewBackfill(cfg, set.Rules, int(f.partition), newLogger(cmd, cfg))
	if err != nil {
		return err
	}
	if exists, err := backfill.HasSnapshot(cmd.Context()); err != nil {
		return err
	} else if exists && !f.replace {
		return fmt.Errorf("group %q already has a snapshot; to give up the histories in it, stop the service and add --replace", cfg.Kafka.Group)
	}
	reading, err := f.input.options(cmd, cfg, set.Rules)
	if err != nil {
		return err
	}
	reading.Workers = runtime.GOMAXPROCS(0)

	report, taken, last := newReadReport(cmd), int64(0), int64(0)
	summary, err := readEdges(cmd, paths, reading, report, func(edges []window.Edge) error {
		if edges = f.beforeUntil(edges); len(edges) == 0 {
			return nil
		}
		taken, last = taken+int64(len(edges)), edges[len(edges)-1].Time
		report.working("Filling", taken, func() string { return "up to " + utcTime(last) })
		return backfill.Append(edges)
	})
	switch {
	case err != nil:
		return err
	case taken == 0:
		return errors.New("the export has no edge to fill the histories with")
	case time.Until(time.Unix(0, last)) > cfg.MaxFuture:
		return fmt.Errorf("the export has an edge dated %s, and the service would ignore the topic until then; cut it off with --until", utcTime(last))
	}
	report.summarize("Read", summary, "")
	saved, err := backfill.Save(cmd.Context())
	if err != nil {
		return err
	}
	for _, h := range backfill.Histories() {
		report.say(describeHistory(&h))
	}
	report.say(fmt.Sprintf("Saved %s in %s, for group %s. weir run will alert on the topic's edges from %s UTC on.",
		counted(saved.Bytes, "byte"), cfg.SnapshotBucket(), cfg.Kafka.Group, utcTime(last)))
	return nil
}

func (f *backfillFlags) beforeUntil(edges []window.Edge) []window.Edge {
	if f.until.IsZero() {
		return edges
	}
	if end := slices.IndexFunc(edges, func(e window.Edge) bool { return !f.until.isAfter(e.Time) }); end >= 0 {
		return edges[:end]
	}
	return edges
}

func describeHistory(h *service.HistoryStatus) string {
	const hoursADay = 24
	text := fmt.Sprintf("%s reaches back %.1f of %.1f days", h.Name, h.Reach.Hours()/hoursADay, h.Within.Hours()/hoursADay)
	if h.WarmingUp {
		text += "; it is still warming up"
	}
	return text + "."
}
