package snapshot

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

const (
	chunkBytes = 256 << 10
	// uploadRate, in bytes a second, keeps a save from crowding out alerts on the server.
	// The object store sends its chunks without waiting for them to be stored.
	uploadRate = 128 << 20
	// chunksAhead bounds what a load has fetched and not yet read.
	chunksAhead = 32
)

// Save stores a snapshot of a graph, and removes old ones. write is called at most once,
// for the state. confirm is called when that has returned, and unless it returns nil the
// snapshot never becomes visible.
func (s *Store) Save(ctx context.Context, graph Graph, h *Header, write func(io.Writer) error, confirm func(context.Context) error) (saved Object, err error) {
	err = s.connected(ctx, func(ctx context.Context, c *session) error {
		if err := c.create(ctx); err != nil {
			return err
		}
		l, err := c.list(ctx, graph)
		if err == nil {
			err = c.prune(ctx, &l) // first, since it may make room in a full store
		}
		if err != nil {
			return err
		}
		saved, err = c.put(ctx, c.nextName(graph, &l), func(w io.Writer) error {
			if err := Encode(w, h, write); err != nil {
				return err
			}
			return confirm(ctx)
		})
		if err != nil {
			return err
		}
		l.objects, l.unclaimed = append([]Object{saved}, l.objects...), nil
		_ = c.prune(ctx, &l) // the next save tries again, and reports a failure
		return nil
	})
	return saved, err
}

func (c *session) put(ctx context.Context, name string, write func(io.Writer) error) (Object, error) {
	content, w := io.Pipe()
	written := make(chan error, 1)
	go func() {
		err := write(w)
		w.CloseWithError(err)
		written <- err
	}()
	meta := jetstream.ObjectMeta{Name: name, Opts: &jetstream.ObjectMetaOptions{ChunkSize: uint32(min(chunkBytes, c.conn.MaxPayload()/2))}}
	info, err := c.objects.Put(ctx, meta, &pacedReader{from: content, began: time.Now()})
	content.Close()
	if writeErr := <-written; writeErr != nil && !errors.Is(writeErr, io.ErrClosedPipe) {
		return Object{}, writeErr
	}
	if err != nil {
		_ = c.remove(ctx, &Object{Name: name}) // it may be listed, though some chunk was refused
		return Object{}, c.unavailable(err)
	}
	return Object{Name: name, Bytes: int64(info.Size), chunks: c.chunksPrefix() + info.NUID, length: uint64(info.Chunks)}, nil
}

// A pacedReader fills each chunk, at no more than uploadRate.
type pacedReader struct {
	from  io.Reader
	began time.Time
	bytes int64
}

func (r *pacedReader) Read(chunk []byte) (n int, err error) {
	time.Sleep(time.Until(r.began.Add(time.Duration(float64(r.bytes) / uploadRate * float64(time.Second)))))
	for n < len(chunk) && err == nil {
		var more int
		more, err = r.from.Read(chunk[n:])
		n += more
	}
	r.bytes += int64(n)
	return n, err
}

// Load passes a snapshot to read, and returns its error. Any error but [ErrUnavailable],
// sink.ErrDenied and that of ctx means that the snapshot cannot be used.
func (s *Store) Load(ctx context.Context, o *Object, read func(h *Header, state io.Reader) error) error {
	if o.torn {
		return errors.New("some of its chunks are missing")
	}
	return s.connected(ctx, func(ctx context.Context, c *session) error {
		if c.stream == nil {
			return c.unavailable(jetstream.ErrBucketNotFound)
		}
		content, err := c.fetchChunks(ctx, o)
		if err != nil {
			return c.unavailable(err)
		}
		defer content.stop()
		h, state, err := Decode(content)
		if err == nil {
			err = read(h, state)
		}
		if content.failure != nil {
			return c.unavailable(content.failure)
		}
		return err
	})
}

// A chunkReader reads an object's content. The object store's own reader cannot be
// cancelled, and waits for ever for a chunk that has been removed.
type chunkReader struct {
	chunks  jetstream.MessagesContext
	stop    func()
	left    uint64
	chunk   []byte
	failure error
}

func (c *session) fetchChunks(ctx context.Context, o *Object) (*chunkReader, error) {
	consumer, err := c.stream.CreateConsumer(ctx, jetstream.ConsumerConfig{
		Description: "Weir loads a snapshot", FilterSubject: o.chunks, AckPolicy: jetstream.AckNonePolicy,
		MemoryStorage: true, Replicas: 1, InactiveThreshold: time.Minute,
	})
	if err != nil {
		return nil, err
	}
	if found := consumer.CachedInfo().NumPending; found != o.length {
		return nil, fmt.Errorf("a replica has %d of the %d chunks of %s", found, o.length, o.Name)
	}
	chunks, err := consumer.Messages(jetstream.PullMaxMessages(chunksAhead))
	if err != nil {
		return nil, err
	}
	forget := context.AfterFunc(ctx, chunks.Stop)
	return &chunkReader{chunks: chunks, left: o.length, stop: func() { forget(); chunks.Stop() }}, nil
}

func (r *chunkReader) Read(p []byte) (int, error) {
	for len(r.chunk) == 0 {
		if r.left == 0 {
			return 0, io.EOF
		}
		message, err := r.chunks.Next(jetstream.NextMaxWait(2 * requestTimeout))
		if err != nil {
			r.failure = err
			return 0, err
		}
		r.chunk, r.left = message.Data(), r.left-1
	}
	n := copy(p, r.chunk)
	r.chunk = r.chunk[n:]
	return n, nil
}
