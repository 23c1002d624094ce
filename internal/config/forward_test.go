package config

import (
	"strings"
	"testing"
)

func TestFaultsOfForwardAreNamedWithoutTheirSecrets(t *testing.T) {
	for variable, c := range map[string]struct{ value, want string }{
		"WEIR_FORWARD_NAME":          {"a.b", "letters, digits"},
		"WEIR_FORWARD_URL":           {"hooks.example.com/hush", "https://"},
		"WEIR_FORWARD_CONSOLE_URL":   {"https://weir:hush@weir.example.com", "address alone"},
		"WEIR_FORWARD_PAYLOAD":       {"xml", "json or slack"},
		"WEIR_FORWARD_SEVERITY":      {"urgent", "high or critical"},
		"WEIR_FORWARD_SECRET":        {"whsec_hush", "openssl rand"},
		"WEIR_FORWARD_OLD_SECRET":    {"hush!", "openssl rand"},
		"WEIR_FORWARD_AUTHORIZATION": {"Bearer hush\n", "line break"},
		"WEIR_FORWARD_TIMEOUT":       {"0s", "more than 0s"},
		"WEIR_FORWARD_LISTEN":        {"9471", "host:port"},
	} {
		_, err := Load("", environment{variable: c.value}.get)
		if err == nil || !strings.Contains(err.Error(), variable) || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "hush") {
			t.Errorf("%s gives %v", variable, err)
		}
	}
}
