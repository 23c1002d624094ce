package sink

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/nats-io/nkeys"
)

// ErrDenied marks a failure to connect that waiting is unlikely to cure: one
// side refused the other's credentials or certificate.
var ErrDenied = errors.New("access denied")

// A Server says where NATS is and how to prove who we are. At most one kind of
// credential is set.
type Server struct {
	// URL is a server's URL, or several separated by commas.
	URL string
	// TLS, if set, is required of the server.
	TLS *tls.Config
	// CredsFile holds a user's JWT and seed. It is read at each connection, so
	// it can be renewed in place.
	CredsFile string
	// NKeySeed is a user's seed, which starts with SU.
	NKeySeed           string
	Token              string
	Username, Password string

	// Domain is the JetStream domain of the stream, if it is not that of the server at
	// URL. APIPrefix takes the place of $JS.API, for a JetStream that is imported from
	// another account. At most one of them is set.
	Domain, APIPrefix string
}

// JetStream returns the JetStream API of the server's domain or prefix, over a
// connection from [Server.Connect].
func (s Server) JetStream(conn *nats.Conn, options ...jetstream.JetStreamOpt) (jetstream.JetStream, error) {
	return jetstream.NewWithAPIPrefix(conn, s.apiPrefix(), options...)
}

// apiPrefix returns the start of the subjects of JetStream's API, with the final dot.
func (s Server) apiPrefix() string {
	switch {
	case s.Domain != "":
		return "$JS." + s.Domain + ".API."
	case s.APIPrefix != "":
		return strings.TrimSuffix(s.APIPrefix, ".") + "."
	default:
		return jetstream.DefaultAPIPrefix
	}
}

// isLocal reports whether JetStream is that of the cluster which URL leads to.
func (s Server) isLocal() bool { return s.apiPrefix() == jetstream.DefaultAPIPrefix }

// String returns the URL without the credentials that it may hold.
func (s Server) String() string {
	if !strings.Contains(s.URL, "@") {
		return s.URL
	}
	// A password may hold a comma, so only what follows an @ is known to be safe.
	var hosts []string
	for url := range strings.SplitSeq(s.URL, ",") {
		if i := strings.LastIndex(url, "@"); i >= 0 {
			hosts = append(hosts, url[i+1:])
		}
	}
	return strings.Join(hosts, ",")
}

// GoString keeps the credentials out of %#v.
func (s Server) GoString() string { return fmt.Sprintf("sink.Server{URL: %q}", s.String()) }

// Connect tries once to connect, and names the cause if it cannot. A connection
// that was made reconnects for ever, and takes a server that has been silent for
// 15 seconds for gone. The options override these defaults.
func (s Server) Connect(options ...nats.Option) (*nats.Conn, error) {
	all := []nats.Option{
		nats.Name("weir"),
		nats.Timeout(5 * time.Second),
		nats.MaxReconnects(-1),
		nats.ReconnectWait(250 * time.Millisecond),
		nats.IgnoreAuthErrorAbort(),
		nats.PingInterval(5 * time.Second),
		nats.MaxPingsOutstanding(2),
		nats.FlusherTimeout(15 * time.Second),
		// The default handler writes to standard error behind the logger's back.
		nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}),
	}
	if s.TLS != nil {
		all = append(all, nats.Secure(s.TLS))
	}
	credentials, err := s.credentials()
	if err != nil {
		return nil, s.denied(err.Error())
	}
	conn, err := nats.Connect(s.URL, append(append(all, credentials), options...)...)
	if err != nil {
		return nil, s.explain(err)
	}
	return conn, nil
}

func (s Server) credentials() (nats.Option, error) {
	switch {
	case s.CredsFile != "":
		return nats.UserCredentials(s.CredsFile), nil
	case s.NKeySeed != "":
		pair, err := nkeys.ParseDecoratedUserNKey([]byte(s.NKeySeed))
		if err != nil {
			return nil, errors.New("the nkey seed is not a user's seed, which starts with SU")
		}
		public, err := pair.PublicKey()
		return nats.Nkey(public, pair.Sign), err
	case s.Token != "":
		return nats.Token(s.Token), nil
	default:
		return nats.UserInfo(s.Username, s.Password), nil
	}
}

// explain names the cause of an error of the connection. The text of the result
// holds no credential.
func (s Server) explain(err error) error {
	var (
		certificate *tls.CertificateVerificationError
		network     *net.OpError
	)
	text := strings.ToLower(err.Error())
	switch {
	case errors.As(err, &certificate):
		return s.denied("its TLS certificate is not trusted: " + certificate.Err.Error())
	case errors.Is(err, nats.ErrSecureConnWanted):
		return s.denied("TLS is configured, but the server does not offer it")
	case errors.As(err, &network) && network.Op == "remote error", errors.Is(err, nats.ErrTLS):
		return s.denied("the TLS handshake failed; the server may want a client certificate, or another one: " + err.Error())
	case strings.Contains(text, "authorization violation"):
		return s.denied(s.refusal())
	case strings.Contains(text, "authentication expired"), strings.Contains(text, "authentication revoked"):
		return s.denied("the credentials have expired or were revoked")
	case errors.Is(err, nats.ErrNkeysNotSupported):
		return s.denied("an nkey is configured, but the server takes none")
	case s.CredsFile != "" && (strings.Contains(text, "nkey") || strings.Contains(text, "jwt") || strings.Contains(err.Error(), s.CredsFile)):
		return s.denied(fmt.Sprintf("the credentials file %s cannot be used: %v", s.CredsFile, err))
	case strings.HasPrefix(text, "parse "): // net/url quotes the URL, password and all
		return fmt.Errorf("NATS at %s: the URL is not valid", s)
	case errors.Is(err, nats.ErrNoServers):
		return fmt.Errorf("NATS at %s is unreachable: nothing is listening there", s)
	default:
		return fmt.Errorf("NATS at %s is unreachable: %w", s, err)
	}
}

// refusal says which credential the server turned down.
func (s Server) refusal() string {
	switch {
	case s.CredsFile != "":
		return "the credentials in " + s.CredsFile + " were refused"
	case s.NKeySeed != "":
		return "the nkey was refused"
	case s.Token != "":
		return "the token was refused"
	case s.Username != "":
		return fmt.Sprintf("wrong user name or password for %q", s.Username)
	case strings.Contains(s.URL, "@"):
		return "wrong user name, password or token in the URL"
	default:
		return "the server wants credentials, and none are configured"
	}
}

func (s Server) denied(cause string) error {
	return fmt.Errorf("NATS at %s: %w: %s", s, ErrDenied, cause)
}
