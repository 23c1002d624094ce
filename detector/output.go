package detector

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/weir/weir/window"
)

// maxRemembered bounds the ids that are kept to tell new alerts from old after a late
// edge. Past it the oldest are forgotten early, and may be reported again.
const maxRemembered = 1 << 22

// A message is an alert, or a notice if that is set.
type message struct {
	// trigger is the position in the main log of the edge that made it due, and seq that
	// of its own edge in its rule's log.
	trigger, seq window.Seq
	alert        Alert
	notice       *Notice
}

func (m *message) weight() int { return 1 + len(m.alert.Edges) }

// output puts the messages of all rules in order, and passes each on once.
type output struct {
	// notices concern an edge itself, and come before what the rules say of it.
	notices []message
	due     []dueMessage

	// sent holds the ids of the messages that a late edge could bring about again, and
	// expiries the same in the order sent.
	sent     map[string]struct{}
	expiries []expiry
}

type dueMessage struct {
	*message
	rule int // -1 for a notice about the edge
}

type expiry struct {
	time int64
	id   string
}

// deliver passes on all messages up to those of one rule for one trigger.
func (d *Detector) deliver(trigger window.Seq, lastRule int) {
	o := &d.output
	dueOf := func(held []message, rule int) int {
		n := 0
		for n < len(held) && (held[n].trigger < trigger || held[n].trigger == trigger && rule <= lastRule) {
			n++
		}
		return n
	}
	sources := o.collect(o.notices[:dueOf(o.notices, -1)], -1)
	for i, rule := range d.rules {
		for _, r := range rule.reporters {
			sources += o.collect(r.held[:dueOf(r.held, i)], i)
		}
	}
	if sources == 0 {
		return
	}
	if sources > 1 {
		slices.SortStableFunc(o.due, func(a, b dueMessage) int {
			return cmp.Or(cmp.Compare(a.trigger, b.trigger), a.rule-b.rule, cmp.Compare(a.seq, b.seq))
		})
	}
	for _, m := range o.due {
		d.send(m)
	}
	o.due, o.notices = slices.Delete(o.due, 0, len(o.due)), slices.Delete(o.notices, 0, dueOf(o.notices, -1))
	for i, rule := range d.rules {
		for _, r := range rule.reporters {
			r.release(dueOf(r.held, i))
		}
	}
}

// collect returns 1 if there are any messages, and otherwise 0.
func (o *output) collect(messages []message, rule int) int {
	for i := range messages {
		o.due = append(o.due, dueMessage{&messages[i], rule})
	}
	return min(len(messages), 1)
}

func (r *reporter) release(n int) {
	for i := range r.held[:n] {
		r.weight -= r.held[i].weight()
	}
	r.held = slices.Delete(r.held, 0, n)
}

func (d *Detector) send(m dueMessage) {
	trigger, origin, remembers := d.call.trigger(m.trigger), d.origins.At(m.trigger), d.options.AllowedLateness > 0 && m.rule >= 0
	switch n := m.notice; {
	case n != nil && remembers && d.output.isRepeat(fmt.Sprint(n.Kind, n.Rule.Name, n.Edge), d.newest()):
	case n != nil:
		n.Trigger, n.Origin = trigger, origin
		d.options.OnNotice(*n)
	case remembers && d.output.isRepeat(sentID(&m.alert), d.newest()):
		d.rules[m.rule].repeats++
	case d.options.OnAlert != nil:
		m.alert.Trigger, m.alert.Origin = trigger, origin
		d.options.OnAlert(m.alert)
	}
}

// sentID keeps a shadow rule's alerts from silencing those of the rule once it is promoted.
func sentID(a *Alert) string {
	if a.Rule.Shadow {
		return "shadow-" + a.ID
	}
	return a.ID
}

// isRepeat reports whether a message with this id has been sent, and otherwise
// remembers that it now is.
func (o *output) isRepeat(id string, now int64) bool {
	if _, sent := o.sent[id]; sent {
		return true
	}
	if o.sent == nil {
		o.sent = map[string]struct{}{}
	}
	if len(o.expiries) == maxRemembered {
		o.forgetOldest()
	}
	o.sent[id], o.expiries = struct{}{}, append(o.expiries, expiry{now, id})
	return false
}

// forget drops the ids of messages that were sent more than lateness before now.
func (o *output) forget(now int64, lateness time.Duration) {
	for len(o.expiries) > 0 && o.expiries[0].time < now && uint64(now-o.expiries[0].time) > uint64(lateness) {
		o.forgetOldest()
	}
	if len(o.expiries) == 0 { // maps do not shrink
		o.sent, o.expiries = nil, nil
	}
}

func (o *output) forgetOldest() {
	delete(o.sent, o.expiries[0].id)
	o.expiries = o.expiries[1:]
}
