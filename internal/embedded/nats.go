package embedded

import (
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

// startTimeout is generous because tests start servers on loaded machines.
const startTimeout = time.Minute

// NATSOptions configures [StartNATS].
type NATSOptions struct {
	// Port is the port to try. If it is 0 or taken, any free port is used.
	Port int
	// Dir is JetStream's store. If it is empty, a temporary folder is used until
	// Close.
	Dir string
	// Configure may change the server's options, at each start.
	Configure func(*server.Options)
}

// NATS is a running nats-server with JetStream.
type NATS struct {
	options NATSOptions
	ownsDir bool
	server  *server.Server
}

// StartNATS starts a server, which is ready when it returns.
func StartNATS(o NATSOptions) (*NATS, error) {
	n := &NATS{options: o, ownsDir: o.Dir == ""}
	var err error
	if n.ownsDir {
		if n.options.Dir, err = os.MkdirTemp("", "weir-nats-"); err != nil {
			return nil, fmt.Errorf("starting the embedded NATS server: %w", err)
		}
	}
	// The port is not probed first, since a free one could be taken before the server starts.
	if o.Port == 0 || n.start() != nil {
		n.Stop()
		n.options.Port = server.RANDOM_PORT
		err = n.start()
	}
	if err != nil {
		n.Close()
		return nil, err
	}
	n.options.Port = portOf(n.server.Addr().String())
	return n, nil
}

// URL returns the address for clients.
func (n *NATS) URL() string { return "nats://" + address(n.options.Port) }

// Server gives access to the server's controls. A restart replaces it.
func (n *NATS) Server() *server.Server { return n.server }

// Stop shuts the server down and keeps its store. It may be called again.
func (n *NATS) Stop() {
	if n.server != nil {
		n.server.Shutdown()
		n.server.WaitForShutdown()
	}
}

// Restart stops the server if it is running, and starts it at the same address
// with the same store.
func (n *NATS) Restart() error {
	n.Stop()
	if _, err := probePort(n.options.Port, listenAgain); err != nil {
		return fmt.Errorf("restarting the embedded NATS server: %w", err)
	}
	return n.start()
}

// Close stops the server, and removes its store if that is temporary.
func (n *NATS) Close() {
	n.Stop()
	if n.ownsDir {
		_ = os.RemoveAll(n.options.Dir) // the system clears what is left
	}
}

func (n *NATS) start() error {
	options := &server.Options{
		Host: loopback, Port: n.options.Port,
		JetStream: true, StoreDir: n.options.Dir,
		NoSigs: true, NoLog: true,
	}
	if n.options.Configure != nil {
		n.options.Configure(options)
	}
	s, err := server.NewServer(options)
	if err != nil {
		return fmt.Errorf("starting the embedded NATS server: %w", err)
	}
	fatal := make(fatalLog, 1)
	s.SetLogger(fatal, false, false)
	n.server = s
	s.Start()
	for deadline := time.Now().Add(startTimeout); !s.ReadyForConnections(100 * time.Millisecond); {
		if len(fatal) > 0 {
			return fmt.Errorf("starting the embedded NATS server: %s", <-fatal)
		}
		if time.Now().After(deadline) {
			return errors.New("the embedded NATS server did not start in time")
		}
	}
	return nil
}

// A fatalLog keeps the first fatal message, which is the only way in which the
// server says why it did not start.
type fatalLog chan string

func (l fatalLog) Fatalf(format string, args ...any) {
	select {
	case l <- fmt.Sprintf(format, args...):
	default:
	}
}

func (fatalLog) Noticef(string, ...any) {}
func (fatalLog) Warnf(string, ...any)   {}
func (fatalLog) Errorf(string, ...any)  {}
func (fatalLog) Debugf(string, ...any)  {}
func (fatalLog) Tracef(string, ...any)  {}

// A NATSCluster is three servers that can hold a stream with three replicas.
type NATSCluster struct {
	Nodes []*NATS
}

// StartNATSCluster starts a cluster with its stores under dir, and waits until
// JetStream has a leader that knows every node.
func StartNATSCluster(dir string) (c *NATSCluster, err error) {
	// The nodes must know their routes beforehand, and a port that was free may be
	// taken before its node starts.
	for try := range 3 {
		if c, err = startCluster(filepath.Join(dir, strconv.Itoa(try))); err == nil {
			break
		}
	}
	return c, err
}

func startCluster(dir string) (*NATSCluster, error) {
	const size = 3
	routes := make([]*url.URL, size)
	for i := range routes {
		port, err := probePort(0, listenAnywhere)
		if err != nil {
			return nil, err
		}
		routes[i] = &url.URL{Scheme: "nats", Host: address(port)}
	}
	c := new(NATSCluster)
	for i, route := range routes {
		name := fmt.Sprintf("node-%d", i+1)
		node, err := StartNATS(NATSOptions{Dir: filepath.Join(dir, name), Configure: func(o *server.Options) {
			o.ServerName = name
			o.Cluster = server.ClusterOpts{Name: "weir", Host: loopback, Port: portOf(route.Host)}
			o.Routes = slices.Clone(routes)
		}})
		if err != nil {
			c.Close()
			return nil, err
		}
		c.Nodes = append(c.Nodes, node)
	}
	for deadline := time.Now().Add(startTimeout); !c.ready(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			c.Close()
			return nil, errors.New("the embedded NATS cluster elected no leader in time")
		}
	}
	return c, nil
}

func (c *NATSCluster) ready() bool {
	return slices.ContainsFunc(c.Nodes, func(n *NATS) bool {
		return n.server.JetStreamIsLeader() && len(n.server.JetStreamClusterPeers()) == len(c.Nodes)
	})
}

// URL returns the addresses of all nodes, separated by commas.
func (c *NATSCluster) URL() string {
	urls := make([]string, len(c.Nodes))
	for i, n := range c.Nodes {
		urls[i] = n.URL()
	}
	return strings.Join(urls, ",")
}

// Close stops every node.
func (c *NATSCluster) Close() {
	for _, n := range c.Nodes {
		n.Close()
	}
}
