package harness

import (
	"bytes"
	"encoding/binary"
	"io"
	"net"
	"net/netip"
	"strings"
	"sync"
	"testing"
)

type proxyState int

const (
	passing proxyState = iota
	silent
	cut
)

// A Proxy stands between weir and one broker, to break the network between them.
// Its methods are safe for concurrent use.
type Proxy struct {
	// Addr is the host and port to give to weir.
	Addr string

	target    string
	copyReply func(client io.Writer, broker io.Reader)

	mu      sync.Mutex
	changed *sync.Cond
	state   proxyState
	conns   map[net.Conn]struct{}
}

// NewProxy returns a proxy for a host and port, or for the URL of a NATS server.
func NewProxy(t testing.TB, target string) *Proxy {
	t.Helper()
	p, listener := listen(t, strings.TrimPrefix(target, "nats://"))
	p.copyReply = copyBytes
	go p.serve(listener)
	return p
}

// KafkaProxy returns a proxy for a single broker without TLS. It rewrites the
// address that the broker advertises, or clients would go round it.
func KafkaProxy(t testing.TB, target string) *Proxy {
	t.Helper()
	p, listener := listen(t, target)
	theirs, ours := advertised(t, target), advertised(t, p.Addr)
	p.copyReply = func(client io.Writer, broker io.Reader) {
		for {
			frame := make([]byte, 4)
			if _, err := io.ReadFull(broker, frame); err != nil {
				return
			}
			frame = append(frame, make([]byte, binary.BigEndian.Uint32(frame))...)
			if _, err := io.ReadFull(broker, frame[4:]); err != nil {
				return
			}
			if _, err := client.Write(bytes.ReplaceAll(frame, theirs, ours)); err != nil {
				return
			}
		}
	}
	go p.serve(listener)
	return p
}

// advertised spells addr as every version of Kafka's protocol does: the host,
// then the port in four bytes.
func advertised(t testing.TB, addr string) []byte {
	t.Helper()
	parsed, err := netip.ParseAddrPort(addr)
	if err != nil || parsed.Addr().String() != "127.0.0.1" {
		t.Skipf("the proxy needs one broker at 127.0.0.1, not %s", addr)
	}
	return binary.BigEndian.AppendUint32([]byte("127.0.0.1"), uint32(parsed.Port()))
}

func listen(t testing.TB, target string) (*Proxy, net.Listener) {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	Check(t, err)
	p := &Proxy{Addr: listener.Addr().String(), target: target, conns: make(map[net.Conn]struct{})}
	p.changed = sync.NewCond(&p.mu)
	t.Cleanup(func() {
		listener.Close()
		p.Cut()
	})
	return p, listener
}

// Silence holds back all bytes, while connections stay open and new ones are
// accepted. What was held back is delivered, late, on Restore.
func (p *Proxy) Silence() { p.set(silent) }

// Cut closes every connection, and each new one at once.
func (p *Proxy) Cut() { p.set(cut) }

// Restore lets bytes pass again.
func (p *Proxy) Restore() { p.set(passing) }

func (p *Proxy) set(state proxyState) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.state = state
	if state == cut {
		for conn := range p.conns {
			conn.Close()
		}
	}
	p.changed.Broadcast()
}

func (p *Proxy) serve(listener net.Listener) {
	for {
		client, err := listener.Accept()
		if err != nil {
			return
		}
		go p.relay(client)
	}
}

func (p *Proxy) relay(client net.Conn) {
	defer p.forget(client)
	if !p.admit(client) {
		return
	}
	broker, err := net.Dial("tcp", p.target)
	if err != nil {
		return
	}
	defer broker.Close()
	go func() {
		copyBytes(gate{p, broker}, client)
		broker.Close()
	}()
	p.copyReply(gate{p, client}, broker)
}

func (p *Proxy) admit(conn net.Conn) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.conns[conn] = struct{}{}
	return p.state != cut
}

func (p *Proxy) forget(conn net.Conn) {
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.conns, conn)
	conn.Close()
}

// copyBytes ends at any error, which the peers see as a closed connection.
func copyBytes(w io.Writer, r io.Reader) { _, _ = io.Copy(w, r) }

// A gate is a writer that blocks while the proxy is silent.
type gate struct {
	proxy *Proxy
	conn  net.Conn
}

func (g gate) Write(b []byte) (int, error) {
	p := g.proxy
	p.mu.Lock()
	for p.state == silent {
		p.changed.Wait()
	}
	state := p.state
	p.mu.Unlock()
	if state == cut {
		return 0, net.ErrClosed
	}
	return g.conn.Write(b)
}
