// Weir finds temporal graph patterns, such as money that goes round in a ring,
// in a Kafka topic or a file, and publishes an alert to NATS for each.
//
// Run weir --help for the commands.
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	_ "github.com/weir/weir/internal/gc"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// The first signal asks for a clean stop; a second has its usual effect.
	context.AfterFunc(ctx, stop)
	os.Exit(exitCode(ctx, newRootCommand()))
}
