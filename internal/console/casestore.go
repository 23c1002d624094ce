package console

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"sync"

	"github.com/weir/weir/internal/cases"
	"github.com/weir/weir/internal/cases/verdict"
	"github.com/weir/weir/sink"
)

// A caseStore holds the cases of the alert stream and the verdicts on them. Both
// are rebuilt from JetStream, so every instance sees the same.
type caseStore struct {
	alerts, verdicts *streamReader
	verdictStream    verdictStream
	maxBytes         int64
	log              *slog.Logger
	// writing serialises this instance's verdicts. A write is retried if any other came
	// first, so concurrent ones would only make each other retry.
	writing sync.Mutex

	mu         sync.RWMutex
	index      *cases.Index
	verdictLog verdict.Log
	// unreadable says why a stored verdict could not be read, if one could not.
	unreadable error
}

func newCaseStore(lifetime context.Context, alerts *stream, verdicts verdictStream, maxBytes int64, log *slog.Logger) *caseStore {
	s := &caseStore{verdictStream: verdicts, maxBytes: maxBytes, log: log, index: cases.NewIndex(maxBytes)}
	s.alerts = &streamReader{open: alerts.open, subject: alerts.prefix + ".alerts.*", state: alertState{s}, lifetime: lifetime}
	s.verdicts = &streamReader{open: verdicts.open, subject: verdicts.subject, state: verdictState{s}, lifetime: lifetime}
	return s
}

// A freshness says whether an answer covers all that the streams hold.
type freshness struct {
	// Current is false while alerts are still being read, and Percent says how many have been.
	Current bool `json:"current"`
	Percent int  `json:"percent"`
	// Warnings says what else the answer may lack.
	Warnings []string `json:"warnings"`

	// verdictsErr is why some verdicts may be missing, and lastVerdict the sequence
	// up to which they have been read.
	verdictsErr error
	lastVerdict uint64
}

// read catches up with the streams, and calls answer with the store locked. It
// fails only if there is nothing to show.
func (s *caseStore) read(ctx context.Context, answer func(freshness) error) error {
	// Verdicts are read first, so that every alert that they refer to is read as well.
	verdicts := s.verdicts.catchUp(ctx)
	alerts := s.alerts.catchUp(ctx)
	if alerts.err != nil && alerts.position == 0 {
		return alerts.err
	}
	s.mu.RLock()
	defer s.mu.RUnlock()
	f := freshness{Current: alerts.current, Percent: alerts.percent(), Warnings: []string{}, lastVerdict: verdicts.position}
	if alerts.current {
		f.Percent = 100
	}
	if alerts.err != nil {
		f.Warnings = append(f.Warnings, fmt.Sprintf("New alerts are missing: %v.", alerts.err))
	}
	switch {
	case verdicts.err != nil:
		f.verdictsErr = verdicts.err
	case !verdicts.current:
		f.verdictsErr = fmt.Errorf("the stream %s is still being read", s.verdictStream.name)
	}
	for _, err := range []error{f.verdictsErr, s.unreadable} {
		if err != nil {
			f.Warnings = append(f.Warnings, fmt.Sprintf("Verdicts may be missing: %v.", err))
		}
	}
	if dropped := s.index.Stats().Dropped; dropped > 0 {
		f.Warnings = append(f.Warnings, fmt.Sprintf("%d older cases are left out, to keep within http.case_memory_mib.", dropped))
	}
	return answer(f)
}

// complete returns an error unless all alerts and verdicts have been read.
func (f freshness) complete() error {
	if !f.Current {
		return fmt.Errorf("the cases are not up to date yet: %d%% of the alert stream has been read; try again shortly", f.Percent)
	}
	return f.verdictsErr
}

// readCase is read for the case that a request's path names. answer gets its present id.
func (s *caseStore) readCase(r *http.Request, answer func(cases.ID, freshness) error) error {
	return s.read(r.Context(), func(f freshness) error {
		wanted, err := cases.ParseID(r.PathValue("id"))
		if err != nil {
			return failf(http.StatusBadRequest, "%w", err)
		}
		switch id, ok := s.index.Resolve(wanted); {
		case ok:
			return answer(id, f)
		case !f.Current:
			return f.complete()
		case s.index.Stats().Dropped > 0:
			return failf(http.StatusNotFound, "there is no such case among those that fit in http.case_memory_mib")
		default:
			return failf(http.StatusNotFound, "there is no such case; its alerts may have passed the stream's maximum age")
		}
	})
}

func (s *caseStore) hasAccount(name string) bool {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.index.HasAccount(name)
}

func (s *caseStore) write(change func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change()
}

// alertState applies the alert stream to a store.
type alertState struct{ *caseStore }

func (s alertState) apply(m message) {
	alert, err := sink.DecodeAlert(m.data)
	if err != nil {
		s.log.Warn("the console is skipping a message that Weir did not write", "seq", m.seq, "error", err)
		return
	}
	s.write(func() { s.index.Add(&alert, m.seq) })
}

func (s alertState) expire(firstSeq uint64) { s.write(func() { s.index.Expire(firstSeq) }) }

func (s alertState) reset() { s.write(func() { s.index = cases.NewIndex(s.maxBytes) }) }

// verdictState applies the verdict stream to a store.
type verdictState struct{ *caseStore }

func (s verdictState) apply(m message) {
	v, err := verdict.Decode(m.data)
	v.Seq, v.Time = m.seq, m.time.UTC()
	s.write(func() {
		if err != nil {
			s.unreadable = fmt.Errorf("message %d of the stream %s cannot be read: %w", m.seq, s.verdictStream.name, err)
		} else {
			s.verdictLog.Append(v)
		}
	})
}

// expire does nothing: the stream that Weir creates keeps every verdict.
func (s verdictState) expire(uint64) {}

func (s verdictState) reset() { s.write(func() { s.verdictLog, s.unreadable = verdict.Log{}, nil }) }
