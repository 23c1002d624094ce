package config

import (
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nkeys"

	"github.com/weir/weir/internal/yamlfile"
	"github.com/weir/weir/sink"
)

// NATS says where alerts go.
type NATS struct {
	URL    string `yaml:"url"`
	Stream string `yaml:"stream"`
	Prefix string `yaml:"prefix"`

	Domain    string `yaml:"domain"`
	APIPrefix string `yaml:"api_prefix"`

	MaxAge   time.Duration `yaml:"max_age"`
	MaxBytes ByteSize      `yaml:"max_bytes"`
	Replicas int           `yaml:"replicas"`

	TLS       TLS    `yaml:"tls"`
	CredsFile Path   `yaml:"creds_file"`
	NKeySeed  Secret `yaml:"nkey_seed"`
	Token     Secret `yaml:"token"`
	Username  string `yaml:"username"`
	Password  Secret `yaml:"password"`
}

// Server returns what it takes to connect.
func (n *NATS) Server() (sink.Server, error) {
	tlsConfig, err := n.TLS.Client()
	if err != nil {
		return sink.Server{}, fmt.Errorf("nats.tls: %w", err)
	}
	return sink.Server{
		URL: n.URL, TLS: tlsConfig, Domain: n.Domain, APIPrefix: n.APIPrefix,
		CredsFile: string(n.CredsFile), NKeySeed: n.NKeySeed.Reveal(), Token: n.Token.Reveal(),
		Username: n.Username, Password: n.Password.Reveal(),
	}, nil
}

// maxNameLen bounds the names and prefixes that are given to NATS.
const maxNameLen = 200

var (
	streamName    = regexp.MustCompile(`^[\w-]+$`)
	subjectPrefix = regexp.MustCompile(`^[\w-]+(\.[\w-]+){0,7}$`)
	apiPrefix     = regexp.MustCompile(`^[\w$-]+(\.[\w$-]+){0,7}\.?$`)
)

// isNATSName reports whether text can name a stream, a domain or a bucket.
func isNATSName(text string) bool { return streamName.MatchString(text) && len(text) <= maxNameLen }

func (n *NATS) check(r *report) {
	if slices.ContainsFunc(strings.Split(n.URL, ","), isBadNATSURL) {
		r.errorf("url", "want a URL such as nats://localhost:4222, or several separated by commas")
	}
	if !isNATSName(n.Stream) {
		r.errorf("stream", "a stream's name is 1 to 200 letters, digits, - and _, not %q", n.Stream)
	}
	if !subjectPrefix.MatchString(n.Prefix) || len(n.Prefix) > maxNameLen {
		r.errorf("prefix", "want up to 8 words of letters, digits, - and _, joined by dots, in up to 200 characters, not %q", n.Prefix)
	}
	if n.MaxAge > 0 && n.MaxAge < time.Minute {
		r.errorf("max_age", "want at least 1m, or 0s for no limit, not %v", n.MaxAge)
	}
	if n.MaxBytes > 0 && n.MaxBytes < 1<<20 {
		r.errorf("max_bytes", "want at least 1MiB, or 0 for no limit, not %d bytes", n.MaxBytes)
	}
	if n.Replicas < 1 || n.Replicas > 5 {
		r.errorf("replicas", "want 1 to 5, not %d", n.Replicas)
	}
	n.checkAPI(r)
	n.checkCredentials(r)
}

func (n *NATS) checkAPI(r *report) {
	switch {
	case n.Domain != "" && n.APIPrefix != "":
		r.errorf("api_prefix", "cannot be used with domain, which stands for the prefix $JS.DOMAIN.API")
	case n.Domain != "" && !isNATSName(n.Domain):
		r.errorf("domain", "a domain is 1 to 200 letters, digits, - and _, not %q", n.Domain)
	case n.APIPrefix != "" && (!apiPrefix.MatchString(n.APIPrefix) || len(n.APIPrefix) > maxNameLen):
		r.errorf("api_prefix", "want a subject with no wildcards, such as JS.fraud.API, not %q", n.APIPrefix)
	}
}

func (n *NATS) checkCredentials(r *report) {
	if keys := n.credentials(); len(keys) > 1 {
		r.errorf(keys[1], "cannot be used with %s; choose one kind of credential", keys[0])
	}
	if n.Username != "" && !n.Password.isSet() {
		r.errorf("password", "is needed with username")
	}
	if n.Username == "" && n.Password.isSet() {
		r.errorf("username", "is needed with password")
	}
	if _, err := nkeys.ParseDecoratedUserNKey([]byte(n.NKeySeed.Reveal())); n.NKeySeed.isSet() && err != nil {
		r.errorf("nkey_seed", "want a user's seed, which starts with SU")
	}
	if n.CredsFile == "" {
		return
	}
	if text, err := yamlfile.ReadFile(string(n.CredsFile), maxFileBytes); err != nil {
		r.errorf("creds_file", "%v", err)
	} else if _, err := nkeys.ParseDecoratedUserNKey(text); err != nil {
		r.errorf("creds_file", "%s is not a credentials file: it holds no user's seed", n.CredsFile)
	}
}

// credentials returns the keys of the kinds of credential that are set.
func (n *NATS) credentials() []string {
	var keys []string
	add := func(key string, isSet bool) {
		if isSet {
			keys = append(keys, key)
		}
	}
	add("creds_file", n.CredsFile != "")
	add("nkey_seed", n.NKeySeed.isSet())
	add("token", n.Token.isSet())
	add("username", n.Username != "")
	return keys
}

func isBadNATSURL(text string) bool {
	if text = strings.TrimSpace(text); !strings.Contains(text, "://") {
		text = "nats://" + text
	}
	u, err := url.Parse(text)
	return err != nil || u.Hostname() == "" || !slices.Contains([]string{"nats", "tls", "ws", "wss"}, u.Scheme)
}
