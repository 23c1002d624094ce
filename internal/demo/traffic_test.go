package demo_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/weir/weir/configs"
	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/demo"
)

func TestEachSchemeRaisesItsOneAlertAndNothingElseDoes(t *testing.T) {
	t.Parallel()
	rules, err := configs.Pack()
	if err != nil {
		t.Fatal(err)
	}
	for name, options := range map[string]demo.TrafficOptions{
		"as the demo plays it": {Seed: 1, Accounts: 500_000, FraudEvery: 2 * time.Second},
		"over ten days":        {Seed: 2, Accounts: 5000, FraudEvery: time.Hour},
	} {
		t.Run(name, func(t *testing.T) {
			var raised, planted []string
			kinds := map[string]bool{}
			d := detector.New(rules, detector.Options{OnAlert: func(a detector.Alert) {
				raised = append(raised, a.Rule.Name+" at "+a.Edges[len(a.Edges)-1].ID)
			}})
			traffic := demo.NewTraffic(options)
			for range 150_000 {
				p := traffic.Next()
				edge := p.Edge()
				if p.Completes != "" {
					planted, kinds[p.Completes] = append(planted, p.Completes+" at "+edge.ID), true
				}
				if err := d.Append(edge); err != nil {
					t.Fatal(err)
				}
			}
			if diff := cmp.Diff(planted, raised); diff != "" {
				t.Errorf("alerts (-planted +raised):\n%s", diff)
			}
			if len(kinds) != len(rules) {
				t.Errorf("planted %v, want each of the pack's %d rules", kinds, len(rules))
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
