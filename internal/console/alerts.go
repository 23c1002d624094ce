package console

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"net/http"
	"regexp"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/cases"
	"github.com/weir/weir/sink"
)

// An alertSummary stands for an alert in a list, since a whole one may take 1 MiB.
type alertSummary struct {
	Seq       uint64    `json:"seq"`
	ID        string    `json:"id"`
	Rule      string    `json:"rule"`
	Severity  string    `json:"severity"`
	Start     time.Time `json:"start"`
	End       time.Time `json:"end"`
	Nodes     []string  `json:"nodes"`
	EdgeCount int       `json:"edge_count"`
}

const maxSummaryNodes = 4

const maxRuleNameLen = 256

// ruleName also keeps wildcards out of the subject.
var ruleName = regexp.MustCompile(`^[\w-]+$`)

func (c *console) listAlerts(r *http.Request) (page[alertSummary], error) {
	query := r.URL.Query()
	rule := query.Get("rule")
	if rule != "" && !ruleName.MatchString(rule) || len(rule) > maxRuleNameLen {
		return page[alertSummary]{}, failf(http.StatusBadRequest, "a rule's name is letters, digits, - and _, not %q", rule)
	}
	severity, errSeverity := severityParameter(r, "severity")
	least, errLeast := severityParameter(r, "min_severity")
	if err := cmp.Or(errSeverity, errLeast); err != nil {
		return page[alertSummary]{}, err
	}
	filter := cases.Filter{Tags: nonEmpty(query["tag"]), MinSeverity: least, Severity: severity, Account: query.Get("node")}
	subject := "alerts."
	if query.Get("shadow") == "true" {
		subject = "shadow."
	}
	return searchFor(r, c.stream, subject+cmp.Or(rule, "*"), func(m *jetstream.RawStreamMsg) (alertSummary, bool) {
		a, err := sink.DecodeAlert(m.Data)
		if err != nil || !filter.Selects(&a) {
			return alertSummary{}, false
		}
		return summarize(m.Sequence, &a), true
	})
}

// summarize names the alert's key, or its first few nodes if it has none.
func summarize(seq uint64, a *detector.Alert) alertSummary {
	s := alertSummary{
		Seq: seq, ID: a.ID, Rule: a.Rule.Name, Severity: a.Rule.Severity,
		Start: time.Unix(0, a.Start).UTC(), End: time.Unix(0, a.End).UTC(),
		Nodes: []string{}, EdgeCount: a.EdgeCount,
	}
	named := a.Key
	if len(named) == 0 {
		named = a.Nodes
	}
	for _, b := range named[:min(len(named), maxSummaryNodes)] {
		s.Nodes = append(s.Nodes, b.Value)
	}
	return s
}

// getAlert finds an alert at once if the request says where it is, and
// otherwise searches for it. The id is checked either way, since a recreated stream
// gives the same sequences to other alerts.
func (c *console) getAlert(r *http.Request) (json.RawMessage, error) {
	seq, err := uintParameter(r, "seq")
	if err != nil {
		return nil, err
	}
	opened, err := c.stream.open(r.Context())
	if err != nil {
		return nil, err
	}
	id := r.PathValue("id")
	pick := func(m *jetstream.RawStreamMsg) (json.RawMessage, bool) {
		if !bytes.Contains(m.Data, []byte(id)) {
			return nil, false
		}
		a, err := sink.DecodeAlert(m.Data)
		return m.Data, err == nil && a.ID == id
	}
	if seq > 0 {
		m, err := opened.GetMsg(r.Context(), seq)
		if err != nil && !errors.Is(err, jetstream.ErrMsgNotFound) {
			return nil, err
		}
		if err == nil {
			if alert, ok := pick(m); ok {
				return alert, nil
			}
		}
	}
	notFound := "the stream does not hold that alert; it may have passed the stream's maximum age"
	for _, subject := range []string{".alerts.*", ".shadow.*"} {
		found, err := search[json.RawMessage]{subject: c.stream.prefix + subject, limit: 1, pick: pick}.run(r.Context(), opened)
		if err != nil {
			return nil, err
		}
		if len(found.Items) > 0 {
			return found.Items[0], nil
		}
		if found.Next > 0 {
			notFound = "that alert is not among the latest; an older one is found by its seq"
		}
	}
	return nil, failf(http.StatusNotFound, "%s", notFound)
}
