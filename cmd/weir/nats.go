package main

import (
	"log/slog"

	"github.com/nats-io/nats.go"

	"github.com/weir/weir/internal/alertstream"
	"github.com/weir/weir/internal/config"
)

// connectToAlerts tries once to connect to the NATS that has the stream of alerts. The
// connection then logs its outages, and lasts until disconnect is called.
func connectToAlerts(c *config.NATS, log *slog.Logger) (at alertstream.Location, disconnect func(), err error) {
	server, err := c.Server()
	if err != nil {
		return at, nil, err
	}
	conn, err := server.Connect(
		nats.NoCallbacksAfterClientClose(),
		nats.DisconnectErrHandler(func(*nats.Conn, error) { log.Warn("lost NATS; reconnecting", "nats", server.String()) }),
		nats.ReconnectHandler(func(*nats.Conn) { log.Info("NATS is back", "nats", server.String()) }))
	if err != nil {
		return at, nil, err
	}
	js, err := server.JetStream(conn)
	if err != nil {
		conn.Close()
		return at, nil, err
	}
	return alertstream.Location{JetStream: js, Stream: c.Stream, Prefix: c.Prefix}, conn.Close, nil
}
