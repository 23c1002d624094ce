package console

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/weir/weir/internal/alertstream"
)

const (
	defaultLimit = 50
	maxLimit     = 200
	// searchTime is how long a search may go on before it answers with what it
	// has, and with the place from which to go on.
	searchTime = 2 * time.Second
	// maxRangeReads bounds the messages that are read for one range of sequences.
	maxRangeReads = 256
)

// A page holds some messages of the stream, newest first.
type page[T any] struct {
	Items []T `json:"items"`
	// Next is the value of before that continues the page, or 0 at the end.
	Next uint64 `json:"next"`
	// Last is the stream's newest sequence. A client passes it as after, to get only what is new.
	Last uint64 `json:"last"`
}

// A search looks for the newest messages on a subject that pick accepts, among
// those between two sequences.
type search[T any] struct {
	subject       string
	after, before uint64 // exclusive; 0 is no bound
	limit         int
	pick          func(*jetstream.RawStreamMsg) (T, bool)
}

// searchFor runs the search that a request's parameters describe.
func searchFor[T any](r *http.Request, s *stream, subject string, pick func(*jetstream.RawStreamMsg) (T, bool)) (page[T], error) {
	after, errAfter := uintParameter(r, "after")
	before, errBefore := uintParameter(r, "before")
	limit, errLimit := pageLimit(r)
	if err := cmp.Or(errAfter, errBefore, errLimit); err != nil {
		return page[T]{}, err
	}
	opened, err := s.open(r.Context())
	if err != nil {
		return page[T]{}, err
	}
	q := search[T]{s.prefix + "." + subject, after, before, limit, pick}
	return q.run(r.Context(), opened)
}

// run lists messages newest first. JetStream only reads forward, so it reads one range
// of sequences after another, back from the end. The ranges grow while the subject is
// rare in them, so a flood on other subjects costs few requests. It makes no consumer.
func (q search[T]) run(ctx context.Context, s jetstream.Stream) (page[T], error) {
	state := s.CachedInfo().State
	result := page[T]{Items: []T{}, Last: state.LastSeq}
	floor, end := max(q.after+1, state.FirstSeq), state.LastSeq+1
	if q.before > 0 {
		end = min(end, q.before)
	}
	deadline := time.Now().Add(searchTime)
	for length := uint64(q.limit); end > floor; {
		if len(result.Items) == q.limit || time.Now().After(deadline) {
			result.Next = end
			break
		}
		start := end - min(length, end-floor)
		hits, reads, err := q.readRange(ctx, s, start, end)
		if err != nil {
			return page[T]{}, fmt.Errorf("reading the stream: %w", err)
		}
		if reads > maxRangeReads {
			length = max((end-start)/8, maxRangeReads)
			continue
		}
		if room := q.limit - len(result.Items); len(hits) > room {
			hits = hits[len(hits)-room:]
			start = hits[0].seq
		}
		for _, h := range slices.Backward(hits) {
			result.Items = append(result.Items, h.item)
		}
		if end = start; reads <= maxRangeReads/4 {
			length *= 4
		}
	}
	return result, nil
}

type hit[T any] struct {
	seq  uint64
	item T
}

// readRange reads from start up to end. It gives up, with reads beyond
// maxRangeReads, if there is more than that to read.
func (q search[T]) readRange(ctx context.Context, s jetstream.Stream, start, end uint64) (hits []hit[T], reads int, err error) {
	for m, err := range alertstream.Stored(ctx, s, q.subject, start, end-1) {
		if err != nil {
			return nil, 0, err
		}
		if item, ok := q.pick(m); ok {
			hits = append(hits, hit[T]{m.Sequence, item})
		}
		if reads++; reads > maxRangeReads {
			break
		}
	}
	return hits, reads, nil
}
