package integration

import (
	"crypto/tls"
	"fmt"
	"strings"
	"testing"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nkeys"

	"github.com/weir/weir/integration/internal/harness"
	"github.com/weir/weir/internal/embedded"
	"github.com/weir/weir/internal/testcert"
)

func TestNATSSecurity(t *testing.T) {
	t.Parallel()
	ours, theirs := testcert.New(t), testcert.New(t)
	user, stranger := newNKey(t, nkeys.CreateUser), newNKey(t, nkeys.CreateUser)
	trusted, untrusted := newOperator(t, user), newOperator(t, stranger)
	var (
		open     = func(*server.Options) {}
		oneWay   = func(o *server.Options) { o.TLSConfig, o.TLSTimeout = ours.Server(tls.NoClientCert), 30 }
		mutual   = func(o *server.Options) { o.TLSConfig, o.TLSTimeout = ours.Server(tls.RequireAndVerifyClientCert), 30 }
		password = func(o *server.Options) { o.Username, o.Password = "weir", secretMark }
		token    = func(o *server.Options) { o.Authorization = secretMark }
		nkey     = func(o *server.Options) { o.Nkeys = []*server.NkeyUser{{Nkey: user.public}} }
	)
	seedFile := func(k nKey) string {
		return fmt.Sprintf("nkey_seed: {file: '%s'}", harness.WriteFile(t, "user.nk", k.seed+"\n"))
	}
	for _, c := range []struct {
		server func(*server.Options)
		inURL  string
		attempt
	}{
		{oneWay, "", attempt{"TLS", trusting(ours), ""}},
		{mutual, "", attempt{"mutual TLS", showing(ours, ours), ""}},
		{password, "", attempt{"password", "username: weir, password: '${SECRET}'", ""}},
		{password, "weir:" + secretMark + "@", attempt{"password in the URL", "", ""}},
		{token, "", attempt{"token", "token: '${SECRET}'", ""}},
		{nkey, "", attempt{"nkey", seedFile(user), ""}},
		{trusted.configure, "", attempt{"credentials file", "creds_file: '" + trusted.credsFile + "'", ""}},

		{oneWay, "", attempt{"unknown authority", trusting(theirs), "certificate is not trusted"}},
		{open, "", attempt{"server without TLS", trusting(ours), "does not offer it"}},
		{mutual, "", attempt{"wrong client certificate", showing(ours, theirs), "client certificate"}},
		{password, "", attempt{"no credentials", "", "wants credentials"}},
		{password, "", attempt{"wrong password", "username: weir, password: " + wrongSecret, "wrong user name or password"}},
		{password, "weir:" + wrongSecret + "@", attempt{"wrong password in the URL", "", "password or token in the URL"}},
		{token, "", attempt{"wrong token", "token: " + wrongSecret, "token was refused"}},
		{nkey, "", attempt{"wrong nkey", seedFile(stranger), "nkey was refused"}},
		{trusted.configure, "", attempt{"wrong credentials file", "creds_file: '" + untrusted.credsFile + "'", "user.creds were refused"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			nats, err := embedded.StartNATS(embedded.NATSOptions{Dir: t.TempDir(), Configure: func(o *server.Options) {
				o.AuthTimeout = 30
				c.server(o)
			}})
			harness.Check(t, err)
			t.Cleanup(nats.Close)
			kafka := harness.Kafka(t)
			c.config = "nats: {" + c.config + "}"
			c.try(t, kafka.Addr, kafka.Topic(t, 1), strings.Replace(nats.URL(), "//", "//"+c.inURL, 1), user.seed, stranger.seed)
		})
	}
}

type nKey struct {
	nkeys.KeyPair
	public, seed string
}

func newNKey(t *testing.T, create func() (nkeys.KeyPair, error)) nKey {
	t.Helper()
	pair, err := create()
	harness.Check(t, err)
	public, err := pair.PublicKey()
	harness.Check(t, err)
	seed, err := pair.Seed()
	harness.Check(t, err)
	return nKey{pair, public, string(seed)}
}

// An operator has one account with JetStream, and one user in it.
type operator struct {
	configure func(*server.Options)
	credsFile string
}

func newOperator(t *testing.T, user nKey) operator {
	t.Helper()
	root, system, account := newNKey(t, nkeys.CreateOperator), newNKey(t, nkeys.CreateAccount), newNKey(t, nkeys.CreateAccount)
	sign := func(claims jwt.Claims, by nKey) string {
		token, err := claims.Encode(by)
		harness.Check(t, err)
		return token
	}
	withJetStream := jwt.NewAccountClaims(account.public)
	withJetStream.Limits.JetStreamLimits = jwt.JetStreamLimits{MemoryStorage: -1, DiskStorage: -1, Streams: -1, Consumer: -1}
	accounts := new(server.MemAccResolver)
	harness.Check(t, accounts.Store(system.public, sign(jwt.NewAccountClaims(system.public), root)))
	harness.Check(t, accounts.Store(account.public, sign(withJetStream, root)))
	creds, err := jwt.FormatUserConfig(sign(jwt.NewUserClaims(user.public), account), []byte(user.seed))
	harness.Check(t, err)
	return operator{
		credsFile: harness.WriteFile(t, "user.creds", string(creds)),
		configure: func(o *server.Options) {
			o.TrustedKeys, o.SystemAccount, o.AccountResolver = []string{root.public}, system.public, accounts
		},
	}
}
