package console

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/weir/weir/internal/alertstream"
	"github.com/weir/weir/sink"
)

// A stream opens the JetStream stream of alerts. It connects at the first
// request, so a console that nobody looks at costs NATS nothing.
type stream struct {
	server       sink.Server
	name, prefix string

	mu     sync.Mutex
	conn   *nats.Conn
	closed bool
}

// open returns the stream, with its state as of now.
func (s *stream) open(ctx context.Context) (jetstream.Stream, error) {
	js, err := s.jetStream()
	if err != nil {
		return nil, err
	}
	opened, err := alertstream.Location{JetStream: js, Stream: s.name, Prefix: s.prefix}.Open(ctx)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return nil, fmt.Errorf("the stream %s does not exist yet; Weir creates it as it starts", s.name)
	}
	return opened, err
}

func (s *stream) jetStream() (jetstream.JetStream, error) {
	conn, err := s.connection()
	if err != nil {
		return nil, err
	}
	return s.server.JetStream(conn, jetstream.WithDefaultTimeout(5*time.Second))
}

func (s *stream) connection() (*nats.Conn, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return nil, nats.ErrConnectionClosed
	}
	if s.conn == nil || s.conn.IsClosed() {
		conn, err := s.server.Connect(nats.Name("weir console"))
		if err != nil {
			return nil, err
		}
		s.conn = conn
	}
	if !s.conn.IsConnected() {
		return nil, fmt.Errorf("NATS at %s is unreachable; reconnecting", s.server)
	}
	return s.conn, nil
}

func (s *stream) close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
	if s.conn != nil {
		s.conn.Close()
	}
}
