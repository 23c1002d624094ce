package main

import (
	"context"
	"math"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/ingest/file"
	"github.com/weir/weir/ingest/kafka"
	"github.com/weir/weir/internal/config"
	"github.com/weir/weir/internal/demo"
	"github.com/weir/weir/sink"
	"github.com/weir/weir/window"
)

const produceHint = `Produce with kcat -P, one edge a line and in time order, such as:
  {"src": "ann", "dst": "bob", "time": "2026-03-01T09:30:00Z", "amount": 25000}
  {"src": "bob", "dst": "cy", "time": "2026-03-01T09:32:00Z", "amount": 24800}

`

// A demoSource fills the demo's topic.
type demoSource struct {
	description string
	produce     func(context.Context, *kafka.Producer) error
}

func (s demoSource) run(ctx context.Context, cfg *config.Config) error {
	producer, err := kafka.NewProducer(ctx, kafka.Cluster{Brokers: cfg.Kafka.Brokers}, cfg.Kafka.Topic, 0)
	if err != nil {
		return err
	}
	defer producer.Close()
	return s.produce(ctx, producer)
}

// addFileFlags adds the flags for replaying files, and notes their names in f.fileFlags.
func (f *demoFlags) addFileFlags(cmd *cobra.Command) {
	others := pflag.NewFlagSet("", pflag.ContinueOnError)
	others.AddFlagSet(cmd.Flags())
	cmd.Flags().Float64Var(&f.feed.speed, "speed", 0, "replay files this many times faster than their edges happened (default: at once)")
	f.feed.input.register(cmd)
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		if others.Lookup(flag.Name) == nil {
			f.fileFlags = append(f.fileFlags, flag.Name)
		}
	})
}

// source returns the source that the command line asks for.
func (f *demoFlags) source(cmd *cobra.Command, cfg *config.Config, rules []*detector.Rule, paths []string) (demoSource, error) {
	switch fileFlag := slices.IndexFunc(f.fileFlags, cmd.Flags().Changed); {
	case f.feed.speed < 0 || math.IsNaN(f.feed.speed):
		return demoSource{}, usagef("--speed must not be negative")
	case f.noTraffic && len(paths) > 0:
		return demoSource{}, usagef("--no-traffic cannot be used with a file")
	case fileFlag >= 0 && len(paths) == 0:
		return demoSource{}, usagef("--%s needs a file to replay", f.fileFlags[fileFlag])
	case f.noTraffic:
		return demoSource{"what you produce", func(context.Context, *kafka.Producer) error {
			cmd.PrintErr(produceHint)
			return nil
		}}, nil
	case len(paths) == 0:
		return demoSource{"made-up payments with planted fraud", f.generate}, nil
	}
	reading, err := f.feed.input.options(cmd, cfg, rules)
	return demoSource{sink.Printable(strings.Join(paths, ", ")), func(ctx context.Context, producer *kafka.Producer) error {
		return f.replay(ctx, cmd, producer, paths, reading)
	}}, err
}

func (f *demoFlags) generate(ctx context.Context, producer *kafka.Producer) error {
	return demo.Play(ctx, f.seed, func(batch []demo.Payment) error {
		messages := make([]kafka.Message, len(batch))
		for i := range batch {
			messages[i] = kafka.Message{Key: []byte(batch[i].Src), Value: batch[i].AppendJSON(nil)}
		}
		return producer.Produce(ctx, messages)
	})
}

func (f *demoFlags) replay(ctx context.Context, cmd *cobra.Command, producer *kafka.Producer, paths []string, reading file.Options) error {
	reading.AllFields = true // for rules that are added while the demo runs
	report := newReadReport(cmd)
	report.terminal = false // a line of progress would run into the alerts
	feeder := &feeder{flags: &f.feed, producer: producer, report: report}
	summary, err := readEdges(cmd, paths, reading, report, func(edges []window.Edge) error { return feeder.feed(ctx, edges) })
	if err == nil {
		report.summarize("Fed", summary, "; the demo runs on")
	}
	return err
}
