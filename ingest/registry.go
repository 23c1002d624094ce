package ingest

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net/url"
	"strings"

	"github.com/twmb/franz-go/pkg/sr"

	"github.com/weir/weir/ingest/internal/registry"
)

// RegistryOptions says how to reach a schema registry with Confluent's API.
type RegistryOptions struct {
	// URL is its address, or several separated by commas, which are tried in turn.
	URL string
	// Username and Password are for basic authentication, and Token is a bearer token.
	Username, Password, Token string
	// TLS and Logger may be nil.
	TLS    *tls.Config
	Logger *slog.Logger
}

// A Registry supplies and keeps the schemas of Avro, Protobuf and JSON Schema
// records. It is safe for concurrent use, so decoders can share one.
type Registry struct {
	client *registry.Client
}

// NewRegistry checks the options. It does not connect.
func NewRegistry(o RegistryOptions) (*Registry, error) {
	var addresses []string
	for address := range strings.SplitSeq(o.URL, ",") {
		u, err := url.Parse(strings.TrimSpace(address))
		if err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
			// The address is not shown, since it may hold a password.
			return nil, errors.New("a schema registry's URL must start with http:// or https:// and a host")
		}
		addresses = append(addresses, u.String())
	}
	options := []sr.ClientOpt{sr.URLs(addresses...), sr.UserAgent("weir")}
	switch {
	case o.Token != "" && o.Username != "":
		return nil, errors.New("a schema registry takes a user name or a token, not both")
	case o.Token != "":
		options = append(options, sr.BearerToken(o.Token))
	case o.Username != "":
		options = append(options, sr.BasicAuth(o.Username, o.Password))
	}
	if o.TLS != nil {
		options = append(options, sr.DialTLSConfig(o.TLS))
	}
	api, err := sr.NewClient(options...)
	if err != nil {
		return nil, err
	}
	return &Registry{registry.NewClient(api, orDiscard(o.Logger))}, nil
}

// Err says why decoders are waiting for the registry, or is nil if none is.
func (r *Registry) Err() error { return r.client.Err() }

// A schemaReader turns a key or a value that carries a schema id into JSON.
type schemaReader struct {
	registry     *Registry
	framed, json []byte
}

// text returns data as JSON if it has a schema id, at its start or in the named header, and
// otherwise as it is. The result is valid until the next call.
func (s *schemaReader) text(ctx context.Context, r *Record, data []byte, header string) (_ []byte, framed bool, err error) {
	id, _ := r.header(header)
	inHeader := registry.IsFramed(id)
	if inHeader {
		s.framed = append(append(s.framed[:0], id...), data...)
		data = s.framed
	}
	switch {
	case !registry.IsFramed(data):
		return data, false, nil
	case s.registry == nil:
		return nil, true, &Rejection{UnknownSchema, "the record starts with a schema id, and there is no registry to ask; set schema_registry.url"}
	}
	s.json, err = s.registry.client.AppendJSON(ctx, s.json[:0], data, inHeader)
	return s.json, true, err
}

func orDiscard(log *slog.Logger) *slog.Logger { return cmp.Or(log, slog.New(slog.DiscardHandler)) }
