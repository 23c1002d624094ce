package console

import (
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/config"
	"github.com/weir/weir/internal/testcert"
)

func withPassword(password string) config.HTTPAuth {
	auth := config.HTTPAuth{Username: "weir"}
	_ = auth.Password.UnmarshalText([]byte(password))
	return auth
}

// The requests go straight to the handler, so nothing listens beyond loopback.
func TestGuard(t *testing.T) {
	t.Parallel()
	loopback, everywhere := net.IPv6loopback, net.IPv4zero
	secured := config.HTTP{Auth: withPassword("open sesame")}
	const check, verdict = "POST /api/v1/check", "POST /api/v1/cases/0/verdicts"
	for name, c := range map[string]struct {
		config        config.HTTP
		listening     net.IP
		request, host string
		header, login string
		want          int
	}{
		"loopback is open":                 {listening: loopback, want: 200},
		"by IPv6 address":                  {listening: loopback, host: "[::1]:9470", want: 200},
		"by localhost":                     {listening: loopback, host: "LOCALHOST:9470", want: 200},
		"by an unknown name":               {listening: loopback, host: "other.test", want: 403},
		"by a name that starts like ours":  {listening: loopback, host: "localhost.other.test", want: 403},
		"by a configured name":             {config: config.HTTP{Hosts: []string{"weir.test"}}, listening: loopback, host: "weir.test:443", want: 200},
		"elsewhere it is off":              {listening: everywhere, want: 403},
		"and so are its routes":            {listening: everywhere, request: "GET /api/v1/alerts", want: 403},
		"unless the operator opts out":     {config: config.HTTP{NoAuth: true}, listening: everywhere, want: 200},
		"a password is asked for":          {config: secured, listening: everywhere, want: 401},
		"on loopback too":                  {config: secured, listening: loopback, request: "GET /api/v1/rules", want: 401},
		"a wrong password":                 {config: secured, listening: everywhere, login: "weir:open", want: 401},
		"a wrong user":                     {config: secured, listening: everywhere, login: "root:open sesame", want: 401},
		"the right password":               {config: secured, listening: everywhere, login: "weir:open sesame", want: 200},
		"metrics need no opt-out":          {listening: everywhere, request: "GET /metrics", host: "weir.svc", want: 200},
		"probes need no password":          {config: secured, listening: everywhere, request: "GET /readyz", want: 200},
		"a write from a script":            {listening: loopback, request: check, want: 200},
		"a write from the page":            {listening: loopback, request: check, header: "Sec-Fetch-Site: same-origin", want: 200},
		"a write from another port's page": {listening: loopback, request: check, header: "Sec-Fetch-Site: same-site", want: 403},
		"a write from another origin":      {listening: loopback, request: check, header: "Origin: http://other.test", want: 403},
		"a verdict from another origin":    {listening: loopback, request: verdict, header: "Origin: http://other.test", want: 403},
		"a verdict without the password":   {config: secured, listening: loopback, request: verdict, want: 401},
		"an export without it":             {config: secured, listening: loopback, request: "GET /api/v1/verdicts/labels.csv", want: 401},
		"a write by GET":                   {listening: loopback, request: "GET /api/v1/try", want: 405},
		"no folder is listed":              {listening: loopback, request: "GET /views/", want: 404},
	} {
		method, path := http.MethodGet, "/"
		if c.request != "" {
			method, path, _ = strings.Cut(c.request, " ")
		}
		r := httptest.NewRequest(method, "http://127.0.0.1:9470"+path, strings.NewReader(`{"draft": ""}`))
		if c.host != "" {
			r.Host = c.host
		}
		if name, value, found := strings.Cut(c.header, ": "); found {
			r.Header.Set(name, value)
		}
		if username, password, found := strings.Cut(c.login, ":"); found {
			r.SetBasicAuth(username, password)
		}
		w := httptest.NewRecorder()
		(&console{service: &fixture{detector: detector.New(nil, detector.Options{})}}).handler(newGuard(&c.config, c.listening)).ServeHTTP(w, r)
		if w.Code != c.want {
			t.Errorf("%s: got %d %.100s, want %d", name, w.Code, w.Body, c.want)
		}
	}
}

func TestTLS(t *testing.T) {
	t.Parallel()
	certificates := testcert.New(t)
	f := newFixture(t, func(c *config.Config) {
		c.HTTP.TLS = config.ServerTLS{CertFile: config.Path(certificates.CertFile), KeyFile: config.Path(certificates.KeyFile)}
	})
	client := http.Client{Transport: &http.Transport{TLSClientConfig: certificates.Client()}}
	response, err := client.Get(f.url)
	must(t, err)
	defer response.Body.Close()
	if response.TLS == nil || response.StatusCode != http.StatusOK || response.Header.Get("Content-Security-Policy") == "" {
		t.Errorf("got %+v, want the page over TLS, with its policy", response)
	}
}

func TestATakenPortNamesTheFlag(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	cfg := *f.config
	cfg.HTTP.Listen = strings.TrimPrefix(f.url, "http://")
	if _, err := Start(&cfg, f, slog.New(slog.DiscardHandler)); err == nil || !strings.Contains(err.Error(), "--http") {
		t.Errorf("got %v, want an error that names --http", err)
	}
}
