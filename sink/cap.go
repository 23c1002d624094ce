package sink

import (
	"fmt"
	"slices"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/weir/weir/internal/alertcap"
	"github.com/weir/weir/internal/recovery"
)

// applyCaps marks the alerts that are over their rule's cap. Before the first of those in a period,
// it inserts a notice, unless the stream has it already.
//
// It runs just before each attempt to publish, so that the counts include all that earlier attempts
// and earlier owners of the shard have stored.
func applyCaps(messages []*outgoing) []*outgoing {
	if !slices.ContainsFunc(messages, hasCap) {
		return messages
	}
	limiters := make(map[*Outbox]*alertcap.Limiter)
	withNotices := make([]*outgoing, 0, len(messages)+1)
	for _, m := range messages {
		if hasCap(m) {
			if limiters[m.outbox] == nil {
				limiters[m.outbox] = &alertcap.Limiter{Delivered: m.outbox.capCounts}
			}
			if period, exceeded := limiters[m.outbox].Apply(m.Alert); exceeded {
				if notice := capNotice(m, period); !m.outbox.ledger.Holds(notice.key) {
					withNotices = append(withNotices, notice)
				}
			}
		}
		withNotices = append(withNotices, m)
	}
	return withNotices
}

// rememberCounted is remember for an alert that counts toward a cap. It stays in the ledger until
// the period ends, so it is counted once however often it is read or raised.
func (o *Outbox) rememberCounted(key xxh3.Uint128, r recovery.Published, period alertcap.Period) {
	if !o.ledger.Holds(key) && period.Last >= o.horizon {
		o.capCounts.Add(period)
	}
	r.Until = max(r.Until, period.Last)
	o.remember(key, r)
}

func hasCap(m *outgoing) bool { return m.Alert != nil && m.Alert.Rule.Cap.Per > 0 }

// capNotice returns the notice for an alert that is over the cap. Its id names only the
// period and the graph, so it is the same whichever alert or instance causes it.
func capNotice(cause *outgoing, period alertcap.Period) *outgoing {
	notice := &Notice{
		Kind: alertcap.NoticeKind, Rule: period.Rule, Time: time.Unix(0, cause.Alert.End).UTC(),
		Message: period.Explain(cause.Alert.Rule.Cap.Alerts),
	}
	id := fmt.Sprintf("%s-%s-%s", notice.Kind, period, cause.outbox.graph)
	return keptUntilTime(cause.outbox, &Message{Notice: notice, Share: cause.Share, Source: cause.Source, Offset: cause.Offset}, id, period.Last)
}
