package integration

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/twmb/franz-go/pkg/kadm"

	"github.com/weir/weir/integration/internal/harness"
	"github.com/weir/weir/internal/snapshot"
	"github.com/weir/weir/sink"
)

const (
	snapshotBucket = harness.Stream + "_SNAPSHOTS"
	paidHistory    = `history:
  paid: {of: "(src)-[h]->(dst)", within: 90d, value: count(h), warm_up: 10h}
`
	newPayeeRule = paidHistory + `rules:
  - {name: new, match: "(a)-[e]->(b)", within: 1s, where: e.paid == 0 && e.amount >= 100}
`
)

func (r *rig) snapshotStore() *snapshot.Store {
	return snapshot.NewStore(sink.Server{URL: r.nats}, snapshot.Options{Bucket: snapshotBucket, Group: r.topic, Logger: slog.New(slog.DiscardHandler)})
}

// deleteRecords deletes those of partition 0 before an offset.
func (r *rig) deleteRecords(before int64) {
	r.t.Helper()
	var offsets kadm.Offsets
	offsets.AddOffset(r.topic, 0, before, -1)
	deleted, err := r.kafka.Admin.DeleteRecords(r.t.Context(), offsets)
	harness.Check(r.t, err)
	harness.Check(r.t, deleted.Error())
}

func (r *rig) expectNotices(kinds ...string) {
	r.t.Helper()
	var got []string
	for _, body := range r.bodies("weir.notices.>") {
		var notice struct{ Kind string }
		harness.Check(r.t, json.Unmarshal([]byte(body), &notice))
		got = append(got, notice.Kind)
	}
	if !slices.Equal(got, kinds) {
		r.t.Fatalf("got the notices %q, want %q", r.bodies("weir.notices.>"), kinds)
	}
}

// step sends one edge and waits for the checkpoint, so that a snapshot can start behind it.
func (r *rig) step(edge string) {
	r.t.Helper()
	r.send(0, edge)
	r.settle()
}

// knowsAPayee returns a rig whose snapshot knows that a has paid b, and whose topic does not.
func knowsAPayee(t *testing.T, rules string) *rig {
	r := newRig(t, 1, rules)
	weir := r.start()
	r.step("old a b 0s 100")
	r.step("f1 x y 20h")
	r.step("f2 x y 40h")
	weir.Stop()
	r.deleteRecords(2)
	return r
}

func TestAHistoryOutlastsTheTopic(t *testing.T) {
	t.Parallel()
	r := knowsAPayee(t, newPayeeRule)
	weir := r.start()
	r.send(0, "known a b 41h 100", "first a c 42h 100")
	r.expect("weir.alerts.>", "new first")
	r.expectNotices()
	weir.waitMetric(42*3600, "weir_history_reach_seconds")
	if weir.metric("weir_snapshot_bytes") == 0 || weir.metric("weir_history_known") != 1 {
		t.Error("the metrics do not show the snapshot, or a history that is warm")
	}
}

// damageNewest flips a bit of the newest snapshot, and leaves it whole in the store's eyes.
func (r *rig) damageNewest() {
	objects, err := r.snapshotStore().List(r.t.Context(), snapshot.WholeTopic)
	harness.Check(r.t, err)
	bucket, err := harness.JetStream(r.t, r.nats).ObjectStore(r.t.Context(), snapshotBucket)
	harness.Check(r.t, err)
	content, err := bucket.GetBytes(r.t.Context(), objects[0].Name)
	harness.Check(r.t, err)
	content[len(content)-9] ^= 1
	_, err = bucket.PutBytes(r.t.Context(), objects[0].Name, content)
	harness.Check(r.t, err)
}

func TestADamagedSnapshotGivesWayToTheOneBefore(t *testing.T) {
	t.Parallel()
	r := knowsAPayee(t, newPayeeRule)
	weir := r.start()
	r.step("since a d 41h")
	r.step("f3 x y 50h")
	weir.Stop()
	r.damageNewest()

	weir = r.start()
	r.send(0, "known a b 51h 100", "recent a d 52h 100", "first a c 53h 100")
	r.expect("weir.alerts.>", "new first")
	r.expectNotices("snapshot_unusable")
	weir.waitMetric(1, "weir_snapshot_failures_total", `operation="load"`)
}

func TestWithNoSnapshotLeftHistoriesWarmUpAgain(t *testing.T) {
	t.Parallel()
	r := knowsAPayee(t, newPayeeRule)
	harness.Check(t, harness.JetStream(t, r.nats).DeleteObjectStore(t.Context(), snapshotBucket))
	r.start()
	r.send(0, "forgotten a b 41h 100", "warm a c 51h 100")
	r.expect("weir.alerts.>", "new warm")
	r.expectNotices("snapshot_unusable")
}

