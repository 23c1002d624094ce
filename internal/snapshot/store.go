package snapshot

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/weir/weir/sink"
)

const (
	requestTimeout = 5 * time.Second
	// requiredMaxBytes limits a new store in an account that requires some limit.
	requiredMaxBytes = 1 << 30

	codeStoreFailed      jetstream.ErrorCode = 10077
	codeMaxBytesRequired jetstream.ErrorCode = 10113
)

// ErrUnavailable marks a failure of NATS that may pass, and says nothing about any
// snapshot. A missing permission is [sink.ErrDenied] instead.
var ErrUnavailable = errors.New("the store of snapshots is unavailable")

// Options are the settings of a [Store].
type Options struct {
	Bucket, Group string
	// The rest applies only to a bucket that has to be created. It gets as many replicas as
	// Stream has, or Replicas if that does not exist yet.
	Stream   string
	MaxBytes int64
	Replicas int
	Logger   *slog.Logger
}

// A Store holds the snapshots of one group. It is safe for concurrent use, but each graph
// has one writer at a time.
type Store struct {
	server  sink.Server
	options Options
}

// NewStore does not connect. Each operation has a connection of its own, so that no alert
// waits behind a snapshot's chunks, and a refusal is known to be that operation's.
func NewStore(server sink.Server, o Options) *Store { return &Store{server, o} }

// A session is the connection of one operation.
type session struct {
	*Store
	conn *nats.Conn
	js   jetstream.JetStream
	// These are nil if the bucket does not exist.
	objects jetstream.ObjectStore
	stream  jetstream.Stream
}

// connected runs an operation on a new connection. NATS never answers a request that lacks
// permission, and only reports it on the side, so that report ends the operation's context.
func (s *Store) connected(ctx context.Context, operation func(context.Context, *session) error) error {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	conn, err := s.server.Connect(nats.Name("weir snapshots"), nats.NoReconnect(),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			if errors.Is(err, nats.ErrPermissionViolation) {
				fail(fmt.Errorf("NATS at %s: %w: %w", s.server, sink.ErrDenied, err))
			}
		}),
		nats.ClosedHandler(func(*nats.Conn) { fail(s.unavailable(errors.New("the connection was lost"))) }))
	if err != nil {
		return s.unavailable(err)
	}
	defer conn.Close()
	c := &session{Store: s, conn: conn}
	if c.js, err = s.server.JetStream(conn, jetstream.WithDefaultTimeout(requestTimeout)); err == nil {
		err = c.open(ctx)
	}
	if err == nil {
		err = operation(ctx, c)
	}
	if err != nil && ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}

// unavailable describes a failure of NATS, and returns nil for nil.
func (s *Store) unavailable(err error) error {
	switch refusal, refused := errors.AsType[*jetstream.APIError](err); {
	case err == nil, errors.Is(err, sink.ErrDenied):
		return err
	case refused && (refusal.ErrorCode == codeStoreFailed || strings.Contains(refusal.Description, "resource")):
		return fmt.Errorf("the object store %s is full or cannot store: %s", s.options.Bucket, refusal.Description)
	default:
		return fmt.Errorf("%w: %s: %w", ErrUnavailable, s.options.Bucket, err)
	}
}

func (c *session) open(ctx context.Context) (err error) {
	if c.objects, err = c.js.ObjectStore(ctx, c.options.Bucket); errors.Is(err, jetstream.ErrBucketNotFound) {
		return nil
	}
	if err == nil {
		c.stream, err = c.js.Stream(ctx, "OBJ_"+c.options.Bucket)
	}
	return c.unavailable(err)
}

// create makes the bucket if it is missing, and leaves an operator's as it is.
func (c *session) create(ctx context.Context) error {
	if c.stream != nil {
		return nil
	}
	o := c.options
	if alerts, err := c.js.Stream(ctx, o.Stream); err == nil {
		o.Replicas = alerts.CachedInfo().Config.Replicas
	}
	config := jetstream.ObjectStoreConfig{Bucket: o.Bucket, Description: "Snapshots from Weir", MaxBytes: o.MaxBytes, Replicas: o.Replicas}
	_, err := c.js.CreateObjectStore(ctx, config)
	if refusal, ok := errors.AsType[*jetstream.APIError](err); ok && refusal.ErrorCode == codeMaxBytesRequired {
		o.Logger.Warn("the account requires a limit on a stream's size, so the snapshots get 1 GiB; set snapshots.max_bytes to choose")
		config.MaxBytes = requiredMaxBytes
		_, err = c.js.CreateObjectStore(ctx, config)
	}
	if err == nil {
		o.Logger.Info("created the object store for snapshots", "bucket", o.Bucket, "max_bytes", config.MaxBytes, "replicas", o.Replicas)
	} else if !errors.Is(err, jetstream.ErrBucketExists) {
		return c.unavailable(err)
	}
	if err = c.open(ctx); err == nil && c.stream == nil {
		return c.unavailable(jetstream.ErrBucketNotFound)
	}
	return err
}
