package embedded

import (
	"net"
	"strconv"
	"sync"
	"time"
)

// listenAnywhere listens at addr if it can, and on any free port otherwise.
func listenAnywhere(addr string) (net.Listener, error) {
	if l, err := net.Listen("tcp", addr); err == nil {
		return l, nil
	}
	return net.Listen("tcp", address(0))
}

// listenAgain listens at an address that was ours a moment ago. An outgoing
// connection may have borrowed the port in between, so it tries for a while.
func listenAgain(addr string) (l net.Listener, err error) {
	for range 250 {
		if l, err = net.Listen("tcp", addr); err == nil {
			break
		}
		time.Sleep(20 * time.Millisecond)
	}
	return l, err
}

// probePort returns the port that listen would get if asked for port.
func probePort(port int, listen func(addr string) (net.Listener, error)) (int, error) {
	l, err := listen(address(port))
	if err != nil {
		return 0, err
	}
	defer l.Close()
	return portOf(l.Addr().String()), nil
}

func address(port int) string { return net.JoinHostPort(loopback, strconv.Itoa(port)) }

// portOf returns the port of a listener's address.
func portOf(addr string) int {
	_, text, _ := net.SplitHostPort(addr)
	port, _ := strconv.Atoi(text)
	return port
}

// connections holds a broker's open connections. kfake leaves them open when it
// closes, which clients would take for a silent broker and not a stopped one.
type connections struct {
	mu     sync.Mutex
	open   map[net.Conn]struct{}
	closed bool
}

func (c *connections) add(conn net.Conn) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closed {
		conn.Close()
		return
	}
	if c.open == nil {
		c.open = make(map[net.Conn]struct{})
	}
	c.open[conn] = struct{}{}
}

func (c *connections) remove(conn net.Conn) {
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.open, conn)
}

func (c *connections) close() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for conn := range c.open {
		conn.Close()
	}
	c.open, c.closed = nil, true
}

type trackingListener struct {
	net.Listener
	conns *connections
}

func (l trackingListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	l.conns.add(conn)
	return trackedConn{conn, l.conns}, nil
}

type trackedConn struct {
	net.Conn
	conns *connections
}

func (c trackedConn) Close() error {
	c.conns.remove(c.Conn)
	return c.Conn.Close()
}
