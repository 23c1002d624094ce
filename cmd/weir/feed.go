package main

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/weir/weir/ingest"
	"github.com/weir/weir/ingest/kafka"
	"github.com/weir/weir/internal/wait"
	"github.com/weir/weir/window"
)

type feedFlags struct {
	input      inputFlags
	speed      float64
	partitions int
	key        string
}

func newFeedCommand() *cobra.Command {
	var f feedFlags
	cmd := &cobra.Command{
		Use:   "feed FILE...",
		Short: "Produce files of edges to a Kafka topic",
		Long: `Produce files of edges to a topic as JSON, sorted by time, with all their columns.
Each edge has the id that weir scan gives it, so weir run raises the same alerts.

` + inputHelp,
		Example: `  weir feed payments.csv --kafka localhost:9092 --topic payments
  weir feed payments.csv --topic payments --speed 3600
  weir feed tenants.parquet --topic payments --partitions 8 --key tenant`,
		Args: needFiles,
		RunE: f.run,
	}
	addKafkaFlags(cmd)
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.IntVar(&f.partitions, "partitions", 1, "the partitions to create the topic with, if it is missing; 0 does not create it")
	flags.Float64Var(&f.speed, "speed", 0, "replay this many times faster than the edges happened (default: at once)")
	flags.StringVar(&f.key, "key", "", "the `attribute` that picks the partition, or src or dst (default: the time)")
	f.input.register(cmd)
	addConfigFlag(cmd)
	return cmd
}

func (f *feedFlags) run(cmd *cobra.Command, paths []string) error {
	if f.speed < 0 || math.IsNaN(f.speed) || f.partitions < 0 {
		return usagef("--speed and --partitions must not be negative")
	}
	cfg, err := loadConfig(cmd)
	if err != nil {
		return err
	}
	topics := cfg.Topics()
	if len(topics) > 1 {
		return usagef("the configuration has several topics; choose one with --topic")
	}
	reading, err := f.input.options(cmd, cfg, nil)
	if err != nil {
		return err
	}
	reading.AllFields, reading.Keep = true, slices.Sorted(maps.Keys(reading.Mapping.Attributes))
	if f.key != "" && f.key != "src" && f.key != "dst" {
		reading.Attributes = []string{f.key}
	}
	cluster, err := cfg.Kafka.Cluster()
	if err != nil {
		return err
	}
	// A wrong address should not have to wait for a long sort to be noticed.
	producer, err := kafka.NewProducer(cmd.Context(), cluster, topics[0].Name, f.partitions)
	if err != nil {
		return err
	}
	defer producer.Close()

	feeder := &feeder{flags: f, producer: producer, report: newReadReport(cmd)}
	summary, err := readEdges(cmd, paths, reading, feeder.report, func(edges []window.Edge) error { return feeder.feed(cmd.Context(), edges) })
	if err != nil && feeder.sent > 0 {
		return fmt.Errorf("%w (after %s had been produced)", err, counted(feeder.sent, "edge"))
	}
	if err != nil {
		return err
	}
	feeder.report.summarize("Fed", summary, fmt.Sprintf(" to %s, which has %s", topics[0].Name, counted(producer.Partitions(), "partition")))
	return nil
}

// A feeder produces edges, each no sooner than the speed allows.
type feeder struct {
	flags    *feedFlags
	producer *kafka.Producer
	report   *readReport

	// started is when the replay began by the clock, and origin is the time of its first edge.
	started, origin time.Time
	messages        []kafka.Message
	sent, newest    int64
}

func (f *feeder) feed(ctx context.Context, edges []window.Edge) error {
	if f.started.IsZero() {
		f.started, f.origin = time.Now(), time.Unix(0, edges[0].Time)
	}
	for len(edges) > 0 {
		if delay := f.untilDue(&edges[0]); delay > 0 {
			if err := wait.Sleep(ctx, min(delay, redrawEvery)); err != nil {
				return err
			}
		}
		for f.messages = f.messages[:0]; len(edges) > 0 && f.untilDue(&edges[0]) <= 0; edges = edges[1:] {
			f.messages = append(f.messages, f.message(&edges[0]))
			f.newest = edges[0].Time
		}
		if err := f.producer.Produce(ctx, f.messages); err != nil {
			return err
		}
		f.sent += int64(len(f.messages))
		f.report.working("Feeding", f.sent, func() string { return "up to " + utcTime(f.newest) })
	}
	return nil
}

func (f *feeder) untilDue(e *window.Edge) time.Duration {
	if f.flags.speed == 0 {
		return 0
	}
	const longest = 1 << 62 // a very low speed must not overflow
	return time.Duration(min(float64(time.Unix(0, e.Time).Sub(f.origin))/f.flags.speed, longest)) - time.Since(f.started)
}

func (f *feeder) message(e *window.Edge) kafka.Message {
	r := ingest.Encode(*e)
	if f.flags.key != "" {
		r.Key = append(r.Key[:0], fieldOf(e, f.flags.key)...) // edges without the attribute share a partition
	}
	return kafka.Message{Key: r.Key, Value: r.Value, Headers: r.Headers}
}
