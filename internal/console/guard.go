package console

import (
	"crypto/sha256"
	"crypto/subtle"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/weir/weir/internal/config"
)

// A guard decides who may see account data.
type guard struct {
	config *config.HTTP
	// exposed is true if other machines can reach the server.
	exposed bool
	// hosts holds the names that the console answers to, besides IP addresses.
	hosts []string
}

func newGuard(cfg *config.HTTP, listening net.IP) guard {
	listenHost, _, _ := net.SplitHostPort(cfg.Listen)
	return guard{cfg, !listening.IsLoopback(), append([]string{"localhost", listenHost}, cfg.Hosts...)}
}

const lockedMessage = "the console is off, because it would show account data beyond this machine: " +
	"set http.auth.password, or http.no_auth if a proxy or the network protects it"

func (g guard) hasPassword() bool { return g.config.Auth.Password.Reveal() != "" }
func (g guard) locked() bool      { return g.exposed && !g.hasPassword() && !g.config.NoAuth }

// warning returns what an operator should know at the start, if anything.
func (g guard) warning() string {
	switch {
	case g.locked():
		return lockedMessage
	case g.exposed && g.hasPassword() && g.config.TLS.CertFile == "":
		return "the console's password crosses the network in the clear, unless a proxy adds TLS: set http.tls"
	default:
		return ""
	}
}

var safetyHeaders = map[string]string{
	// The pages never use innerHTML or the like, so trusted types can forbid those.
	"Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; " +
		"frame-ancestors 'none'; object-src 'none'; require-trusted-types-for 'script'",
	"Cross-Origin-Resource-Policy": "same-origin",
	"X-Content-Type-Options":       "nosniff",
	"Referrer-Policy":              "same-origin",
	"Cache-Control":                "no-store",
}

func (g guard) protect(next http.Handler) http.Handler {
	origins := http.NewCrossOriginProtection()
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		for name, value := range safetyHeaders {
			w.Header().Set(name, value)
		}
		switch host := (&url.URL{Host: r.Host}).Hostname(); {
		case g.locked():
			writeError(w, failf(http.StatusForbidden, lockedMessage))
		case !g.answersTo(host):
			writeError(w, failf(http.StatusForbidden, "the console does not answer to the name %q: add it to http.hosts", host))
		case origins.Check(r) != nil:
			writeError(w, failf(http.StatusForbidden, "requests from other origins are refused"))
		case g.hasPassword() && !g.authenticates(r):
			w.Header().Set("WWW-Authenticate", `Basic realm="Weir", charset="UTF-8"`)
			writeError(w, failf(http.StatusUnauthorized, "the console needs its user name and password"))
		default:
			next.ServeHTTP(w, r)
		}
	})
}

// answersTo prevents DNS rebinding, in which another site points its own name at this
// machine. That needs a name, so any IP address is accepted.
func (g guard) answersTo(host string) bool {
	known := func(name string) bool { return strings.EqualFold(name, strings.TrimSuffix(host, ".")) }
	return net.ParseIP(host) != nil || host != "" && slices.ContainsFunc(g.hosts, known)
}

func (g guard) authenticates(r *http.Request) bool {
	username, password, _ := r.BasicAuth()
	// Comparing hashes keeps the time taken from revealing the password's length.
	got := sha256.Sum256([]byte(username + ":" + password))
	want := sha256.Sum256([]byte(g.config.Auth.Username + ":" + g.config.Auth.Password.Reveal()))
	return subtle.ConstantTimeCompare(got[:], want[:]) == 1
}
