package service

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/ingest"
	"github.com/weir/weir/ingest/kafka"
	"github.com/weir/weir/internal/recovery"
	"github.com/weir/weir/sink"
)

// The kinds of notice that come from the service and the sink, beside the detector's.
const (
	noticeOffsetGap      = "offset_gap"
	noticeTopicRecreated = "topic_recreated"
	noticeShortRetention = "short_retention"
	noticeStreamLoss     = "stream_loss"

	noticeSnapshotFailed   = "snapshot_failed"
	noticeSnapshotUnusable = "snapshot_unusable"
	noticeSnapshotAhead    = "snapshot_ahead"
)

const (
	// In each quietPeriod, a rule publishes at most noticeBurst notices of one kind, and logs
	// the first. Rejects are all published, and the first of each reason is logged.
	noticeBurst = 10
	quietPeriod = time.Minute
)

// A throttle counts the events of one kind, to keep them from becoming a flood.
type throttle struct {
	since    time.Time
	count    int // in this period
	heldBack int // since the last that passed
}

// pass reports whether an event is among the first burst of its period, and if so how
// many were held back before it.
func (t *throttle) pass(now time.Time, burst int) (heldBack int, ok bool) {
	if now.Sub(t.since) >= quietPeriod {
		t.since, t.count = now, 0
	}
	if t.count++; t.count > burst {
		t.heldBack++
		return 0, false
	}
	heldBack, t.heldBack = t.heldBack, 0
	return heldBack, true
}

// throttles holds a throttle for each of a bounded set of names.
type throttles map[string]*throttle

func (t throttles) of(name string) *throttle {
	if t[name] == nil {
		t[name] = new(throttle)
	}
	return t[name]
}

func (pl *pipeline) onNotice(n detector.Notice) {
	notice := sink.NoticeOf(n)
	pl.metrics.Notices.WithLabelValues(notice.Kind).Inc()
	t := pl.throttles.of(notice.Kind + " " + notice.Rule)
	heldBack, ok := t.pass(time.Now(), noticeBurst)
	budget := n.Kind == detector.RuleBudget // never held back: each names a span of time to scan again
	if !ok && !budget {
		return
	}
	if heldBack > 0 {
		notice.Message += fmt.Sprintf(" (%d more such notices were held back)", heldBack)
	}
	pl.notify(&notice, pl.partitions[n.Origin.Source], n.Origin.Offset, t.count == 1 || n.Rule == nil || budget)
}

// announce counts, logs and publishes a notice of the service's own.
func (pl *pipeline) announce(notice *sink.Notice, p kafka.Partition, offset int64) {
	notice.Time = time.Now()
	pl.metrics.Notices.WithLabelValues(notice.Kind).Inc()
	pl.notify(notice, p, offset, true)
}

// announceForGraph is announce for a notice that concerns no one record.
func (pl *pipeline) announceForGraph(kind, message string) {
	for p, offsets := range pl.checkpoints.marked.Partitions() {
		pl.announce(&sink.Notice{Kind: kind, Message: message}, p, offsets.Seen)
		return
	}
}

func (pl *pipeline) notify(notice *sink.Notice, p kafka.Partition, offset int64, logged bool) {
	if logged {
		log := pl.log
		if notice.Rule != "" {
			log = log.With("rule", notice.Rule)
		}
		log.Warn(notice.Message, "notice", notice.Kind, "partition", p.String())
	}
	message := sink.Message{Notice: notice, Source: p.String(), Offset: offset}
	pl.unsent = append(pl.unsent, unsentNotice{message, pl.checkpoints.marked.Time()})
	pl.sendNotices()
}

// An unsentNotice waits for its pipeline to own a shard.
type unsentNotice struct {
	sink.Message
	at int64 // the checkpoint's time when it arose
}

// sendNotices publishes the unsent notices if the pipeline owns a shard. A standby keeps its
// notices for when it takes over, until they are older than its window. That also covers a
// restart, since with graph: topic every instance starts as a standby.
func (pl *pipeline) sendNotices() {
	now := pl.checkpoints.marked.Time()
	pl.unsent = slices.DeleteFunc(pl.unsent, func(n unsentNotice) bool {
		return n.at != recovery.Never && recovery.Between(n.at, now) > pl.running.window+pl.running.lookback
	})
	if len(pl.owned) == 0 {
		return
	}
	for _, n := range pl.unsent {
		n.Share = pl.owned[0]
		pl.send(n.Message)
	}
	pl.unsent = nil
}

