package sink

import (
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/weir/weir/detector"
)

// capped returns alerts of a rule that may raise 5 in each 100 ns.
func capped(first, end int64) []Message {
	rule := &detector.Rule{Name: "flood"}
	rule.Cap.Alerts, rule.Cap.Per = 5, 100
	messages := alerts(first, end)
	for _, m := range messages {
		m.Alert.Rule = rule
	}
	return messages
}

func (f *fixture) expectCapped(within, over, notices uint64) {
	f.t.Helper()
	f.expect("weir.alerts.flood", within)
	f.expect("weir.shadow.flood", over)
	f.expect("weir.notices.alert_cap", notices)
}

func TestACapHoldsThroughRestarts(t *testing.T) {
	eachKindOfStream(t, func(f *fixture) {
		var after uint64
		// Each writer raises again what its predecessor raised since the checkpoint.
		for _, run := range []struct {
			from, end, checkpoint int64
			within, over, notices uint64
		}{
			{0, 3, 2, 3, 0, 0},
			{2, 20, 10, 5, 15, 1},
			{10, 60, 60, 5, 55, 1},
			{60, 104, 102, 9, 95, 1},
			{102, 110, 110, 10, 100, 2},
		} {
			o := f.writer(run.from, after)
			o.Send(capped(run.from, run.end))
			after = f.settle(o, at(run.checkpoint))
			f.expectCapped(run.within, run.over, run.notices)
			f.outliveDuplicates()
		}
		if after < 100 {
			f.t.Errorf("a restart would still read the first period back, from %d", after)
		}
	})
}

func TestAnAlertKeepsItsSubjectWhenItIsRaisedAgainInAnotherOrder(t *testing.T) {
	f := newFixture(t, nil)
	first := f.writer(0, 0)
	first.Send(capped(10, 20))
	after := f.settle(first, at(0))
	f.outliveDuplicates()

	again := capped(0, 20)
	slices.Reverse(again)
	second := f.writer(0, after)
	second.Send(again)
	f.settle(second, at(0))
	f.expectCapped(5, 15, 1)

	message, err := f.stream().GetLastMsgForSubject(t.Context(), "weir.shadow.flood")
	must(t, err)
	if a, err := DecodeAlert(message.Data); err != nil || !a.Capped || !a.Rule.Shadow || a.ID != message.Header.Get(nats.MsgIdHdr) {
		t.Errorf("got %s, %v", message.Data, err)
	}
}

func TestALateAlertCountsInItsOwnPeriod(t *testing.T) {
	f := newFixture(t, nil)
	o := f.writer(0, 0)
	o.Send(slices.Concat(capped(0, 4), capped(200, 203)))
	f.settle(o, at(50))
	o.Send(slices.Concat(capped(50, 53), capped(150, 152), capped(203, 205)))
	f.settle(o, at(50))
	f.expectCapped(5+2+5, 2, 1)
}

func TestTheShardsOfAGraphShareOneCapAndGraphsDoNot(t *testing.T) {
	f := newFixture(t, nil)
	s := f.open()
	for graph, source := range []string{"t:0", "t:1"} {
		p := Position{Graph: graph, Seen: map[string]int64{source: 0}}
		o := s.Outbox(t.Context(), p, 0)
		o.Own([]int{2 * graph, 2*graph + 1})
		messages := capped(int64(10*graph), int64(10*graph+10))
		for i := range messages {
			messages[i].Source, messages[i].Share = source, 2*graph+i%2
		}
		o.Send(messages)
		f.settle(o, p)
	}
	f.expectCapped(10, 10, 2)
}

func TestAnInstanceCountsTheAlertsOfOtherShards(t *testing.T) {
	f := newFixture(t, nil)
	for shard := range 2 {
		o := f.writer(0, 0)
		o.Own([]int{shard})
		messages := capped(int64(10*shard), int64(10*shard+10))
		for i := range messages {
			messages[i].Share = shard
		}
		o.Send(messages)
		f.settle(o, at(0))
		f.outliveDuplicates()
	}
	f.expectCapped(5, 15, 1)
}

func TestTwoWritersThatFightOverAShardKeepTheCap(t *testing.T) {
	eachKindOfStream(t, func(f *fixture) {
		writers := []*Outbox{f.writer(0, 0), f.writer(0, 0)}
		var sending sync.WaitGroup
		for i, o := range writers {
			messages := capped(0, 200)
			if i == 1 {
				slices.Reverse(messages)
			}
			sending.Go(func() {
				for part := range slices.Chunk(messages, 3) {
					o.Send(part)
				}
			})
		}
		sending.Wait()
		for _, o := range writers {
			f.settle(o, at(0))
		}
		f.expectCapped(10, 190, 2)
	})
}

func TestAnAlertThatWasRefusedUsesUpNoCap(t *testing.T) {
	f := newFixture(t, func(c *jetstream.StreamConfig) { c.MaxMsgs, c.Discard = 3, jetstream.DiscardNew })
	o := f.writer(0, 0)
	o.Send(capped(0, 10))
	eventually(t, "several failures", func() bool { return o.stream.Failures() > 2 })
	f.config.MaxMsgs = -1
	_, err := f.js.UpdateStream(t.Context(), f.config)
	must(t, err)
	f.settle(o, at(0))
	f.expectCapped(5, 5, 1)
}

// The headers are stored, so a later release must still read this sample.
func TestStoredCapHeadersAreRead(t *testing.T) {
	f := newFixture(t, nil)
	_, err := f.js.PublishMsg(t.Context(), &nats.Msg{Subject: "weir.alerts.hourly", Header: nats.Header{
		"Nats-Msg-Id": {"old"}, "Weir-Origin": {"removed:0:7"}, "Weir-Graph": {groupToken(testGroup) + ".0"},
		"Weir-Until": {"3599999999999"}, "Weir-Cap-Period": {"hourly/3600000000000/3599999999999"},
	}})
	must(t, err)
	rule := &detector.Rule{Name: "hourly"}
	rule.Cap.Alerts, rule.Cap.Per = 1, time.Hour
	o := f.writer(0, 0)
	o.Send([]Message{{Alert: &detector.Alert{ID: "new", Rule: rule}, Source: "t:0"}})
	f.settle(o, at(0))
	f.expect("weir.shadow.hourly", 1)
}
