package forward

import (
	"fmt"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/zeebo/xxh3"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/cases"
	"github.com/weir/weir/sink"
)

// The types of event.
const (
	typeAlertRaised = "alert.raised"
	typeCaseOpened  = "case.opened"
	typeCaseUpdated = "case.updated"
)

// An event is something to tell the receiver. Its JSON is part of an [undelivered] record.
type event struct {
	// ID is the webhook-id, which is the same each time that the event is sent.
	ID   string `json:"id"`
	Type string `json:"type"`
	// Timestamp is when the stream stored the alert that caused the event.
	Timestamp time.Time `json:"timestamp"`
	// Page is the path of the console's page for the alert or the case.
	Page string `json:"page"`
	// FormerIDs lists the other ids under which a case, or a part of it, may have been sent.
	FormerIDs []cases.ID `json:"former_ids,omitempty"`
	// Data is the alert or the case.
	Data jsontext.Value `json:"data"`
}

// alertEvent passes an alert on as it was published, so that no member is lost.
func alertEvent(a *detector.Alert, msg jetstream.Msg, position *jetstream.MsgMetadata) *event {
	// The graphs of two partitions can raise different alerts with one id, so the event's id
	// includes a hash of the partition.
	origin := msg.Headers().Get("Weir-Origin")
	partition := origin[:max(strings.LastIndexByte(origin, ':'), 0)]
	id := cases.AlertID(a.ID)
	return &event{
		ID: fmt.Sprintf("alert_%s_%08x", id, uint32(xxh3.HashString(partition))), Type: typeAlertRaised, Timestamp: position.Timestamp.UTC(),
		Page: fmt.Sprintf("/#/alerts/%s?seq=%d", id, position.Sequence.Stream), Data: msg.Data(),
	}
}

// link returns the address of the event's page, or "" if that of the console is not known.
func (e *event) link(consoleURL string) string {
	if consoleURL == "" {
		return ""
	}
	return strings.TrimRight(consoleURL, "/") + e.Page
}

// jsonBody returns the payload that the Standard Webhooks specification recommends.
func jsonBody(e *event, consoleURL string) ([]byte, error) {
	return json.Marshal(struct {
		Type      string         `json:"type"`
		Timestamp time.Time      `json:"timestamp"`
		URL       string         `json:"url,omitempty"`
		FormerIDs []cases.ID     `json:"former_ids,omitempty"`
		Data      jsontext.Value `json:"data"`
	}{e.Type, e.Timestamp, e.link(consoleURL), e.FormerIDs, e.Data})
}

// shorten leaves the oldest edges and the like out of the event, until its data and its
// former ids take at most maxBytes. What is left still has its id and its counts.
func (e *event) shorten(maxBytes int) error {
	const idBytes = len(`"0123456789abcdef0123456789abcdef",`)
	if len(e.Data)+len(e.FormerIDs)*idBytes <= maxBytes {
		return nil
	}
	if e.Type == typeAlertRaised {
		alert, err := sink.DecodeAlert(e.Data)
		if err == nil {
			e.Data = sink.AppendAlert(nil, &alert, maxBytes)
		}
		return err
	}
	e.FormerIDs = newest(e.FormerIDs, maxBytes/4/idBytes)
	var c cases.Case
	err := json.Unmarshal(e.Data, &c)
	for keep := len(c.Edges) + len(c.Alerts); err == nil && keep > 0 && len(e.Data)+len(e.FormerIDs)*idBytes > maxBytes; {
		keep /= 2
		c.Edges, c.Alerts, c.Accounts = newest(c.Edges, keep), newest(c.Alerts, keep), c.Accounts[:min(keep, len(c.Accounts))]
		if keep == 0 {
			c.Parts, c.Money = nil, nil
		}
		e.Data, err = caseJSON(&c)
	}
	return err
}

// newest returns the last n items of a list that is oldest first.
func newest[T any](items []T, n int) []T { return items[max(len(items)-n, 0):] }

// caseJSON returns the line that weir scan --cases prints.
func caseJSON(c *cases.Case) (jsontext.Value, error) {
	line, err := printed(sink.Style{}, func(p *sink.Printer) error { return cases.Print(p, c) })
	return jsontext.Value(line), err
}

// printed returns what write prints, without the line breaks at its end.
func printed(style sink.Style, write func(*sink.Printer) error) (string, error) {
	var text strings.Builder
	printer := sink.NewPrinter(&text, style)
	if err := write(printer); err != nil {
		return "", err
	}
	err := printer.Flush()
	return strings.TrimRight(text.String(), "\n"), err
}
