// Subscriber prints Weir's alerts, and after a restart goes on where it stopped.
//
// Start weir demo, then run this with NATS_URL set to the address that it shows.
package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"os"
	"os/signal"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// An alert holds the members that this program needs.
type alert struct {
	ID       string            `json:"id"`
	Rule     string            `json:"rule"`
	Severity string            `json:"severity"`
	Nodes    map[string]string `json:"nodes"`
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := subscribe(ctx, cmp.Or(os.Getenv("NATS_URL"), nats.DefaultURL), os.Stdout)
	stop()
	if err != nil {
		log.Fatal(err)
	}
}

func subscribe(ctx context.Context, url string, out io.Writer) error {
	conn, err := nats.Connect(url, nats.MaxReconnects(-1))
	if err != nil {
		return err
	}
	defer conn.Close()
	js, err := jetstream.New(conn)
	if err != nil {
		return err
	}
	// The server remembers which alerts a durable consumer has acknowledged.
	consumer, err := js.CreateOrUpdateConsumer(ctx, "WEIR_ALERTS", jetstream.ConsumerConfig{
		Durable: "example", FilterSubject: "weir.alerts.>",
	})
	if err != nil {
		return err
	}
	running, err := consumer.Consume(func(m jetstream.Msg) {
		if err := handle(m, out); err != nil {
			log.Print(err)
		}
	})
	if err != nil {
		return err
	}
	<-ctx.Done()
	running.Drain()
	<-running.Closed()
	return nil
}

// handle acknowledges an alert only once it has been dealt with. A crash in
// between brings it again, so whatever opens a case should key it by the id.
func handle(m jetstream.Msg, out io.Writer) error {
	var a alert
	if err := json.Unmarshal(m.Data(), &a); err != nil {
		return m.TermWithReason(err.Error())
	}
	if _, err := fmt.Fprintf(out, "%s %s %s %q\n", a.ID, a.Severity, a.Rule, a.Nodes); err != nil {
		return err
	}
	return m.DoubleAck(context.Background())
}
