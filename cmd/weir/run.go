package main

import (
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/weir/weir/internal/config"
	"github.com/weir/weir/internal/service"
)

func newRunCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "run",
		Short: "Match the edges of a Kafka topic, and publish alerts to NATS",
		Long: `Match the edges of a Kafka topic, and publish each alert once to JetStream.

Weir keeps nothing on disk: it goes on from its consumer group's checkpoint.
Start the same command again for a standby, or with --shards or --graph partition
to share the work. It waits for a broker that is away.

The rules are reloaded when their files change, and on SIGHUP. SIGINT and SIGTERM
finish what has been read, and exit 0.`,
		Example: `  weir run --rules rules/ --kafka localhost:9092 --topic payments
  weir run --config weir.yaml --from latest
  weir run --config weir.yaml --shards 4`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return runService(cmd) },
	}
	addConfigFlag(cmd)
	addRulesFlag(cmd)
	addKafkaFlags(cmd)
	addNATSFlags(cmd)
	addHTTPFlag(cmd)
	bindFlag(cmd, "group", "kafka.group", "the `name` of the consumer group, which keeps the checkpoint")
	bindFlag(cmd, "from", "kafka.from", "where a new group starts to alert: earliest, latest or an event `time`")
	bindFlag(cmd, "lateness", "lateness", "how long an edge waits for older ones")
	bindFlag(cmd, "allowed-lateness", "allowed_lateness", "how late an edge may be, and still be matched")
	bindFlag(cmd, "recent", "recent", "how far back every edge is kept, for drafts and new rules")
	bindFlag(cmd, "graph", "graph", "the `unit` that makes one graph: topic or partition")
	bindFlag(cmd, "shards", "shards", "how many instances can share the matching of one graph")
	completeWith(cmd, "from", "earliest", "latest")
	completeWith(cmd, "graph", config.GraphTopic, config.GraphPartition)
	return cmd
}

func runService(cmd *cobra.Command) error {
	// Until it is caught, SIGHUP ends the process.
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	defer close(hangups)
	defer signal.Stop(hangups)

	cfg, err := loadConfig(cmd)
	if err != nil {
		return err
	}
	if len(cfg.Rules) == 0 {
		return usagef("name the rules with --rules, or in a configuration file")
	}
	log := newLogger(cmd, cfg)
	svc, err := service.New(service.Options{Config: cfg, Logger: log})
	if err != nil {
		return err
	}
	web, err := serveHTTP(cfg, cfg.IsSet("http.listen"), svc, log)
	if err != nil {
		return err
	}
	defer web.Close()
	go func() {
		for range hangups {
			svc.Reload()
		}
	}()
	return svc.Run(cmd.Context())
}
