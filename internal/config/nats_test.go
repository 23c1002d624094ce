package config

import (
	"strings"
	"testing"
)

func TestADomainOrAnAPIPrefixReachesTheServer(t *testing.T) {
	c, err := Load("", environment{"WEIR_NATS_DOMAIN": "hub"}.get)
	if server, _ := c.NATS.Server(); err != nil || server.Domain != "hub" {
		t.Errorf("got %q, %v", server.Domain, err)
	}
	c, err = Load("", environment{"WEIR_NATS_API_PREFIX": "$JS.hub.API"}.get)
	if server, _ := c.NATS.Server(); err != nil || server.APIPrefix != "$JS.hub.API" {
		t.Errorf("got %q, %v", server.APIPrefix, err)
	}
	for want, env := range map[string]environment{
		"cannot be used with domain": {"WEIR_NATS_DOMAIN": "hub", "WEIR_NATS_API_PREFIX": "JS"},
		"a domain is":                {"WEIR_NATS_DOMAIN": "a.b"},
		"no wildcards":               {"WEIR_NATS_API_PREFIX": "JS.>"},
		"at least 1MiB":              {"WEIR_NATS_MAX_BYTES": "20"},
	} {
		if _, err := Load("", env.get); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v gives %v", env, err)
		}
	}
}
