package config

import (
	"crypto/tls"
	"fmt"
	"net"
	"regexp"
	"strconv"
)

// HTTP configures the server of the console, the metrics and the probes.
type HTTP struct {
	// Listen is host:port, or [HTTPOff].
	Listen string    `yaml:"listen"`
	TLS    ServerTLS `yaml:"tls"`
	Auth   HTTPAuth  `yaml:"auth"`
	NoAuth bool      `yaml:"no_auth"`
	Hosts  []string  `yaml:"hosts"`
	// ReadOnly refuses verdicts.
	ReadOnly bool `yaml:"read_only"`
	// UserHeader names the header in which a proxy gives the user's name.
	UserHeader string `yaml:"user_header"`
	// CaseMemoryMiB bounds the index of cases.
	CaseMemoryMiB int `yaml:"case_memory_mib"`
}

func defaultHTTP() HTTP {
	return HTTP{Listen: "127.0.0.1:9470", Auth: HTTPAuth{Username: "weir"}, CaseMemoryMiB: 768}
}

// HTTPOff is the value of http.listen that starts no server.
const HTTPOff = "off"

// HTTPAuth holds what the console asks its users for. It asks if there is a
// password.
type HTTPAuth struct {
	Username string `yaml:"username"`
	Password Secret `yaml:"password"`
}

// ServerTLS configures the server side of a connection.
type ServerTLS struct {
	CertFile Path `yaml:"cert_file"`
	KeyFile  Path `yaml:"key_file"`
}

// Server returns the settings for crypto/tls, or nil if TLS is off. The
// certificate is read at each handshake, so it can be renewed in place.
func (t *ServerTLS) Server() *tls.Config {
	if t.CertFile == "" {
		return nil
	}
	return &tls.Config{
		MinVersion:     tls.VersionTLS12,
		GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return t.files().certificate() },
	}
}

func (t *ServerTLS) files() *TLS { return &TLS{CertFile: t.CertFile, KeyFile: t.KeyFile} }

func (t *ServerTLS) check(r *report) { t.files().check(r) }

var (
	hostName   = regexp.MustCompile(`^[\w-]+(\.[\w-]+)*$`)
	headerName = regexp.MustCompile(`^[\w-]+$`)
)

// maxCaseMemoryMiB keeps the index's records countable in 32 bits.
const maxCaseMemoryMiB = 128 << 10

func (h *HTTP) check(r *report) {
	_, port, _ := net.SplitHostPort(h.Listen)
	if _, err := strconv.ParseUint(port, 10, 16); err != nil && h.Listen != HTTPOff {
		r.errorf("listen", "want host:port, such as 127.0.0.1:9470 or :9470, or off, not %q", h.Listen)
	}
	if h.NoAuth && h.Auth.Password.isSet() {
		r.errorf("no_auth", "cannot be used with auth.password")
	}
	if h.UserHeader != "" && !headerName.MatchString(h.UserHeader) {
		r.errorf("user_header", "want the name of a header, such as X-Forwarded-User, not %q", h.UserHeader)
	}
	if h.CaseMemoryMiB < 1 || h.CaseMemoryMiB > maxCaseMemoryMiB {
		r.errorf("case_memory_mib", "want 1 to %d, not %d", maxCaseMemoryMiB, h.CaseMemoryMiB)
	}
	for i, host := range h.Hosts {
		if !hostName.MatchString(host) {
			r.errorf(fmt.Sprintf("hosts[%d]", i), "want a name such as weir.example.com, with no scheme or port, not %q", host)
		}
	}
}
