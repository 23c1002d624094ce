package config

import (
	"encoding/base64"
	"net"
	"net/url"
	"strings"
	"time"

	"github.com/weir/weir/internal/cases"
)

// The values of [Forward.Payload].
const (
	PayloadJSON  = "json"
	PayloadSlack = "slack"
)

// Forward says what weir forward sends, and where.
type Forward struct {
	Name string `yaml:"name"`
	// URL is a secret, since anyone who has a URL such as Slack's can post to it.
	URL     Secret `yaml:"url"`
	Payload string `yaml:"payload"`
	Start   From   `yaml:"start"`

	Cases bool          `yaml:"cases"`
	Quiet time.Duration `yaml:"quiet"`

	Rules    []string `yaml:"rules"`
	Tags     []string `yaml:"tags"`
	Severity string   `yaml:"severity"`

	ConsoleURL    string `yaml:"console_url"`
	Secret        Secret `yaml:"secret"`
	OldSecret     Secret `yaml:"old_secret"`
	Authorization Secret `yaml:"authorization"`
	TLS           TLS    `yaml:"tls"`

	Timeout  time.Duration `yaml:"timeout"`
	RetryFor time.Duration `yaml:"retry_for"`
	Listen   string        `yaml:"listen"`
}

func defaultForward() Forward {
	return Forward{Payload: PayloadJSON, Start: From{Latest: true}, Quiet: 5 * time.Minute, Severity: "low", Timeout: 15 * time.Second, RetryFor: 15 * time.Minute}
}

// Secrets returns those that sign each request: none, one, or two while one is replaced.
func (f *Forward) Secrets() []string {
	var secrets []string
	for _, s := range []Secret{f.Secret, f.OldSecret} {
		if s.isSet() {
			secrets = append(secrets, s.Reveal())
		}
	}
	return secrets
}

func (f *Forward) check(r *report) {
	const maxForwarderName = 64
	if f.Name != "" && (!streamName.MatchString(f.Name) || len(f.Name) > maxForwarderName) {
		r.errorf("name", "want 1 to %d letters, digits, - and _, not %q", maxForwarderName, f.Name)
	}
	if f.URL.isSet() && !isWebURL(f.URL.Reveal()) {
		r.errorf("url", "want a URL that starts with https:// or http://")
	}
	if f.ConsoleURL != "" && (!isWebURL(f.ConsoleURL) || strings.ContainsAny(f.ConsoleURL, "@?#<>| ")) {
		r.errorf("console_url", "want the console's address alone, such as https://weir.example.com")
	}
	r.oneOf("payload", f.Payload, PayloadJSON, PayloadSlack)
	r.oneOf("severity", f.Severity, cases.Severities...)
	if f.Timeout <= 0 {
		r.errorf("timeout", "must be more than 0s")
	}
	if _, _, err := net.SplitHostPort(f.Listen); f.Listen != "" && err != nil {
		r.errorf("listen", "want host:port, such as 127.0.0.1:9471, not %q", f.Listen)
	}
	f.checkSecrets(r)
}

func (f *Forward) checkSecrets(r *report) {
	const minKeyBytes, maxKeyBytes = 24, 64 // from the Standard Webhooks specification
	for key, secret := range map[string]Secret{"secret": f.Secret, "old_secret": f.OldSecret} {
		decoded, err := base64.StdEncoding.DecodeString(strings.TrimPrefix(secret.Reveal(), "whsec_"))
		if secret.isSet() && (err != nil || len(decoded) < minKeyBytes || len(decoded) > maxKeyBytes) {
			r.errorf(key, "want whsec_ and 24 to 64 random bytes in base64, as from: echo whsec_$(openssl rand -base64 32)")
		}
	}
	if strings.ContainsFunc(f.Authorization.Reveal(), func(c rune) bool { return c < ' ' || c == 0x7f }) {
		r.errorf("authorization", "holds a line break or another control character")
	}
}

func isWebURL(text string) bool {
	u, err := url.Parse(text)
	return err == nil && (u.Scheme == "https" || u.Scheme == "http") && u.Hostname() != ""
}
