// Package registry turns records that are framed for a Confluent schema
// registry into JSON, from which the fields are then taken as from any other.
//
// A record is read with the schema that it was written with, so schemas can
// evolve. Each is fetched once. A registry that cannot answer is waited for.
package registry

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strconv"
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
	// unknownFor is how long a registry's denial is believed. It keeps a topic
	// of garbage from costing a request for each record.
	unknownFor = 10 * time.Second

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
	api *sr.Client
	log *slog.Logger
	// fetching has room for one, so that decoders share a wait and a log line.
	fetching chan struct{}
	outage   atomic.Pointer[error]

	mu      sync.RWMutex
	schemas map[schemaID]entry
}

// NewClient returns a client of the API.
func NewClient(api *sr.Client, log *slog.Logger) *Client {
	return &Client{api: api, log: log, fetching: make(chan struct{}, 1), schemas: map[schemaID]entry{}}
}

// Err says why the client is waiting, or is nil.
func (c *Client) Err() error {
	if err := c.outage.Load(); err != nil {
		return *err
	}
	return nil
}

// A schemaID is a frame's version byte, then a number of 4 bytes or a GUID of 16.
type schemaID [17]byte

func (id schemaID) String() string {
	if id[0] == 0 {
		return strconv.Itoa(id.number())
	}
	return fmt.Sprintf("%x-%x-%x-%x-%x", id[1:5], id[5:7], id[7:9], id[9:11], id[11:])
}

func (id schemaID) number() int { return int(binary.BigEndian.Uint32(id[1:])) }

// IsFramed reports whether data starts with a schema id. No text does.
func IsFramed(data []byte) bool { return frameSize(data) > 0 }

func frameSize(data []byte) int {
	switch {
	case len(data) >= 5 && data[0] == 0:
		return 5
	case len(data) >= 17 && data[0] == 1:
		return 17
	}
	return 0
}

// AppendJSON appends the JSON form of a framed record. Its error wraps
// [ErrSchema], is [ErrTooLarge] or that of ctx, or says how the record fails its schema.
func (c *Client) AppendJSON(ctx context.Context, dst, framed []byte) ([]byte, error) {
	var id schemaID
	size := copy(id[:], framed[:frameSize(framed)])
	e, ok := c.cached(id)
	if !ok {
		var err error
		if e, err = c.await(ctx, id); err != nil {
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

func (c *Client) cached(id schemaID) (entry, bool) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	e, ok := c.schemas[id]
	return e, ok && (e.err == nil || time.Now().Before(e.expires))
}

// await asks for a schema until the registry gives an answer, or ctx ends.
func (c *Client) await(ctx context.Context, id schemaID) (entry, error) {
	select {
	case c.fetching <- struct{}{}:
		defer func() { <-c.fetching }()
	case <-ctx.Done():
		return entry{}, ctx.Err()
	}
	if e, ok := c.cached(id); ok {
		return e, nil
	}
	defer c.outage.Store(nil)
	for pause := firstPause; ; pause = min(2*pause, longestPause) {
		schema, references, err := c.fetch(ctx, id)
		if err == nil || isFinal(err) {
			if c.Err() != nil {
				c.log.Info("the schema registry answers again")
			}
			return c.keep(id, schema, references, err), nil
		}
		if ctx.Err() == nil {
			c.noteOutage(err)
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return entry{}, ctx.Err()
		}
	}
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

// isFinal reports whether asking again is pointless. A bare 404 is not final,
// since it may come from a proxy or a wrong address and say nothing of the schema.
func isFinal(err error) bool {
	if response, ok := errors.AsType[*sr.ResponseError](err); ok {
		return 40401 <= response.ErrorCode && response.ErrorCode <= 40499
	}
	return errors.Is(err, errReferences)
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
