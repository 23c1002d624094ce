package detector_test

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/window"
)

const (
	keptHistories = `
history:
  pair: {of: "(src)-[h]-(dst)", within: 200s, value: count(h), warm_up: 3s}
  peak: {of: "(*)-[h]->(src)", within: 80s, value: max(h.amount)}
  peers: {of: "(src)-[h]->(*p)", within: 150s, where: h.pair < 9, value: count(p)}
`
	readsHistories = `rules:
  - {name: relay, match: '(a)-[x]->(b)-[y]->(c)', within: 12s, where: x.pair > 1 && y.peers > 0 && x.peak != nil}
`
	snapshotLateness = 20 * time.Second
)

func (r *recorder) activate(rules []*detector.Rule) {
	for _, rule := range rules {
		r.SetActive(rule.Name, 0, true)
	}
}

func firstFrom(edges []window.Edge, t int64) int {
	i, _ := slices.BinarySearchFunc(edges, t, func(e window.Edge, t int64) int { return int(e.Time - t) })
	return i
}

// saveWhileFeeding takes a snapshot halfway through the edges, and writes it while the
// detector goes on with the rest.
func saveWhileFeeding(t *testing.T, g generator, rules []*detector.Rule, o detector.Options, edges []window.Edge) (*bytes.Buffer, int64) {
	t.Helper()
	r, half := record(rules, o), len(edges)/2
	if o.AllowedLateness > 0 {
		r.feedLate(t, g, edges[:half], o.AllowedLateness)
	} else {
		r.feed(t, edges[:half], 7)
	}
	until, saved, rest := edges[half-1].Time-int64(o.AllowedLateness), new(bytes.Buffer), edges[half:]
	snapshot, err := r.Snapshot(until)
	if err != nil {
		t.Fatal(err)
	}
	defer snapshot.Close()
	err = snapshot.Write(saved, func(read func()) {
		n := min(len(rest), 40)
		r.feed(t, rest[:n], 8)
		rest = rest[n:]
		read()
	})
	if err != nil {
		t.Fatal(err)
	}
	return saved, until
}

func restore(t *testing.T, rules []*detector.Rule, o detector.Options, saved io.Reader) (*recorder, detector.Restored) {
	t.Helper()
	r := record(rules, o)
	restored, err := r.Restore(saved)
	if err != nil {
		t.Fatal(err)
	}
	return r, restored
}

// alertsFrom returns the alerts of a detector that never stopped, from an edge on.
func alertsFrom(t *testing.T, rules []*detector.Rule, edges []window.Edge, first int) []detector.Alert {
	r := record(rules, detector.Options{}).feed(t, edges[:first], 64)
	r.alerts = nil
	return r.feed(t, edges[first:], 64).alerts
}

func sameAlerts(t *testing.T, want, got []detector.Alert) int {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.IgnoreFields(detector.Alert{}, "Rule", "Trigger")); diff != "" {
		t.Fatalf("(-never stopped +restored)\n%s", diff)
	}
	return len(want)
}

func TestARestoredDetectorRaisesTheAlertsOfOneThatNeverStopped(t *testing.T) {
	forSeeds(t, 40, func(t *testing.T, g generator) int {
		text := "lists: {hubs: [n0, n3]}" + keptHistories + readsHistories
		for _, model := range g.rules(6) {
			if model.oncePer == 0 { // the stream of alerts is the memory of those
				text += model.yaml()
			}
		}
		rules, edges := compile(t, text), g.deliver(g.stream(240, 5, 3))
		o := detector.Options{AllowedLateness: pick(g, 0, snapshotLateness), Recent: pick(g, 0, time.Second)}
		saved, until := saveWhileFeeding(t, g, rules, o, edges)
		got, restored := restore(t, rules, o, saved)
		if restored != (detector.Restored{Until: until, HasWindow: true}) {
			t.Fatalf("got %+v", restored)
		}
		first := firstFrom(edges, until)
		got.activate(rules)
		return sameAlerts(t, alertsFrom(t, rules, edges, first), got.feed(t, edges[first:], 64).alerts)
	})
}

