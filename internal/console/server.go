package console

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"strconv"
	"sync"
	"time"

	"github.com/weir/weir/internal/config"
)

// A Server is a running HTTP server.
type Server struct {
	url  string
	stop func()
}

// Start listens at the configured address, and serves until [Server.Close].
func Start(cfg *config.Config, svc Service, log *slog.Logger) (*Server, error) {
	if cfg.HTTP.Listen == config.HTTPOff {
		return &Server{stop: func() {}}, nil
	}
	nats, err := cfg.NATS.Server()
	if err != nil {
		return nil, err
	}
	listener, err := net.Listen("tcp", cfg.HTTP.Listen)
	if err != nil {
		return nil, fmt.Errorf("serving HTTP: %w; choose another address with --http, or none with --http off", err)
	}
	addr, scheme := listener.Addr().(*net.TCPAddr), "http"
	if tlsConfig := cfg.HTTP.TLS.Server(); tlsConfig != nil {
		listener, scheme = tls.NewListener(listener, tlsConfig), "https"
	}
	g := newGuard(&cfg.HTTP, addr.IP)
	if warning := g.warning(); warning != "" {
		log.Warn(warning, "listen", cfg.HTTP.Listen)
	}
	c := &console{
		config: cfg, service: svc, trying: make(chan struct{}, 1),
		stream: &stream{server: nats, name: cfg.NATS.Stream, prefix: cfg.NATS.Prefix},
	}
	url := browsable(scheme, addr)
	log.Info("serving the console, metrics and probes", "url", url)
	return &Server{url: url, stop: c.serve(listener, g, log)}, nil
}

// URL returns the address of the console, for a browser on this machine, or ""
// if the server is off.
func (s *Server) URL() string { return s.url }

// Close ends the requests that are under way and stops the server.
func (s *Server) Close() { s.stop() }

func (c *console) serve(listener net.Listener, g guard, log *slog.Logger) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	server := &http.Server{
		Handler:           c.handler(g),
		BaseContext:       func(net.Listener) context.Context { return ctx },
		ReadHeaderTimeout: 10 * time.Second,
		ReadTimeout:       time.Minute,
		WriteTimeout:      time.Minute,
		MaxHeaderBytes:    64 << 10,
		// These are the faults of clients, such as a failed handshake.
		ErrorLog: slog.NewLogLogger(log.Handler(), slog.LevelDebug),
	}
	verdicts := newVerdictStream(&c.config.NATS, c.stream.jetStream)
	c.cases = newCaseStore(ctx, c.stream, verdicts, int64(c.config.HTTP.CaseMemoryMiB)<<20, log)
	c.rates.add(sampleOf(c.service.Status(), time.Now()))
	var running sync.WaitGroup
	running.Go(func() { c.rates.follow(ctx, c.service) })
	running.Go(func() {
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			log.Error("the HTTP server stopped", "error", err)
		}
	})
	return func() {
		cancel()
		server.Close()
		running.Wait()
		c.cases.alerts.wait()
		c.cases.verdicts.wait()
		c.stream.close()
	}
}

func browsable(scheme string, addr *net.TCPAddr) string {
	host := addr.IP.String()
	if addr.IP.IsUnspecified() {
		host = "localhost"
	}
	return scheme + "://" + net.JoinHostPort(host, strconv.Itoa(addr.Port))
}
