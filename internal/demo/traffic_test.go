package demo_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/weir/weir/configs"
	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/demo"
	"github.com/weir/weir/window"
)

// play returns, as "rule at edge", the schemes that some traffic completes and the alerts
// that the pack raises on it.
func play(t *testing.T, options demo.TrafficOptions, payments int, onAlert func(detector.Alert)) (planted, raised []string) {
	t.Helper()
	rules, err := configs.Pack()
	if err != nil {
		t.Fatal(err)
	}
	d := detector.New(rules, detector.Options{OnAlert: func(a detector.Alert) {
		raised = append(raised, a.Rule.Name+" at "+a.Edges[len(a.Edges)-1].ID)
		onAlert(a)
	}})
	traffic := demo.NewTraffic(options)
	for batch := make([]window.Edge, 1000); payments > 0; payments -= len(batch) {
		for i := range batch {
			p := traffic.Next()
			if batch[i] = p.Edge(); p.Completes != "" {
				planted = append(planted, p.Completes+" at "+batch[i].ID)
			}
		}
		if err := d.Append(batch...); err != nil {
			t.Fatal(err)
		}
	}
	return planted, raised
}

func TestWithNoPastEachSchemeRaisesItsOneAlertAndNothingElseDoes(t *testing.T) {
	t.Parallel()
	planted, raised := play(t, demo.TrafficOptions{Seed: 2, Accounts: 5000, FraudEvery: time.Hour}, 150_000, func(detector.Alert) {})
	if diff := cmp.Diff(planted, raised); diff != "" || len(planted) == 0 {
		t.Errorf("alerts (-planted +raised):\n%s", diff)
	}
}

func TestWithAPastEveryRuleFindsItsSchemesAndNoHonestAccount(t *testing.T) {
	t.Parallel()
	for name, options := range map[string]demo.TrafficOptions{
		"as the demo plays it": {Seed: 1, Accounts: 500_000, Past: 20_000, FraudEvery: 2 * time.Second},
		"with hubs":            {Seed: 2, Accounts: 20_000, Past: 80_000, FraudEvery: time.Minute, Hubs: true},
	} {
		t.Run(name, func(t *testing.T) {
			fired := map[*detector.Rule]bool{}
			honest, isHub := demo.HonestAccounts(options), regexp.MustCompile(`shop|marketplace|exchange|tax-office|treasury`).MatchString
			var pack []*detector.Rule
			planted, raised := play(t, options, 100_000, func(a detector.Alert) {
				fired[a.Rule], pack = true, a.Rule.Set().Rules
				for _, e := range a.Edges {
					// To a rule that reads no history, a hub has the shapes of fraud.
					if !options.Hubs && honest(e.Src) || len(a.Rule.Computed) > 0 && isHub(e.Src+" "+e.Dst) {
						t.Errorf("%s alerts on %s, from %s to %s", a.Rule.Name, e.ID, e.Src, e.Dst)
					}
				}
			})
			if !options.Hubs && len(raised) != len(planted) {
				t.Errorf("%d schemes raised %d alerts", len(planted), len(raised))
			}
			slices.Sort(raised)
			for _, scheme := range planted {
				if _, found := slices.BinarySearch(raised, scheme); !found {
					t.Errorf("no alert of %s", scheme)
				}
			}
			if len(fired) == 0 || len(fired) != len(pack) {
				t.Errorf("%d of the pack's %d rules fired", len(fired), len(pack))
			}
		})
	}
}

func TestTheSeedDecidesThePayments(t *testing.T) {
	t.Parallel()
	records := func(seed uint64) string {
		var all []byte
		traffic := demo.NewTraffic(demo.TrafficOptions{Seed: seed})
		for range 10_000 {
			all = new(traffic.Next()).AppendJSON(all)
		}
		return string(all)
	}
	if first := records(1); first != records(1) || first == records(2) {
		t.Error("want equal payments for equal seeds only")
	}
}

func TestRecordAndEdgeAgree(t *testing.T) {
	t.Parallel()
	traffic := demo.NewTraffic(demo.TrafficOptions{})
	for range 1000 {
		p := traffic.Next()
		var record struct {
			ID, Src, Dst string
			Time         time.Time
			Amount       json.Number
		}
		if err := json.Unmarshal(p.AppendJSON(nil), &record); err != nil {
			t.Fatal(err)
		}
		e, amount := p.Edge(), fmt.Sprintf("%.2f", float64(p.Cents)/100)
		if record.ID != e.ID || record.Src != e.Src || record.Dst != e.Dst || record.Time.UnixNano() != e.Time ||
			string(record.Amount) != amount || e.Attrs[0].Value != amount {
			t.Fatalf("%+v has the record %+v and the edge %+v", p, record, e)
		}
	}
}

func TestPlayKeepsToTheClock(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), 9*time.Second)
		defer cancel()
		start := time.Now()
		var schemeEnds []time.Duration
		err := demo.Play(ctx, 1, func(batch []demo.Payment) error {
			for _, p := range batch {
				if p.Time.After(time.Now()) {
					t.Errorf("payment %d was sent %s early", p.Number, time.Until(p.Time))
				}
				if p.Completes != "" {
					schemeEnds = append(schemeEnds, time.Since(start).Round(time.Second)/time.Second)
				}
			}
			return nil
		})
		if diff := cmp.Diff([]time.Duration{0, 2, 4, 6, 8}, schemeEnds); diff != "" || !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("got %v, and seconds at which schemes ended (-want +got):\n%s", err, diff)
		}
	})
}

func TestHubsTakeAFifthOfThePayments(t *testing.T) {
	t.Parallel()
	const payments = 20_000
	counts := map[string]int{}
	traffic := demo.NewTraffic(demo.TrafficOptions{Hubs: true})
	for range payments {
		p := traffic.Next()
		for _, hub := range []string{"marketplace", "exchange", "tax-office", "treasury"} {
			if strings.HasPrefix(p.Src, hub) || strings.HasPrefix(p.Dst, hub) {
				counts[hub]++
			}
		}
	}
	for hub, percent := range map[string]int{"marketplace": 10, "exchange": 6, "tax-office": 2, "treasury": 2} {
		if got := (100*counts[hub] + payments/2) / payments; got != percent {
			t.Errorf("%s is on %d%% of the payments, want %d%%", hub, got, percent)
		}
	}
}