func TestARuleThatSelectsFewEdgesKeepsItsLongWindow(t *testing.T) {
	rules := compile(t, "rules: [{name: r, match: '(a)-[x]->(b)-[y]->(c)', within: 1h, where: x.amount > 50 && y.amount > 50}]")
	edges := []window.Edge{
		transfer(1, "a", "b", "99", ""), transfer(2, "b", "c", "99", ""), transfer(100, "x", "y", "1", ""),
		transfer(101, "b", "d", "99", ""), transfer(102, "x", "y", "1", ""), transfer(103, "x", "y", "1", ""),
	}
	o := detector.Options{Recent: time.Second}
	saved, _ := saveWhileFeeding(t, newGenerator(0), rules, o, edges)
	got, _ := restore(t, rules, o, saved)
	got.activate(rules)
	if sameAlerts(t, alertsFrom(t, rules, edges, 2), got.feed(t, edges[2:], 1).alerts) != 1 {
		t.Error("the edges raise no alert")
	}
}

func TestRulesThatNeedMoreThanASnapshotHasKeepItsHistories(t *testing.T) {
	old := compile(t, keptHistories+readsHistories)
	for name, c := range map[string]struct {
		text         string
		lacksHistory bool
		// replay is how far before the snapshot the edges start again.
		replay time.Duration
	}{
		"a longer window": {keptHistories + readsHistories + "  - {name: long, match: '(a)-[x]->(b)-[y]->(a)', within: 30s}", false, 30 * time.Second},
		"a new history": {keptHistories + `  sent: {of: "(src)-[h]->(*)", within: 15s, value: sum(h.amount)}
` + readsHistories + "  - {name: sent, match: '(a)-[x]->(b)', within: 1s, where: x.sent > 0}", true, 30 * time.Second},
		"a new history that reads a kept one": {keptHistories + `  known: {of: "(src)-[h]->(*)", within: 100s, where: h.pair > 2, value: count(h)}
` + readsHistories + "  - {name: known, match: '(a)-[x]->(b)', within: 1s, where: x.known > 0}", true, time.Hour},
	} {
		t.Run(name, func(t *testing.T) {
			rules := compile(t, c.text)
			forSeeds(t, 8, func(t *testing.T, g generator) int {
				edges, o := g.deliver(g.stream(400, 5, 3)), detector.Options{AllowedLateness: snapshotLateness}
				saved, until := saveWhileFeeding(t, g, old, o, edges)
				got, restored := restore(t, rules, o, saved)
				if restored != (detector.Restored{Until: until, LacksHistory: c.lacksHistory}) {
					t.Fatalf("got %+v", restored)
				}
				live := firstFrom(edges, until+int64(snapshotLateness))
				got.feedLate(t, g, edges[firstFrom(edges, until-int64(c.replay)):live], snapshotLateness)
				got.activate(rules)
				want := alertsFrom(t, rules, edges, live)
				return sameAlerts(t, want, got.feed(t, edges[live:], 64).alerts)
			})
		})
	}
}

func TestASnapshotIsRefusedWhereItCouldNotBeExact(t *testing.T) {
	rules := compile(t, keptHistories+readsHistories)
	r := record(rules, detector.Options{AllowedLateness: time.Second}).feed(t, []window.Edge{transfer(1, "a", "b", "1", ""), transfer(9, "a", "b", "1", "")}, 1)
	if _, err := r.Snapshot(7e9); err == nil {
		t.Error("a snapshot was taken among the settled edges")
	}
	snapshot, err := r.Snapshot(8e9)
	if err != nil {
		t.Fatal(err)
	}
	defer snapshot.Close()
	r.Reload(rules)
	if err := snapshot.Write(io.Discard, func(read func()) { read() }); !errors.Is(err, detector.ErrReloaded) {
		t.Errorf("after a reload, got %v", err)
	}
}

func TestATornOrDamagedSnapshotCausesNoPanic(t *testing.T) {
	g, rules := newGenerator(1), compile(t, keptHistories+readsHistories)
	saved, _ := saveWhileFeeding(t, g, rules, detector.Options{}, g.deliver(g.stream(100, 5, 3)))
	for at := 0; at < saved.Len(); at += 13 {
		if _, err := record(rules, detector.Options{}).Restore(bytes.NewReader(saved.Bytes()[:at])); err == nil {
			t.Fatalf("the first %d of %d bytes were taken for whole", at, saved.Len())
		}
		damaged := bytes.Clone(saved.Bytes())
		damaged[at] ^= 0x55
		_, _ = record(rules, detector.Options{}).Restore(bytes.NewReader(damaged))
	}
}
