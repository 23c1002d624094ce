// Package registry turns records that are framed for a Confluent schema
// registry into JSON, from which the fields are then taken as from any other.
//
// A record is read with the schema that it was written with, so schemas can
// evolve. Each is fetched once. While the registry is down, decoding waits. A denial, the answer
// that there is no such schema, is believed only once it has been repeated for a while.
package registry

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/twmb/franz-go/pkg/sr"
)

const (
	// maxSchemas bounds the cache, which is emptied when it is full.
	maxSchemas = 4096
	// maxReferences bounds the schemas that one schema may draw on.
	maxReferences = 1000
	// maxJSONBytes bounds the JSON form of a record, in which every name is spelled out.
	maxJSONBytes = 32 << 20
	// unknownFor is how long a denial is remembered. It keeps a topic whose schema
	// is gone from costing a request for each record.
	unknownFor = time.Second
	// defaultPatience is how long a registry must go on denying a schema before it
	// is believed. A replica that lags denies the schemas that were just registered.
	defaultPatience = 10 * time.Second
	// patienceReturnsAfter is the time without a denial that restores the full patience.
	patienceReturnsAfter = time.Minute

	firstPause, longestPause = 50 * time.Millisecond, 5 * time.Second
)

// ErrSchema means that the registry has no such schema, or that it cannot be used.
var ErrSchema = errors.New("unknown schema")

// ErrTooLarge means that a record is beyond the limit once it is decoded.
var ErrTooLarge = fmt.Errorf("decoded, the record is larger than the limit of %d MiB", maxJSONBytes>>20)

// A codec appends the JSON form of what follows a record's schema id. It may stop once that is beyond maxJSONBytes.
type codec func(dst, payload []byte) ([]byte, error)

type entry struct {
	codec   codec
	err     error
	expires time.Time // of err
}

// A Client fetches and keeps schemas. It is safe for concurrent use.
type Client struct {
	// Patience is how long a denied schema is asked for again. It may be set before the first use.
	Patience time.Duration

	api *sr.Client
	log *slog.Logger
	// fetching is a lock that a context can interrupt, so that decoders share one wait and one log
	// line. It guards lastDenial, and denials, which counts the recent waits that ended in a
	// denial.
	fetching   chan struct{}
	denials    int
	lastDenial time.Time
	outage     atomic.Pointer[error]

	mu      sync.RWMutex
	schemas map[schemaID]entry
}

// NewClient returns a client of the API.
func NewClient(api *sr.Client, log *slog.Logger) *Client {
	return &Client{Patience: defaultPatience, api: api, log: log, fetching: make(chan struct{}, 1), schemas: map[schemaID]entry{}}
}

// Err says why the client is waiting, or is nil.
func (c *Client) Err() error {
	if err := c.outage.Load(); err != nil {
		return *err
	}
	return nil
}

// AppendJSON appends the JSON form of a framed record. Its error wraps
// [ErrSchema], is [ErrTooLarge] or that of ctx, or says how the record fails its schema.
//
// fromHeader says that the schema id came in a header, and so is not just bytes that resemble one.
func (c *Client) AppendJSON(ctx context.Context, dst, framed []byte, fromHeader bool) ([]byte, error) {
	var id schemaID
	size := copy(id[:], framed[:frameSize(framed)])
	e, fresh := c.cached(id)
	if !fresh {
		var err error
		if e, err = c.await(ctx, id, fromHeader || id.isLikely()); err != nil {
			return dst, err
		}
	}
	if e.err != nil {
		return dst, fmt.Errorf("%w %s: %w", ErrSchema, id, e.err)
	}
	dst, err := e.codec(dst, framed[size:])
	if err != nil {
		return dst, fmt.Errorf("the record does not fit its schema, %s: %w", id, err)
	}
	if len(dst) > maxJSONBytes {
		return nil, ErrTooLarge
	}
	return dst, nil
}

func (c *Client) cached(id schemaID) (e entry, fresh bool) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	e, ok := c.schemas[id]
	return e, ok && (e.err == nil || time.Now().Before(e.expires))
}

// await asks for a schema until the registry gives it, denies it for long enough, or ctx ends.
func (c *Client) await(ctx context.Context, id schemaID, likely bool) (entry, error) {
	select {
	case c.fetching <- struct{}{}:
		defer func() { <-c.fetching }()
	case <-ctx.Done():
		return entry{}, ctx.Err()
	}
	earlier, fresh := c.cached(id)
	if fresh {
		return earlier, nil
	}
	defer c.endOutage(ctx)
	// An unlikely id is not waited for, nor is one whose last wait ended in a denial.
	patient := likely && earlier.err == nil
	var deniedAt time.Time
	for denials, pause := 0, firstPause; ; {
		schema, references, err := c.fetch(ctx, id)
		switch {
		case err == nil || errors.Is(err, errReferences):
			return c.keep(id, schema, references, err), nil
		case !c.isDenial(ctx, id, err):
			if denials = 0; ctx.Err() == nil {
				c.noteOutage(err)
			}
		case denials == 0:
			// Whatever the id, one denial is not believed. The next request may reach another replica.
			denials, deniedAt, pause = 1, time.Now(), firstPause
			continue
		case !patient || c.runsOutOfPatience(deniedAt):
			return c.keep(id, schema, nil, denial(err)), nil
		default:
			pause = min(pause, time.Second)
		}
		select {
		case <-time.After(pause):
			pause = min(2*pause, longestPause)
		case <-ctx.Done():
			return entry{}, ctx.Err()
		}
	}
}

