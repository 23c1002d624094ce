//go:build unix

package integration

import (
	"encoding/json"
	"math/rand/v2"
	"os"
	"testing"

	"github.com/weir/weir/integration/internal/harness"
)

// The two releases share the group for a while, and each starts from the other's checkpoints.
func TestARollingUpgradeAndItsRollbackLoseAndRepeatNothing(t *testing.T) {
	release := os.Getenv("WEIR_TEST_RELEASE")
	if release == "" {
		t.Skip("set WEIR_TEST_RELEASE to a binary of the last release")
	}
	t.Parallel()
	for i, s := range scenarios[1:4] {
		t.Run(s.name, func(t *testing.T) {
			t.Parallel()
			s.stragglers = false // the release would reject them
			c := newChaos(t, s, harness.Kafka(t), rand.New(rand.NewPCG(1, uint64(i))))
			c.binary = release
			got, want := c.finish(c.produceDuring(func() {
				c.roll("", (*harness.Process).Stop)
				c.roll(release, (*harness.Process).Kill)
			}))
			t.Log(compare(t, alertIDs(t, got), alertIDs(t, want))) // the releases' alerts have different members
		})
	}
}

// roll replaces the instances one by one.
func (c *chaos) roll(binary string, end func(*harness.Process)) {
	c.binary = binary
	for i, old := range c.instances {
		c.awaitCheckpoint()
		if old.WaitLog("msg=connected"); old.Exited() {
			c.t.Fatal("an instance has exited by itself")
		}
		end(old.Process)
		c.instances[i] = c.start()
	}
	c.awaitCheckpoint()
}

func alertIDs(t *testing.T, bodies []string) (ids []string) {
	for _, body := range bodies {
		var alert struct{ ID string }
		harness.Check(t, json.Unmarshal([]byte(body), &alert))
		ids = append(ids, alert.ID)
	}
	return ids
}

func TestALateEdgeAfterAnUpgradeRepeatsNoAlertOfTheRelease(t *testing.T) {
	release := os.Getenv("WEIR_TEST_RELEASE")
	if release == "" {
		t.Skip("set WEIR_TEST_RELEASE to a binary of the last release")
	}
	t.Parallel()
	r := newRig(t, 1, pairRule)
	r.binary = release
	old := r.start()
	r.send(0, "e1 a b 10s", "e2 b a 20s", "e3 c d 30s")
	r.expect("weir.alerts.>", "pair e1 e2")
	old.Stop()

	// The release's checkpoint does not reach back for the first of these.
	r.binary = ""
	r.start()
	r.send(0, "before x y 5s", "e4 x y 50s")
	r.settle()
	r.send(0, "after d c 40s")
	r.expect("weir.alerts.>", "pair e1 e2", "pair e3 after")
	if rejects := r.bodies("weir.rejected.late"); len(rejects) != 1 {
		t.Errorf("the rejects are %q, want the edge from before the upgrade", rejects)
	}
}
