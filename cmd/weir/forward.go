package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/spf13/cobra"

	"github.com/weir/weir/internal/alertstream"
	"github.com/weir/weir/internal/cases"
	"github.com/weir/weir/internal/config"
	"github.com/weir/weir/internal/forward"
	"github.com/weir/weir/internal/wait"
	"github.com/weir/weir/sink"
)

type forwardFlags struct{ undelivered, resend bool }

func newForwardCommand() *cobra.Command {
	var f forwardFlags
	cmd := &cobra.Command{
		Use:   "forward",
		Short: "Deliver alerts or cases to a webhook",
		Long: `Deliver alerts or cases from the stream to a webhook, each at least once.

JetStream keeps the forwarder's place under its name, so a restart loses nothing.
Give each receiver a name of its own. A receiver that is down is waited for, and
what it refuses for good is kept for --undelivered and --resend.

Requests are signed as Standard Webhooks if WEIR_FORWARD_SECRET is set. A URL that
is itself a secret, as Slack's are, belongs in WEIR_FORWARD_URL.`,
		Example: `  weir forward --name tickets --url https://tickets.example.com/weir --cases
  weir forward --name chat --payload slack --severity high --console-url https://weir.example.com
  weir forward --name tickets --undelivered
  weir forward --config weir.yaml --resend`,
		Args: cobra.NoArgs,
		RunE: f.run,
	}
	// These are --start and --listen, not --from and --http as in weir run. A flag's name
	// gives its variable, and WEIR_FROM set for the service must not affect a forwarder.
	flags := cmd.Flags()
	flags.SortFlags = false
	bindFlag(cmd, "name", "forward.name", "the `name` under which the forwarder's place is kept")
	bindFlag(cmd, "url", "forward.url", "the `URL` of the webhook")
	bindFlag(cmd, "payload", "forward.payload", "the `form` of each request: json or slack")
	bindFlag(cmd, "console-url", "forward.console_url", "the `URL` at which people reach the console, for links")
	bindFlag(cmd, "cases", "forward.cases", "send a case when it opens and when it has gone quiet, and not each alert")
	bindFlag(cmd, "quiet", "forward.quiet", "how long a case must gain no alert to be sent again")
	bindFlag(cmd, "rule", "forward.rules", "only the alerts of the rule with this `name`; may be repeated")
	bindFlag(cmd, "tag", "forward.tags", "only the alerts with this `tag`; may be repeated")
	bindFlag(cmd, "severity", "forward.severity", "only alerts of at least this `level`: low, medium, high or critical")
	bindFlag(cmd, "start", "forward.start", "where a new name starts: latest, earliest or the `time` of publishing")
	bindFlag(cmd, "listen", "forward.listen", "the `address` for metrics and probes (default: none)")
	flags.BoolVar(&f.undelivered, "undelivered", false, "print what the receiver has refused, and exit")
	flags.BoolVar(&f.resend, "resend", false, "send again what the receiver has refused, and exit")
	cmd.MarkFlagsMutuallyExclusive("undelivered", "resend")
	completeWith(cmd, "payload", config.PayloadJSON, config.PayloadSlack)
	completeWith(cmd, "severity", cases.Severities...)
	completeWith(cmd, "start", "earliest", "latest")
	addConfigFlag(cmd)
	addNATSFlags(cmd)
	return cmd
}

func (f *forwardFlags) run(cmd *cobra.Command, _ []string) error {
	cfg, err := loadConfig(cmd)
	switch {
	case err != nil:
		return err
	case cfg.Forward.Name == "":
		return usagef("give the forwarder a --name, under which its place is kept; each receiver needs its own")
	case cfg.Forward.URL.Reveal() == "" && !f.undelivered:
		return usagef("name the webhook with --url, WEIR_FORWARD_URL or forward.url")
	}
	ctx, log := cmd.Context(), newLogger(cmd, cfg)
	var at alertstream.Location
	var disconnect func()
	if f.undelivered || f.resend {
		at, disconnect, err = connectToAlerts(&cfg.NATS, log)
	} else if at, disconnect, err = awaitNATS(ctx, &cfg.NATS, log); ctx.Err() != nil {
		return nil // interrupted while waiting, which is a clean stop
	}
	if err != nil {
		return err
	}
	defer disconnect()
	forwarder, err := forward.New(&cfg.Forward, at, log)
	switch {
	case err != nil:
		return err
	case f.undelivered:
		count, err := forwarder.PrintUndelivered(ctx, sink.NewPrinter(cmd.OutOrStdout(), sink.Style{}))
		if err == nil {
			cmd.PrintErrf("%s has %s.\n", cfg.Forward.Name, counted(count, "undelivered event"))
		}
		return err
	case f.resend:
		return resend(cmd, forwarder)
	}
	stop, err := serveProbes(cfg.Forward.Listen, forwarder.Handler(), log)
	if err != nil {
		return err
	}
	defer stop()
	return forwarder.Run(ctx)
}

// awaitNATS is [connectToAlerts], but tries again until NATS is up or refuses us.
func awaitNATS(ctx context.Context, c *config.NATS, log *slog.Logger) (alertstream.Location, func(), error) {
	for attempt := 1; ; attempt++ {
		at, disconnect, err := connectToAlerts(c, log)
		if err == nil || errors.Is(err, sink.ErrDenied) {
			return at, disconnect, err
		}
		if attempt == 1 {
			log.Warn("waiting for NATS", "error", err)
		}
		if err := wait.Sleep(ctx, 500*time.Millisecond); err != nil {
			return at, nil, err
		}
	}
}

func resend(cmd *cobra.Command, forwarder *forward.Forwarder) error {
	taken, refused, err := forwarder.Resend(cmd.Context())
	if err == nil || taken+refused > 0 {
		cmd.PrintErrf("The receiver took %s, and refused %d again.\n", counted(taken, "event"), refused)
	}
	if err == nil && refused > 0 {
		return errReported
	}
	return err
}

// serveProbes does nothing if address is empty.
func serveProbes(address string, handler http.Handler, log *slog.Logger) (stop func(), err error) {
	if address == "" {
		return func() {}, nil
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("forward.listen: %w", err)
	}
	server := &http.Server{Handler: handler, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: time.Minute}
	go server.Serve(listener) //nolint:errcheck // It ends when it is closed.
	log.Info("serving metrics and probes", "url", "http://"+listener.Addr().String())
	return func() { server.Close() }, nil
}
