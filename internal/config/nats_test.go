package config

import (
	"strings"
	"testing"
)

func TestSizes(t *testing.T) {
	for text, want := range map[string]ByteSize{"0": 0, "1048576": 1 << 20, "500MB": 5e8, "20 GiB": 20 << 30, "1.5GB": -1, "-1": -1, "2G": -1, "9999999999TiB": -1} {
		got := ByteSize(-1)
		if err := got.UnmarshalText([]byte(text)); got != want || (err != nil) != (want < 0) {
			t.Errorf("%q gives %d, %v", text, got, err)
		}
	}
}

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
