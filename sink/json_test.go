package sink

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/google/go-cmp/cmp"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/window"
)

var morning = time.Date(2026, 3, 1, 9, 30, 0, 0, time.UTC)

func transfer(as, id, src, dst string, after time.Duration, amount string) detector.MatchedEdge {
	return detector.MatchedEdge{As: as, Edge: window.Edge{
		ID: id, Src: src, Dst: dst, Time: morning.Add(after).UnixNano(), Attrs: []window.Attr{{Name: "amount", Value: amount}},
	}}
}

func ringAlert() *detector.Alert {
	edges := []detector.MatchedEdge{
		transfer("e1", "tx-17", "acc-1", "acc-22", 0, "1200.50"),
		transfer("e2", "tx-18", "acc-22", "acc-1", 22*time.Minute+10*time.Second, "990"),
	}
	return &detector.Alert{
		ID:    "9f2c41d07a6be3581c0d44f2a7b91e60",
		Rule:  &detector.Rule{Name: "round-trip", Severity: "high", Description: "Money returns to its sender."},
		Start: edges[0].Time, End: edges[1].Time,
		Nodes: []detector.Binding{{Name: "b", Value: "acc-22"}, {Name: "a", Value: "acc-1"}},
		Edges: edges, EdgeCount: 2,
	}
}

func fanAlert(senders int) *detector.Alert {
	a := ringAlert()
	a.Rule = &detector.Rule{Name: "fan-in", Severity: "medium", Shadow: true}
	a.Key = []detector.Binding{{Name: "hub", Value: "acc-0"}}
	a.Nodes, a.Edges, a.EdgeCount = a.Key, nil, senders
	a.Values = []detector.Binding{{Name: "count(s)", Value: fmt.Sprint(senders)}, {Name: "avg(e.fee)"}}
	for i := range senders {
		a.Edges = append(a.Edges, transfer("", fmt.Sprint("tx-", i), fmt.Sprint("acc-", i+1), "acc-0", time.Duration(i)*time.Hour, "10"))
	}
	a.End = a.Edges[senders-1].Time
	return a
}

