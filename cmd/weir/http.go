package main

import (
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/weir/weir/internal/config"
	"github.com/weir/weir/internal/console"
)

func addHTTPFlag(cmd *cobra.Command) {
	bindFlag(cmd, "http", "http.listen", "the `address` of the console, metrics and probes, or off")
}

// serveHTTP starts the console. If the default address is taken, as it is for a
// second instance on one machine, any port on loopback will do.
func serveHTTP(cfg *config.Config, addressWasGiven bool, svc console.Service, log *slog.Logger) (*console.Server, error) {
	server, err := console.Start(cfg, svc, log)
	if err == nil || addressWasGiven {
		return server, err
	}
	elsewhere := *cfg
	elsewhere.HTTP.Listen = "127.0.0.1:0"
	return console.Start(&elsewhere, svc, log)
}
