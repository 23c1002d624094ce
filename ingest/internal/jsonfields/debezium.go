package jsonfields

import (
	"bytes"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/weir/weir/ingest/internal/assemble"
)

// The parts of a change event, as indices of its extractor's wanted fields.
const (
	opPart = iota
	beforePart
	afterPart
	payloadPart
	schemaPart
	microsecondsPart
	binlogPositionPart
	ordinalPart
	partCount
)

// changes takes Debezium's change events apart.
type changes struct {
	envelope *Extractor
	// own lists the builder's wanted fields that lie in the event rather than the row, such as
	// debezium.source.table. They follow the parts in the envelope's values.
	own []int
	// hasRowTime is set if an edge's time is a column, and not the time of the change.
	hasRowTime bool
	// defaultTime is set if the mapping names no time.
	defaultTime bool
	scratch     []byte
}

func newChanges(b *assemble.Builder) *changes {
	c := &changes{defaultTime: b.Mapping().Time == ""}
	var wants []assemble.WantedField
	for _, name := range [partCount]string{"op", "before", "after", "payload", "schema", "source.ts_us", "source.pos", "source.ord"} {
		wants = append(wants, assemble.WantedField{Name: name, Role: assemble.Condition})
	}
	for i, w := range b.Wanted {
		if name, ok := strings.CutPrefix(w.Name, assemble.Debezium+"."); ok {
			wants, c.own = append(wants, assemble.WantedField{Name: name, Role: w.Role}), append(c.own, i)
		} else if w.Role == assemble.Time && !strings.HasPrefix(w.Name, "kafka.") {
			c.hasRowTime = true
		}
	}
	c.envelope = New(wants...)
	return c
}

func (c *changes) text(part int) string { return c.envelope.Values[part].Text }

// object returns a part of the current event, or nil if that is no object. MongoDB's rows come in strings.
func (c *changes) object(part int) []byte {
	if !strings.HasPrefix(c.text(part), "{") {
		return nil
	}
	return assemble.Bytes(c.text(part))
}

// openChange scans the row in a change event, if the event makes it an edge for the first time: it
// creates the row, or updates it so that it passes the filter. Other events give ErrSkipped.
func (r *Reader) openChange(event []byte) error {
	c := r.changes
	if string(event) == "null" { // a tombstone, as a dump or an older converter spells it
		return assemble.ErrSkipped
	}
	if err := r.openEnvelope(event); err != nil {
		return err
	}
	switch op := c.text(opPart); op {
	case "c":
		if r.IsKeyChange {
			return assemble.ErrSkipped
		}
	case "r": // Debezium's initial snapshot gives all rows one change time, which would look like a burst.
		if !c.hasRowTime {
			return assemble.ErrSkipped
		}
	case "u":
		if err := r.skipIfPassedBefore(); err != nil {
			return err
		}
	case "d", "t", "m":
		return assemble.ErrSkipped
	default:
		return fmt.Errorf("not a Debezium event: its op is %s", assemble.Quote(op))
	}
	if c.object(afterPart) == nil {
		return errors.New("the Debezium event has no object in after")
	}
	return r.scan(c.object(afterPart))
}

// openEnvelope finds the parts of an event, with or without Kafka Connect's wrapper around it.
func (r *Reader) openEnvelope(event []byte) error {
	c := r.changes
	if err := c.envelope.Extract(event); err != nil || c.envelope.found[payloadPart].node == nil {
		return err
	}
	payload, schema := c.object(payloadPart), c.object(schemaPart)
	if c.envelope.Values[payloadPart].Kind == assemble.Text {
		payload = bytes.Clone(payload) // it may lie in memory that the extractor is about to reuse
	}
	if payload == nil { // a tombstone in the wrapper
		return assemble.ErrSkipped
	}
	if r.typed = schema != nil; r.typed {
		r.types.use(schema)
	}
	return c.envelope.Extract(payload)
}

// skipIfPassedBefore returns ErrSkipped if an updated row is known to have been an edge already.
func (r *Reader) skipIfPassedBefore() error {
	before := r.changes.object(beforePart)
	switch {
	case r.builder.Mapping().Filter == "":
		return assemble.ErrSkipped
	case before == nil:
		return nil
	}
	err := r.scan(before)
	for row := 0; row < r.rowCount && err == nil; row++ {
		var passed bool
		if err = r.fill(row); err == nil {
			passed, err = r.builder.Passes()
		}
		if passed {
			return assemble.ErrSkipped
		}
	}
	return err
}

// supply fills in the event's own fields.
func (c *changes) supply(b *assemble.Builder) {
	for n, i := range c.own {
		if b.Values[i] = c.envelope.Values[partCount+n]; c.defaultTime && b.Wanted[i].Role == assemble.Time {
			b.Values[i].Text = c.inCommitOrder(b.Values[i].Text)
		}
	}
}

// inCommitOrder returns the time of a change, in milliseconds. MariaDB, MongoDB and
// some setups of MySQL give only whole seconds, which would make the changes of one second
// simultaneous. Those get a fraction from their place in the database's log. Unlike the
// connector's own clock, it is the same when an event is sent again.
func (c *changes) inCommitOrder(milliseconds string) string {
	microseconds := c.text(microsecondsPart)
	if !strings.HasSuffix(milliseconds, "000") || microseconds != "" && !strings.HasSuffix(microseconds, "000000") {
		return milliseconds
	}
	// Positions are below 2^32, and events are more than 8 bytes apart.
	position, _ := strconv.ParseUint(c.text(binlogPositionPart), 10, 32)
	ordinal, _ := strconv.ParseUint(c.text(ordinalPart), 10, 28)
	nanoseconds := position/8 + ordinal
	if nanoseconds == 0 {
		return milliseconds
	}
	c.scratch = fmt.Appendf(c.scratch[:0], "%s%03d.%06d", strings.TrimSuffix(milliseconds, "000"), nanoseconds/1e6, nanoseconds%1e6)
	return assemble.View(c.scratch)
}