func TestAlertJSON(t *testing.T) {
	const want = `{"id":"9f2c41d07a6be3581c0d44f2a7b91e60","rule":"round-trip","severity":"high","description":"Money returns to its sender.",` +
		`"start":"2026-03-01T09:30:00Z","end":"2026-03-01T09:52:10Z","nodes":{"b":"acc-22","a":"acc-1"},"edges":[` +
		`{"as":"e1","id":"tx-17","src":"acc-1","dst":"acc-22","time":"2026-03-01T09:30:00Z","attrs":{"amount":1200.50}},` +
		`{"as":"e2","id":"tx-18","src":"acc-22","dst":"acc-1","time":"2026-03-01T09:52:10Z","attrs":{"amount":990}}]}`
	if got := string(AppendAlert(nil, ringAlert(), 0)); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestAttributesKeepTheirSpelling(t *testing.T) {
	bare := []string{"0", "-0.10", "1e9", "1.5E-12", "9007199254740992", "true", "false"}
	quoted := []string{"", "007", "1.", ".5", "+1", "-", "1e", "1e400", "0x10", "null", "True", "1 ", "9007199254740993", "-4810125877008405952"}
	for _, value := range bare {
		if got := string(encoder{}.value(nil, value)); got != value {
			t.Errorf("%s is written as %s", value, got)
		}
	}
	for _, value := range quoted {
		if got := string(encoder{}.value(nil, value)); got != `"`+value+`"` {
			t.Errorf("%q is written as %s, want a string", value, got)
		}
	}
}

func TestAlertsSurviveARoundTrip(t *testing.T) {
	truncated := fanAlert(3)
	truncated.EdgeCount, truncated.Capped, truncated.Late = 1200, true, true
	for _, want := range []*detector.Alert{ringAlert(), fanAlert(5), truncated} {
		got, err := DecodeAlert(AppendAlert(nil, want, 0))
		if err != nil {
			t.Fatal(err)
		}
		sameRule := cmp.Comparer(func(a, b *detector.Rule) bool {
			return a.Name == b.Name && a.Severity == b.Severity && a.Description == b.Description && a.Shadow == b.Shadow
		})
		if diff := cmp.Diff(*want, got, sameRule); diff != "" {
			t.Error(diff)
		}
	}
}

func TestShorteningKeepsTheNewestEdgesThatFit(t *testing.T) {
	a := fanAlert(200)
	const prefix = "kept"
	for limit := 512; limit < len(AppendAlert(nil, a, 0)); limit += 97 {
		out, found := bytes.CutPrefix(AppendAlert([]byte(prefix), a, limit), []byte(prefix))
		got, err := DecodeAlert(out)
		if err != nil || !found {
			t.Fatalf("limit %d: %v in %s", limit, err, out)
		}
		if len(out) > limit || len(out) < limit-120 {
			t.Errorf("limit %d: got %d bytes", limit, len(out))
		}
		if !bytes.Contains(out, []byte(`"truncated":true,"edge_count":200`)) || !cmp.Equal(got.Edges, a.Edges[200-len(got.Edges):]) {
			t.Errorf("limit %d: got %s", limit, out)
		}
	}
}

func TestShorteningCutsAHugeTextBeforeAnyEdge(t *testing.T) {
	a := ringAlert()
	a.Edges[0].Attrs[0].Value = strings.Repeat("é", 1<<20)
	got, err := DecodeAlert(AppendAlert(nil, a, 4096))
	if err != nil || len(got.Edges) != 2 || !strings.HasSuffix(got.Edges[0].Attrs[0].Value, "é…") {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestNoticesAndRejectsSurviveARoundTrip(t *testing.T) {
	edge := ringAlert().Edges[0].Edge
	for _, want := range []Notice{
		NoticeOf(detector.Notice{Kind: detector.StepLimit, Rule: &detector.Rule{Name: "r"}, Edge: edge, Message: "cut short"}),
		{Kind: "offset_gap", Message: "lost", Gap: &Gap{Topic: "edges", Partition: 2, From: 10, To: 25}},
	} {
		if got, err := DecodeNotice(AppendNotice(nil, &want, 0)); err != nil || !cmp.Equal(got, want) {
			t.Errorf("got %+v, %v; want %+v", got, err, want)
		}
	}
	for _, want := range []Reject{
		{Reason: "malformed", Message: "not JSON", Topic: "edges", Partition: 1, Offset: 7, Time: morning, Value: []byte("{\"a\x00")},
		{Reason: "malformed", Key: []byte{0xff}, Value: []byte{0, 0xc3, 0x28}},
	} {
		if got, err := DecodeReject(AppendReject(nil, &want, 0)); err != nil || !cmp.Equal(got, want) {
			t.Errorf("got %+v, %v; want %+v", got, err, want)
		}
	}
}

func TestDecodingRefusesOtherJSON(t *testing.T) {
	for _, text := range []string{"", "[]", "{}", `{"id":"1","rule":"r","nodes":{"a":{}}}`, `{"id":"1","rule":"r","nodes":[]}`} {
		_, alertErr := DecodeAlert([]byte(text))
		_, noticeErr := DecodeNotice([]byte(text))
		_, rejectErr := DecodeReject([]byte(text))
		if alertErr == nil || noticeErr == nil || rejectErr == nil {
			t.Errorf("%q: errors are %v, %v, %v", text, alertErr, noticeErr, rejectErr)
		}
	}
}

// Whatever the input holds, each message is JSON on one line within its limit.
func FuzzEncoding(f *testing.F) {
	f.Add("acc-1", uint16(0))
	f.Add("\x1b[2J\"\\\n\u009b\u2028\xff", uint16(600))
	f.Add(strings.Repeat("\x00", 5000), uint16(512))
	f.Add(strings.Repeat("\xfe", 5000), uint16(700))
	f.Add("0."+strings.Repeat("1", 5000), uint16(512))
	f.Fuzz(func(t *testing.T, text string, limit uint16) {
		a := ringAlert()
		a.Edges[1] = transfer("e2", text, text, text, 0, text)
		a.Nodes[0].Value, a.Key = text, a.Nodes
		for _, out := range [][]byte{
			AppendAlert(nil, a, int(limit)),
			AppendNotice(nil, &Notice{Kind: "k", Message: text, Edge: &a.Edges[1].Edge}, int(limit)),
			AppendReject(nil, &Reject{Reason: "r", Message: text, Key: []byte(text), Value: []byte(text)}, int(limit)),
		} {
			if !json.Valid(out) || !utf8.Valid(out) || bytes.ContainsAny(out, "\n\r\x1b\u009b\u2028") || limit >= 512 && len(out) > int(limit) {
				t.Errorf("limit %d: got %d bytes: %s", limit, len(out), out)
			}
		}
		if got, err := DecodeAlert(AppendAlert(nil, a, 0)); err != nil || utf8.ValidString(text) && !cmp.Equal(got.Edges, a.Edges) {
			t.Errorf("got %+v, %v", got.Edges, err)
		}
	})
}

func TestEncodingAnAlertAllocatesNothing(t *testing.T) {
	a, buf := fanAlert(20), make([]byte, 0, 1<<16)
	if n := testing.AllocsPerRun(10, func() { AppendAlert(buf, a, 1<<20) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func BenchmarkAppendAlert(b *testing.B) {
	a := ringAlert()
	b.Run("weir", func(b *testing.B) {
		var buf []byte
		for b.Loop() {
			buf = AppendAlert(buf[:0], a, 0)
		}
	})
	b.Run("encoding-json", func(b *testing.B) {
		var buf bytes.Buffer
		for e := json.NewEncoder(&buf); b.Loop(); buf.Reset() {
			if err := e.Encode(a.Edges); err != nil {
				b.Fatal(err)
			}
		}
	})
}
