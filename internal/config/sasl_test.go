package config

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/weir/weir/ingest/kafka"
)

func TestOAuthTokensAreFetchedOnceAndRefusalsHideTheSecret(t *testing.T) {
	var issued atomic.Int32
	issuer := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if id, secret, _ := r.BasicAuth(); id != "weir" || secret != password || r.FormValue("scope") != "kafka" {
			http.Error(w, "no client has the secret "+secret+r.FormValue("client_secret"), http.StatusUnauthorized)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		fmt.Fprintf(w, `{"access_token": "token-%d", "expires_in": 3600}`, issued.Add(1))
	}))
	defer issuer.Close()
	const text = "kafka: {sasl: {mechanism: oauthbearer, oauth: {token_url: '${URL}', client_id: '${ID}', client_secret: '${P}', scopes: kafka}}}"

	tokens := mustLoad(t, text, environment{"URL": issuer.URL, "ID": "weir", "P": password}).Kafka.SASL.OAuth.tokens()
	for range 2 {
		if token, err := tokens(t.Context()); token != "token-1" || err != nil {
			t.Errorf("got %q, %v", token, err)
		}
	}
	tokens = mustLoad(t, text, environment{"URL": issuer.URL, "ID": "other", "P": password}).Kafka.SASL.OAuth.tokens()
	if _, err := tokens(t.Context()); !errors.Is(err, kafka.ErrDenied) || strings.Contains(err.Error(), password) {
		t.Errorf("got %v", err)
	}
}

func TestAnOAuthTokenFileCanBeRenewed(t *testing.T) {
	file := filepath.Join(t.TempDir(), "token")
	write(t, file, "old\n")
	tokens := mustLoad(t, "kafka: {sasl: {mechanism: oauthbearer}}", environment{"WEIR_KAFKA_SASL_OAUTH_TOKEN_FILE": file}).Kafka.SASL.OAuth.tokens()
	write(t, file, "new\n")
	if token, err := tokens(t.Context()); token != "new" || err != nil {
		t.Errorf("got %q, %v", token, err)
	}
}
