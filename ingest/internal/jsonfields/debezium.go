package jsonfields

import (
	"encoding/base64"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"
	"unsafe"

	"github.com/go-json-experiment/json"

	"github.com/weir/weir/ingest/internal/assemble"
	"github.com/weir/weir/ingest/internal/value"
)

// The parts of a change event, as indices of its extractor's wants.
const (
	opPart = iota
	beforePart
	afterPart
	payloadPart
	schemaPart
	partCount
)

// changes opens Debezium's change events.
type changes struct {
	envelope *Extractor
	// own has, for each of the envelope's further wants, the builder's want that it supplies.
	own []int
	// hasRowTime is set if an edge's time is a column, and not the time of the change.
	hasRowTime bool

	// schema is the last one that came inside an event, and types has its columns.
	schema string
	types  map[string]connectField
	typed  bool // the current event came with a schema
}

// A connectField is a field of a Kafka Connect schema.
type connectField struct {
	Field      string         `json:"field"`
	Type       string         `json:"name"`
	Fields     []connectField `json:"fields"`
	Parameters struct {
		Scale string `json:"scale"`
	} `json:"parameters"`
}

func newChanges(b *assemble.Builder) *changes {
	c := &changes{}
	var wants []assemble.Want
	for _, name := range [partCount]string{"op", "before", "after", "payload", "schema"} {
		wants = append(wants, assemble.Want{Name: name, Role: assemble.Condition})
	}
	for i, w := range b.Wants {
		if name, ok := strings.CutPrefix(w.Name, assemble.Debezium+"."); ok {
			wants, c.own = append(wants, assemble.Want{Name: name, Role: w.Role}), append(c.own, i)
		} else if w.Role == assemble.Time && !strings.HasPrefix(w.Name, "kafka.") {
			c.hasRowTime = true
		}
	}
	c.envelope = New(wants, make([]assemble.Value, len(wants)))
	return c
}

// part returns the text of an object in the current event, or nil.
func (c *changes) part(i int) []byte {
	v := c.envelope.Values[i]
	if v.Kind != assemble.Composite {
		return nil
	}
	return unsafe.Slice(unsafe.StringData(v.Text), len(v.Text)) //nolint:gosec // it is a view of the record, which is only read
}

// open finds the parts of an event, with or without Kafka Connect's wrapper around it.
func (c *changes) open(record []byte) error {
	if err := c.envelope.Extract(record); err != nil {
		return err
	}
	payload, schema := c.part(payloadPart), c.part(schemaPart)
	if c.typed = payload != nil && schema != nil; c.typed && string(schema) != c.schema {
		if err := c.readSchema(schema); err != nil {
			return err
		}
	}
	if payload != nil {
		return c.envelope.Extract(payload)
	}
	return nil
}

func (c *changes) readSchema(text []byte) error {
	var schema connectField
	if err := json.Unmarshal(text, &schema); err != nil {
		return fmt.Errorf("the event's schema is not one of Kafka Connect: %w", err)
	}
	c.schema, c.types = string(text), map[string]connectField{}
	for _, part := range schema.Fields {
		if part.Field == "after" {
			for _, column := range part.Fields {
				c.types[column.Field] = column
			}
		}
	}
	return nil
}

// readChange makes an edge of a row when it first qualifies: when it is
// created, or when an update takes it from outside the filter to inside.
func (r *Reader) readChange(record []byte) (filled bool, err error) {
	c := r.changes
	if string(record) == "null" { // a tombstone, as a dump or an older converter spells it
		return false, nil
	}
	if err := c.open(record); err != nil {
		return false, err
	}
	if c.envelope.Path(payloadPart) != "" && c.envelope.Values[payloadPart].Text == "" { // the same in a wrapper
		return false, nil
	}
	switch op := c.envelope.Values[opPart].Text; op {
	case "c":
	case "r": // A snapshot stamps all history with one moment, which would look like a burst.
		if !c.hasRowTime {
			return false, nil
		}
	case "u":
		if passed, err := r.passedBefore(); passed || err != nil {
			return false, err
		}
	case "d", "t", "m":
		return false, nil
	default:
		return false, fmt.Errorf("not a Debezium event: its op is %s", assemble.Quote(op))
	}
	if c.part(afterPart) == nil {
		return false, errors.New("the Debezium event has no object in after")
	}
	return true, r.fillRow(afterPart)
}

// passedBefore reports whether an updated row is known to have been an edge already.
func (r *Reader) passedBefore() (bool, error) {
	if r.builder.Mapping().Filter == "" {
		return true, nil
	}
	if r.changes.part(beforePart) == nil {
		return false, nil
	}
	if err := r.fillRow(beforePart); err != nil {
		return false, err
	}
	return r.builder.Passes()
}

func (r *Reader) fillRow(part int) error {
	c, values := r.changes, r.builder.Values
	if err := r.fill(c.part(part)); err != nil {
		return err
	}
	for i := range values {
		if !c.typed || values[i].Text == "" {
			continue
		}
		switch converted, err := c.types[r.Path(i)].convert(values[i]); {
		case err == nil:
			values[i] = converted
		case r.builder.Wants[i].Role == assemble.Attribute:
			values[i] = assemble.Value{}
		default:
			return fmt.Errorf("the column %s does not hold what the event's schema says: %w", assemble.Quote(r.Path(i)), err)
		}
	}
	for n, i := range c.own {
		values[i] = c.envelope.Values[partCount+n]
	}
	return nil
}

// convert spells out the types that Kafka Connect's JSON leaves unreadable.
func (f connectField) convert(v assemble.Value) (assemble.Value, error) {
	var decimal struct {
		Scale int    `json:"scale"`
		Value []byte `json:"value"`
	}
	var err error
	switch {
	case f.Type == "org.apache.kafka.connect.data.Decimal" && v.Kind == assemble.Text:
		if decimal.Scale, err = strconv.Atoi(f.Parameters.Scale); err == nil {
			decimal.Value, err = base64.StdEncoding.DecodeString(v.Text)
		}
	case f.Type == "io.debezium.data.VariableScaleDecimal":
		err = json.Unmarshal([]byte(v.Text), &decimal)
	case f.Type == "io.debezium.time.Date" || f.Type == "org.apache.kafka.connect.data.Date":
		days, err := strconv.Atoi(v.Text)
		return assemble.Value{Text: time.Unix(0, 0).UTC().AddDate(0, 0, days).Format(time.DateOnly)}, err
	default:
		return v, nil
	}
	if err != nil {
		return v, err
	}
	text, err := value.AppendScaled(nil, value.Signed(decimal.Value), decimal.Scale)
	return assemble.Value{Text: string(text), Kind: assemble.Literal}, err
}
