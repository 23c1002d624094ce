package config

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/segmentio/kafka-go/sasl"
	"github.com/segmentio/kafka-go/sasl/plain"
	"github.com/segmentio/kafka-go/sasl/scram"
	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"

	"github.com/weir/weir/ingest/kafka"
)

const (
	saslPlain    = "plain"
	saslSCRAM256 = "scram-sha-256"
	saslSCRAM512 = "scram-sha-512"
	saslOAuth    = "oauthbearer"
)

// SASL says how to prove to Kafka who we are.
type SASL struct {
	Mechanism string `yaml:"mechanism"`
	Username  string `yaml:"username"`
	Password  Secret `yaml:"password"`
	OAuth     OAuth  `yaml:"oauth"`
}

// OAuth gives a token for OAUTHBEARER, or says where to get one by the client
// credentials grant.
type OAuth struct {
	Token        Secret            `yaml:"token"`
	TokenURL     string            `yaml:"token_url"`
	ClientID     string            `yaml:"client_id"`
	ClientSecret Secret            `yaml:"client_secret"`
	Scopes       []string          `yaml:"scopes"`
	Extensions   map[string]string `yaml:"extensions"`
}

// mechanism returns nil if SASL is off.
func (s *SASL) mechanism() (sasl.Mechanism, error) {
	algorithm := scram.SHA256
	switch strings.ToLower(s.Mechanism) {
	case "":
		return nil, nil
	case saslPlain:
		return plain.Mechanism{Username: s.Username, Password: s.Password.Reveal()}, nil
	case saslOAuth:
		return kafka.OAuthBearer{Token: s.OAuth.tokens(), Extensions: s.OAuth.Extensions}, nil
	case saslSCRAM512:
		algorithm = scram.SHA512
	}
	m, err := scram.Mechanism(algorithm, s.Username, s.Password.Reveal())
	if err != nil { // err is not passed on, since it quotes the password
		return nil, errors.New("the user name or password has a character that SCRAM does not allow")
	}
	return m, nil
}

func (s *SASL) check(r *report) {
	hasUser := s.Username != "" || s.Password.isSet()
	hasOAuth := s.OAuth.Token.isSet() || s.OAuth.TokenURL != ""
	switch name := strings.ToLower(s.Mechanism); name {
	case "":
		if hasUser || hasOAuth {
			r.errorf("mechanism", "is needed with credentials: plain, scram-sha-256, scram-sha-512 or oauthbearer")
		}
	case saslOAuth:
		if hasUser {
			r.errorf("mechanism", "oauthbearer takes its credentials from oauth, not from username and password")
		}
		if s.OAuth.Token.isSet() == (s.OAuth.TokenURL != "") {
			r.errorf("oauth.token", "oauthbearer needs either token or token_url")
		}
	case saslPlain, saslSCRAM256, saslSCRAM512:
		if s.Username == "" {
			r.errorf("username", "is needed for %s", name)
		}
		if !s.Password.isSet() {
			r.errorf("password", "is needed for %s", name)
		} else if _, err := s.mechanism(); err != nil {
			r.errorf("password", "%v", err)
		}
		if hasOAuth {
			r.errorf("oauth", "is only for the mechanism oauthbearer")
		}
	default:
		r.oneOf("mechanism", s.Mechanism, saslPlain, saslSCRAM256, saslSCRAM512, saslOAuth)
	}
}

func (o *OAuth) check(r *report) {
	if o.TokenURL == "" {
		return
	}
	if u, err := url.Parse(o.TokenURL); err != nil || u.Host == "" || u.User != nil || u.Scheme != "https" && u.Scheme != "http" {
		r.errorf("token_url", "want a URL that starts with https:// and holds no credentials")
	}
	if o.ClientID == "" {
		r.errorf("client_id", "is needed with token_url")
	}
	if !o.ClientSecret.isSet() {
		r.errorf("client_secret", "is needed with token_url")
	}
}

// tokens returns a source that keeps a token until shortly before it expires.
func (o *OAuth) tokens() func(context.Context) (string, error) {
	if o.TokenURL == "" {
		return func(context.Context) (string, error) { return o.Token.current() }
	}
	grant := clientcredentials.Config{ClientID: o.ClientID, ClientSecret: o.ClientSecret.Reveal(), TokenURL: o.TokenURL, Scopes: o.Scopes}
	source := grant.TokenSource(context.WithValue(context.Background(), oauth2.HTTPClient, &http.Client{Timeout: 5 * time.Second}))
	return func(context.Context) (string, error) {
		token, err := source.Token()
		if err == nil {
			return token.AccessToken, nil
		}
		// The body of a refusal may echo the request, so only its status is shown.
		refusal, ok := errors.AsType[*oauth2.RetrieveError](err)
		if !ok {
			return "", err
		}
		switch refusal.Response.StatusCode {
		case http.StatusBadRequest, http.StatusUnauthorized, http.StatusForbidden:
			return "", fmt.Errorf("%w: %s refused the client id, secret or scopes (%s)", kafka.ErrDenied, o.TokenURL, refusal.Response.Status)
		default:
			return "", fmt.Errorf("%s answered %s", o.TokenURL, refusal.Response.Status)
		}
	}
}