func TestANewHistoryIsFilledFromTheTopicAndTheOthersAreKept(t *testing.T) {
	t.Parallel()
	const edited = paidHistory + `  sent: {of: "(src)-[h]->(*)", within: 90d, value: count(h)}
rules:
  - {name: new, match: "(a)-[e]->(b)", within: 1s, where: e.paid == 0 && e.amount >= 100}
  - {name: third, match: "(a)-[e]->(b)", within: 1s, where: e.sent == 2 && a == "s"}
`
	r := knowsAPayee(t, newPayeeRule)
	weir := r.start()
	r.step("s1 s u 41h")
	r.step("s2 s v 60h")
	r.step("f3 x y 70h")
	r.setRules(edited)
	weir.waitMetric(30*3600, "weir_history_reach_seconds", `history="sent"`)
	r.send(0, "s3 s u 71h 100", "known a b 72h 100", "first a c 73h 100")
	r.expect("weir.alerts.>", "third s3", "new first")
	r.expectNotices()
}

func TestAStandbyThatMissedDeletedRecordsTakesANewerSnapshot(t *testing.T) {
	t.Parallel()
	r := knowsAPayee(t, newPayeeRule)
	kafka := harness.KafkaProxy(t, r.kafka.Addr)
	active := r.start().ready()
	standby := r.start("--kafka", kafka.Addr).ready()
	kafka.Cut()
	r.step("missed a d 41h")
	r.step("f3 x y 50h")
	r.step("f4 x y 60h")
	active.Stop()
	r.deleteRecords(5)
	kafka.Restore()
	r.send(0, "known a d 61h 100", "first a c 62h 100")
	r.expect("weir.alerts.>", "new first")
	r.expectNotices()
	standby.Stop()
}

func TestResetOffsetsKeepTheHistoriesAndSaySo(t *testing.T) {
	t.Parallel()
	r := knowsAPayee(t, newPayeeRule)
	r.commit(2, "")
	r.start()
	r.send(0, "known a b 41h 100", "first a c 42h 100")
	r.expect("weir.alerts.>", "new first")
	r.expectNotices("snapshot_ahead")
}

func TestAFullStoreIsReportedAndAlertsGoOn(t *testing.T) {
	t.Parallel()
	r := newRig(t, 1, newPayeeRule)
	_, err := harness.JetStream(t, r.nats).CreateObjectStore(t.Context(), jetstream.ObjectStoreConfig{Bucket: snapshotBucket, MaxBytes: 100})
	harness.Check(t, err)
	weir := r.start()
	r.step("f1 x y 0s")
	weir.WaitLog("is full")
	r.send(0, "first a c 42h 100")
	r.expect("weir.alerts.>", "new first")
	r.expectNotices("snapshot_failed")
	weir.ready().waitMetric(1, "weir_snapshot_failures_total", `operation="save"`)
}

func TestSnapshotsAreOnlyForHistoriesUnlessAskedFor(t *testing.T) {
	t.Parallel()
	r := newRig(t, 1, strings.Replace(pairRule, "1h", "100h", 1))
	weir := r.start()
	r.step("e1 a b 0s")
	weir.Stop()
	if _, err := harness.JetStream(t, r.nats).ObjectStore(context.Background(), snapshotBucket); err == nil {
		t.Error("rules without a history made an object store")
	}
	r.env = append(r.env, "WEIR_SNAPSHOTS_SAVE=always")
	weir = r.start()
	r.step("f1 x y 20h")
	r.step("f2 x z 40h")
	weir.Stop()
	r.deleteRecords(2)
	r.start()
	r.send(0, "e2 b a 41h")
	r.expect("weir.alerts.>", "pair e1 e2")
	r.expectNotices()
}

func TestABackfillCountsAnEdgeThatIsAlsoInTheTopicOnce(t *testing.T) {
	t.Parallel()
	const rules = paidHistory + `rules:
  - {name: fifth, match: "(a)-[e]->(b)", within: 1s, where: e.paid == 4}
`
	for name, flags := range map[string][]string{"one graph": nil, "no ids": nil, "a partition": {"--graph", "partition"}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r, export := newRig(t, 1, rules, flags...), "id,src,dst,time\n"
			for i, day := range []int{1, 2, 3} {
				export += fmt.Sprintf("e%d,a,b,2024-01-%02d\n", i+1, day)
			}
			args := slices.Concat([]string{"backfill", harness.WriteFile(t, "export.csv", export), "--rules", r.rules, "--group", r.topic, "--nats", r.nats}, flags)
			if flags != nil {
				args = append(args, "--partition", "0")
			}
			harness.Run(t, args...)
			if again := harness.Start(t, args...); again.Wait() != 1 || !strings.Contains(again.Stderr(), "--replace") {
				t.Errorf("a second backfill says %q", again.Stderr())
			}

			// The export ends amid the edges of its last day.
			r.send(0, "e2 a b 24h", "e3 a b 48h", "e4 a b 48h", "e5 a b 72h", "e6 a b 96h")
			want := "fifth e5"
			if name == "no ids" {
				r.env, want = append(r.env, "WEIR_MAPPING_ID=none"), "fifth 0:3"
			}
			r.start()
			r.expect("weir.alerts.>", want)
			r.expectNotices()
		})
	}
}
