package integration

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/weir/weir/integration/internal/harness"
)

const triangleRule = `rules:
  - {name: triangle, match: "(a)-->(b)-->(c)-->(a)", within: 3601s}
`

func TestEmailEUGivesThePapersCount(t *testing.T) {
	t.Parallel()
	if got := feedAndCompare(t, harness.DataFile(t, "graphs/email-Eu-core-temporal.txt.gz")); got.right != 2042 {
		t.Errorf("%v, want 2042 right", got)
	}
}

// Like Email-EU, this file is unsorted and has ties and repeated rows.
func TestAGeneratedFileGivesTheAlertsOfAScan(t *testing.T) {
	t.Parallel()
	random := rand.New(rand.NewPCG(1, 2))
	var rows strings.Builder
	for range 30_000 {
		row := fmt.Sprintln(random.IntN(40), random.IntN(40), 60*random.IntN(20_000))
		rows.WriteString(strings.Repeat(row, 1+random.IntN(50)/49))
	}
	if got := feedAndCompare(t, harness.WriteFile(t, "edges.txt", rows.String())); got.right < 500 {
		t.Errorf("%v: too few to show anything", got)
	}
}

// feedAndCompare sends a file through four partitions, and checks that the stream has
// the alerts of weir scan, in the same order.
func feedAndCompare(t *testing.T, path string) tally {
	r := newRigOn(t, harness.NATS(t).URL(), 4, triangleRule)
	harness.Run(t, "feed", path, "--kafka", r.kafka.Addr, "--topic", r.topic)
	weir := r.start()
	r.settle()
	weir.Stop()

	want := r.scan(path)
	var got []string
	for i, m := range harness.Messages(t, r.nats, "weir.alerts.>") {
		var alert struct{ ID, Rule string }
		harness.Check(t, json.Unmarshal(m.Data(), &alert))
		if m.Headers().Get("Nats-Msg-Id") != alert.ID || m.Subject() != "weir.alerts."+alert.Rule {
			t.Fatalf("alert %s of %s came on %s with the headers %v", alert.ID, alert.Rule, m.Subject(), m.Headers())
		}
		if got = append(got, string(m.Data())); i < len(want) && got[i] != want[i] && !t.Failed() {
			t.Errorf("alert %d differs from the scan's", i)
		}
	}
	compare(t, r.bodies("weir.rejected.>"), nil)
	return compare(t, got, want)
}
