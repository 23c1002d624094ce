package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/weir/weir/configs"
	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/config"
	"github.com/weir/weir/internal/embedded"
	"github.com/weir/weir/internal/service"
	"github.com/weir/weir/internal/tail"
	"github.com/weir/weir/internal/wait"
)

const (
	demoPartitions = 4
	// demoLateness accepts a record that is typed by hand, with its time in whole seconds.
	demoLateness = 2 * time.Second
)

type demoFlags struct {
	feed                feedFlags
	duration            time.Duration
	noTraffic           bool
	seed                uint64
	kafkaPort, natsPort uint16
	// fileFlags names the flags that mean nothing without a file.
	fileFlags []string
}

func newDemoCommand() *cobra.Command {
	var f demoFlags
	cmd := &cobra.Command{
		Use:   "demo [FILE...]",
		Short: "Watch Weir catch fraud, with nothing to install",
		Long: `Start a Kafka-protocol broker and a NATS server on loopback, run the service
between them, and show its alerts as a subscriber gets them.

It makes up payments with fraud planted in them, or replays files as weir feed
would. It runs the built-in rule pack, unless --rules or --match gives others.
It keeps nothing when it ends.`,
		Example: `  weir demo
  weir demo --rules my-rules.yaml --no-traffic --kafka-port 19092 --nats-port 14222
  weir demo payments.csv --attr 'amount=Amount Paid'
  weir demo emails.txt --match '(a)-->(b)-->(c)-->(a)' --within 1h --speed 86400`,
		RunE: f.run,
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	durationFlag(cmd, &f.duration, "duration", "end after this long (default: when interrupted)")
	flags.BoolVar(&f.noTraffic, "no-traffic", false, "produce nothing, and leave that to you")
	flags.Uint64Var(&f.seed, "seed", 1, "the `number` that chooses the payments")
	flags.Uint16Var(&f.kafkaPort, "kafka-port", embedded.KafkaPort, "the broker's `port`, or 0 for any; the default gives way if it is taken")
	flags.Uint16Var(&f.natsPort, "nats-port", embedded.NATSPort, "the `port` of NATS, likewise")
	addHTTPFlag(cmd)
	addRuleFlags(cmd)
	addOutputFlags(cmd)
	output := cmd.Flag("output")
	output.DefValue, _ = "text", output.Value.Set("text") // a demo is for people, even through a pipe
	f.addFileFlags(cmd)
	return cmd
}

func (f *demoFlags) run(cmd *cobra.Command, paths []string) error {
	given, err := loadConfig(cmd)
	if err != nil {
		return err
	}
	rules, err := demoRules(cmd, given)
	if err != nil {
		return err
	}
	source, err := f.source(cmd, given, rules, paths)
	if err != nil {
		return err
	}
	cfg := demoConfig(given)
	kafka, err := embedded.StartKafka(embedded.KafkaOptions{Port: int(f.kafkaPort)})
	if err != nil {
		return err
	}
	defer kafka.Stop()
	// The default retention of a week is shorter than the pack's window.
	if err := kafka.Cluster().CreateTopic(cfg.Kafka.Topic, demoPartitions, map[string]string{"retention.ms": "-1"}); err != nil {
		return fmt.Errorf("creating the demo's topic: %w", err)
	}
	nats, err := embedded.StartNATS(embedded.NATSOptions{Port: int(f.natsPort)})
	if err != nil {
		return err
	}
	defer nats.Close()
	cfg.Kafka.Brokers, cfg.NATS.URL = kafka.Addrs(), nats.URL()
	if err := errors.Join(checkPort(cmd, "kafka-port", kafka.Addrs()[0]), checkPort(cmd, "nats-port", nats.URL())); err != nil {
		return err
	}

	options := service.Options{Config: cfg, Rules: rules, Logger: newLogger(cmd, cfg)}
	if len(cfg.Rules) > 0 && flagText(cmd, "match") == "" {
		options.Rules = nil // the service then loads them itself, and reloads them when they change
	}
	svc, err := service.New(options)
	if err != nil {
		return err
	}
	web, err := serveHTTP(cfg, given.IsSet("http.listen"), svc, options.Logger)
	if err != nil {
		return err
	}
	defer web.Close()
	printDemoBanner(cmd, cfg, source.description, len(rules), web.URL())
	if len(paths) == 0 && !f.noTraffic && web.URL() != "" && isTerminal(cmd.ErrOrStderr()) {
		defer keepShowing(cmd, "See these alerts drawn at "+web.URL()+"\n")()
	}
	return f.play(cmd, cfg, svc, source)
}

// checkPort fails if a flag asked for a port, and the broker had to take another.
func checkPort(cmd *cobra.Command, name, address string) error {
	flag := cmd.Flag(name)
	port := flag.Value.String()
	if wasAsked := flag.Changed || port != flag.DefValue; !wasAsked || port == "0" || strings.HasSuffix(address, ":"+port) {
		return nil
	}
	return fmt.Errorf("--%s: port %s is taken, or may not be used", name, port)
}

// demoRules returns the rules that the flags ask for, or else the pack.
func demoRules(cmd *cobra.Command, cfg *config.Config) ([]*detector.Rule, error) {
	if len(cfg.Rules) > 0 || slices.ContainsFunc(ruleKeys[:], func(key string) bool { return flagText(cmd, key) != "" }) {
		return rulesFromFlags(cmd, cfg)
	}
	return configs.Pack()
}

// demoConfig starts from the defaults, so that variables which point at someone's
// real brokers have no effect.
func demoConfig(given *config.Config) *config.Config {
	cfg := config.Default()
	cfg.Rules, cfg.Keep, cfg.HTTP, cfg.Log, cfg.Lateness = given.Rules, given.Keep, given.HTTP, given.Log, demoLateness
	if !given.IsSet("log.level") {
		cfg.Log.Level = slog.LevelWarn
	}
	return cfg
}

// play runs the source, the service and a subscriber until the demo is to end.
func (f *demoFlags) play(cmd *cobra.Command, cfg *config.Config, svc *service.Service, source demoSource) error {
	printer := newPrinter(cmd)
	alerts, disconnect, err := connectToAlerts(&cfg.NATS, newLogger(cmd, cfg))
	if err != nil {
		return err
	}
	defer disconnect()

	ctx, stop := context.WithCancel(cmd.Context())
	defer stop()
	if f.duration > 0 {
		defer time.AfterFunc(f.duration, stop).Stop()
	}
	group, running := errgroup.WithContext(ctx)
	cmd.SetContext(running)
	group.Go(func() error { return svc.Run(running) })
	group.Go(func() error {
		if err := source.run(running, cfg); running.Err() == nil {
			return err
		}
		return nil
	})
	group.Go(func() error {
		text := printer.Style().Text
		return tail.Follow(running, alerts, tail.Options{All: true, Shadow: true, Notices: text, Rejected: text}, printer)
	})
	return group.Wait()
}

func printDemoBanner(cmd *cobra.Command, cfg *config.Config, source string, rules int, consoleURL string) {
	broker := cfg.Kafka.Brokers[0]
	cmd.PrintErrf("Weir is running %s on %s. Ctrl+C ends it.\n\n", counted(rules, "rule"), source)
	if consoleURL != "" {
		cmd.PrintErrf("  Console  %s\n", consoleURL)
	}
	cmd.PrintErrf("  Kafka    %-22s kcat -b %s -t %s -C\n", broker, broker, cfg.Kafka.Topic)
	cmd.PrintErrf("  NATS     %-22s nats -s %s sub '%s.alerts.>'\n\n", cfg.NATS.URL, strings.TrimPrefix(cfg.NATS.URL, "nats://"), cfg.NATS.Prefix)
}

// keepShowing repeats a line that alerts would otherwise scroll out of sight.
func keepShowing(cmd *cobra.Command, line string) (stop func()) {
	ctx, stop := context.WithCancel(cmd.Context())
	go func() {
		for wait.Sleep(ctx, 10*time.Second) == nil {
			cmd.PrintErrln(line)
		}
	}()
	return stop
}