// runsOutOfPatience reports whether a schema has been denied for long enough. Each
// wait in vain halves the next, so that a series of unknown ids cannot stall a partition.
func (c *Client) runsOutOfPatience(deniedAt time.Time) bool {
	if deniedAt.Sub(c.lastDenial) > patienceReturnsAfter {
		c.denials = 0
	}
	if time.Since(deniedAt) < c.Patience>>c.denials {
		return false
	}
	c.denials, c.lastDenial = c.denials+1, time.Now()
	return true
}

func (c *Client) keep(id schemaID, schema sr.Schema, references []reference, err error) entry {
	e := entry{err: err, expires: time.Now().Add(unknownFor)}
	if err == nil {
		e.codec, e.err = compile(schema, references)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.schemas) >= maxSchemas {
		clear(c.schemas)
	}
	c.schemas[id] = e
	return e
}

func compile(schema sr.Schema, references []reference) (codec, error) {
	switch schema.Type {
	case sr.TypeAvro:
		return compileAvro(schema.Schema, references)
	case sr.TypeProtobuf:
		return compileProtobuf(schema.Schema, references)
	case sr.TypeJSON:
		return func(dst, payload []byte) ([]byte, error) { return append(dst, payload...), nil }, nil
	}
	return nil, fmt.Errorf("its type is %s", schema.Type)
}

var errReferences = fmt.Errorf("it refers to more than %d schemas", maxReferences)

// isDenial reports whether an error means that the registry has no such schema.
//
// A 404 without one of the API's own codes may come from a proxy or a wrong URL.
// It is also the answer of a registry that has no GUIDs, or cannot parse the id.
// Asking for the first schema tells those cases apart.
func (c *Client) isDenial(ctx context.Context, id schemaID, err error) bool {
	response, ok := errors.AsType[*sr.ResponseError](err)
	switch {
	case saysNotFound(err):
		return true
	case !ok || id.isLikely() || !slices.Contains(badPathStatuses, response.StatusCode):
		return false
	}
	_, err = c.api.SchemaByID(ctx, 1)
	return err == nil || saysNotFound(err)
}

var badPathStatuses = []int{
	http.StatusBadRequest, http.StatusNotFound, http.StatusMethodNotAllowed, http.StatusUnprocessableEntity, http.StatusNotImplemented,
}

func saysNotFound(err error) bool {
	response, ok := errors.AsType[*sr.ResponseError](err)
	return ok && 40401 <= response.ErrorCode && response.ErrorCode <= 40499
}

// denial returns the error to show for a denial. Any body but the API's own could be a whole web page.
func denial(err error) error {
	if saysNotFound(err) {
		return err
	}
	return errors.New("the registry does not take such an id")
}

func (c *Client) endOutage(ctx context.Context) {
	if c.outage.Swap(nil) != nil && ctx.Err() == nil {
		c.log.Info("the schema registry answers again")
	}
}

func (c *Client) noteOutage(err error) {
	if response, ok := errors.AsType[*sr.ResponseError](err); ok {
		// The body is left out: it may be a whole page from a proxy.
		err = fmt.Errorf("it answers %d %s", response.StatusCode, http.StatusText(response.StatusCode))
		switch response.StatusCode {
		case http.StatusUnauthorized, http.StatusForbidden:
			err = fmt.Errorf("%w; check the user name and password, or the token", err)
		case http.StatusNotFound:
			err = fmt.Errorf("%w; check its URL", err)
		}
	}
	outage := fmt.Errorf("waiting for the schema registry: %w", err)
	if c.outage.Swap(&outage) == nil {
		c.log.Warn("waiting for the schema registry", "cause", err)
	}
}

// A reference is a schema that another one imports by name.
type reference struct{ name, text string }

// fetch returns a schema and all that it draws on, each after those that it needs.
func (c *Client) fetch(ctx context.Context, id schemaID) (schema sr.Schema, references []reference, err error) {
	if id[0] == 0 {
		schema, err = c.api.SchemaByID(ctx, id.number())
	} else {
		var found sr.SubjectSchema
		found, err = c.api.SchemaByGUID(ctx, id.String())
		schema = found.Schema
	}
	if err != nil || schema.Type == sr.TypeJSON {
		return schema, nil, err
	}
	references, err = c.appendReferences(sr.WithParams(ctx, sr.ShowDeleted), nil, schema, map[sr.SchemaReference]bool{})
	return schema, references, err
}

func (c *Client) appendReferences(ctx context.Context, references []reference, of sr.Schema, seen map[sr.SchemaReference]bool) ([]reference, error) {
	for _, r := range of.References {
		if seen[r] {
			continue
		}
		if seen[r] = true; len(seen) > maxReferences {
			return nil, errReferences
		}
		found, err := c.api.SchemaByVersion(ctx, r.Subject, r.Version)
		if err != nil {
			return nil, err
		}
		if references, err = c.appendReferences(ctx, references, found.Schema, seen); err != nil {
			return nil, err
		}
		references = append(references, reference{r.Name, found.Schema.Schema})
	}
	return references, nil
}
