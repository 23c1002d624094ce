package sink

import (
	"errors"
	"fmt"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/window"
)

// DecodeAlert reads what [AppendAlert] wrote, and ignores members that it does
// not know. The alert's Rule has only a name, a hash, a severity, a description,
// tags and the shadow mark.
func DecodeAlert(data []byte) (detector.Alert, error) {
	var w struct {
		ID          string     `json:"id"`
		Rule        string     `json:"rule"`
		RuleHash    string     `json:"rule_hash"`
		Tags        []string   `json:"tags"`
		Severity    string     `json:"severity"`
		Description string     `json:"description"`
		Shadow      bool       `json:"shadow"`
		Capped      bool       `json:"capped"`
		Late        bool       `json:"late"`
		Again       int        `json:"again"`
		Start       time.Time  `json:"start"`
		End         time.Time  `json:"end"`
		Key         members    `json:"key"`
		Values      members    `json:"values"`
		Nodes       members    `json:"nodes"`
		EdgeCount   int        `json:"edge_count"`
		Edges       []wireEdge `json:"edges"`
	}
	if err := json.Unmarshal(data, &w); err != nil {
		return detector.Alert{}, fmt.Errorf("not an alert: %w", err)
	}
	if w.ID == "" || w.Rule == "" {
		return detector.Alert{}, errors.New("not an alert: it has no id or no rule")
	}
	a := detector.Alert{
		ID: w.ID,
		Rule: &detector.Rule{
			Name: w.Rule, Hash: w.RuleHash, Severity: w.Severity, Description: w.Description, Tags: w.Tags, Shadow: w.Shadow,
		},
		Start: w.Start.UnixNano(), End: w.End.UnixNano(),
		Nodes: w.Nodes, Key: w.Key, Values: w.Values,
		EdgeCount: max(w.EdgeCount, len(w.Edges)), Capped: w.Capped, Late: w.Late, Again: w.Again,
	}
	for _, e := range w.Edges {
		a.Edges = append(a.Edges, detector.MatchedEdge{As: e.As, Edge: e.edge()})
	}
	return a, nil
}

// DecodeNotice reads what [AppendNotice] wrote.
func DecodeNotice(data []byte) (Notice, error) {
	var w struct {
		Kind    string    `json:"kind"`
		Rule    string    `json:"rule"`
		Message string    `json:"message"`
		Time    time.Time `json:"time"`
		Edge    *wireEdge `json:"edge"`
		Gap     *Gap      `json:"gap"`
	}
	if err := json.Unmarshal(data, &w, json.MatchCaseInsensitiveNames(true)); err != nil {
		return Notice{}, fmt.Errorf("not a notice: %w", err)
	}
	if w.Kind == "" {
		return Notice{}, errors.New("not a notice: it has no kind")
	}
	n := Notice{Kind: w.Kind, Rule: w.Rule, Message: w.Message, Time: w.Time, Gap: w.Gap}
	if w.Edge != nil {
		n.Edge = new(w.Edge.edge())
	}
	return n, nil
}

// DecodeReject reads what [AppendReject] wrote.
func DecodeReject(data []byte) (Reject, error) {
	var w struct {
		Reason      string    `json:"reason"`
		Message     string    `json:"message"`
		Topic       string    `json:"topic"`
		Partition   int       `json:"partition"`
		Offset      int64     `json:"offset"`
		Time        time.Time `json:"time"`
		Key         *string   `json:"key"`
		KeyBase64   []byte    `json:"key_base64"`
		Value       *string   `json:"value"`
		ValueBase64 []byte    `json:"value_base64"`
	}
	if err := json.Unmarshal(data, &w); err != nil {
		return Reject{}, fmt.Errorf("not a rejected record: %w", err)
	}
	if w.Reason == "" {
		return Reject{}, errors.New("not a rejected record: it has no reason")
	}
	r := Reject{
		Reason: w.Reason, Message: w.Message, Topic: w.Topic, Partition: w.Partition, Offset: w.Offset,
		Time: w.Time, Key: w.KeyBase64, Value: w.ValueBase64,
	}
	if w.Key != nil {
		r.Key = []byte(*w.Key)
	}
	if w.Value != nil {
		r.Value = []byte(*w.Value)
	}
	return r, nil
}

type wireEdge struct {
	As    string    `json:"as"`
	ID    string    `json:"id"`
	Src   string    `json:"src"`
	Dst   string    `json:"dst"`
	Time  time.Time `json:"time"`
	Attrs members   `json:"attrs"`
}

func (w wireEdge) edge() window.Edge {
	e := window.Edge{ID: w.ID, Src: w.Src, Dst: w.Dst, Time: w.Time.UnixNano()}
	for _, m := range w.Attrs {
		e.Attrs = append(e.Attrs, window.Attr(m))
	}
	return e
}

// members is an object of scalars that keeps its order, and the digits of its
// numbers. Null is the empty text.
type members []detector.Binding

func (m *members) UnmarshalJSONFrom(d *jsontext.Decoder) error {
	if open, err := d.ReadToken(); err != nil || open.Kind() != '{' {
		return errors.Join(errors.New("want an object"), err)
	}
	for d.PeekKind() != '}' {
		name, err := d.ReadToken()
		if err != nil {
			return err
		}
		member := detector.Binding{Name: name.String()}
		value, err := d.ReadToken()
		switch {
		case err != nil:
			return err
		case value.Kind() == '{' || value.Kind() == '[':
			return fmt.Errorf("%q is not a scalar", member.Name)
		case value.Kind() != 'n':
			member.Value = value.String()
		}
		*m = append(*m, member)
	}
	_, err := d.ReadToken()
	return err
}
