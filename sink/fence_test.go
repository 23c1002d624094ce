package sink

import (
	"strings"
	"testing"
)

func TestOnlyAShortPlainGroupNameStandsInASubject(t *testing.T) {
	for group, plain := range map[string]bool{"fraud-1_a": true, strings.Repeat("g", 64): true, strings.Repeat("g", 65): false, "a.b": false, "": false} {
		if got := claimPrefix(StreamOptions{Prefix: "weir", Group: group}); (got == "weir.claims."+group+".") != plain {
			t.Errorf("group %q claims on %s", group, got)
		}
	}
}