func (pl *pipeline) onGap(g *kafka.Gap) {
	notice := &sink.Notice{Kind: noticeOffsetGap, Gap: &sink.Gap{Topic: g.Partition.Topic, Partition: int(g.Partition.ID), From: g.From, To: g.To}}
	switch {
	case g.Replaced:
		notice.Kind = noticeTopicRecreated
		notice.Message = fmt.Sprintf("partition %s was recreated or cut short after offset %d had been reached, "+
			"so matches with the records that it lost are missed", g.Partition, g.To)
	case g.Unread:
		notice.Message = fmt.Sprintf("Kafka deleted offsets %d to %d of partition %s before all were read, so their alerts are lost; "+
			"raise the topic's retention", g.From, g.To-1, g.Partition)
	default:
		notice.Message = fmt.Sprintf("Kafka has deleted offsets %d to %d of partition %s, so the window is rebuilt without them, "+
			"and matches that begin there are missed", g.From, g.To-1, g.Partition)
	}
	if pl.running.hasHistory && !g.Replaced {
		notice.Message += "; the histories lack those edges too, unless a snapshot had them"
	}
	pl.announce(notice, g.Partition, g.To)
}

// checkRetention warns if Kafka would not have the window for a restart. Only the owner
// of shard 0 does, so that the group warns once.
func (pl *pipeline) checkRetention(ctx context.Context) {
	if pl.owned[0] != 0 {
		return
	}
	for p, offsets := range pl.checkpoints.marked.Partitions() {
		if p.ID != 0 {
			continue
		}
		retention, known := pl.client.Retention(ctx, p.Topic)
		if problem := pl.retentionProblem(retention); known && problem != "" {
			pl.announce(&sink.Notice{Kind: noticeShortRetention, Message: fmt.Sprintf(
				"the retention of topic %s, %v, is shorter than allowed_lateness, %v, and %s; raise retention.ms",
				p.Topic, retention, pl.config.AllowedLateness, problem)}, p, offsets.Seen)
		}
	}
}

// retentionProblem names what a topic's retention does not cover, or returns "".
func (pl *pipeline) retentionProblem(retention time.Duration) string {
	switch spare, rules, interval := retention-pl.config.AllowedLateness, pl.running, pl.config.Snapshots.Interval; {
	case rules.snapshots && spare/2 < interval:
		return fmt.Sprintf("twice snapshots.interval, %v, so a restart can miss edges", interval)
	case spare >= rules.window:
		return ""
	case rules.snapshots:
		return fmt.Sprintf("the window, %v, so a change of rules or the loss of the snapshots can cost matches", rules.window)
	default:
		return fmt.Sprintf("the window, %v, so a restart can miss matches", rules.window)
	}
}

// onReject publishes a record that was refused. All instances find the same records
// unreadable, so only the owner of shard 0 reports those. Whether a record is late or in the
// future depends on when an instance read it, so each reports those itself.
func (pl *pipeline) onReject(r *kafka.Reject) {
	record := &r.Record
	p := kafka.Partition{Topic: record.Topic, ID: record.Partition}
	untimely := r.Reason == ingest.Late || r.Reason == ingest.Future
	if len(pl.owned) == 0 || !untimely && pl.owned[0] != pl.groupShard(0) {
		return
	}
	pl.rejected[r.Reason].Add(1)
	if heldBack, ok := pl.throttles.of(string(r.Reason)).pass(time.Now(), 1); ok {
		pl.log.Warn("record rejected", "reason", r.Reason, "cause", r.Message, "partition", p.String(), "offset", record.Offset,
			"subject", pl.config.NATS.Prefix+".rejected."+string(r.Reason), "others_since_last_report", heldBack)
	}
	if pl.firstReject.at.IsZero() {
		pl.firstReject = firstReject{at: time.Now(), cause: fmt.Sprintf("%s, offset %d: %s", p, record.Offset, r.Message)}
	}
	pl.send(sink.Message{Share: pl.owned[0], Source: p.String(), Offset: record.Offset, Reject: &sink.Reject{
		Reason: string(r.Reason), Message: r.Message, Topic: p.Topic, Partition: int(p.ID), Offset: record.Offset,
		Time: record.Timestamp, Key: record.Key, Value: record.Value,
	}})
}

// A firstReject is the first record that was refused. It is logged if no record can be read at all.
type firstReject struct {
	at    time.Time
	cause string
	said  bool
}

// checkUnreadable says plainly when there have been rejects, and never an edge.
func (pl *pipeline) checkUnreadable(c *kafka.Checkpoint) {
	first := &pl.firstReject
	if first.at.IsZero() || first.said || c.Time() != recovery.Never {
		return
	}
	for _, offsets := range c.Partitions() {
		if offsets.Done < offsets.Seen {
			return // an edge is waiting out the lateness
		}
	}
	if time.Since(first.at) >= kafka.CheckpointInterval {
		first.said = true
		pl.log.Error("no record could be read as an edge so far; check the topic and the mapping", "first_cause", first.cause)
	}
}
