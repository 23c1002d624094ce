package service

import (
	"log/slog"
	"time"

	"github.com/weir/weir/ingest/kafka"
)

// mismatchGrace covers the moment in which instances reload the same files one by one.
const mismatchGrace = 2 * time.Second

// A rulesMismatch tells the log when the instances of the group have different rules.
type rulesMismatch struct {
	since time.Time // zero while they agree
	said  string
}

func (m *rulesMismatch) check(log *slog.Logger, a kafka.Assignment, now time.Time) {
	if a.Versions <= 1 {
		if m.said != "" && a.Members > 0 {
			log.Info("every instance of the group has the same rules again")
		}
		*m = rulesMismatch{}
		return
	}
	if m.since.IsZero() {
		m.since = now
	}
	message := "other instances of the group have different rules, and a rule runs only in the shards of instances that have it"
	if len(a.Shares) == 0 {
		message = "other instances of the group have different rules, and this instance's rules do not run while it stands by"
	}
	if message != m.said && now.Sub(m.since) >= mismatchGrace {
		m.said = message
		log.Warn(message, "rule_sets", a.Versions, "advice", "finish the rollout, or give other rules their own --group")
	}
}
