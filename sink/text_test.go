package sink

import (
	"errors"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/weir/weir/detector"
)

func printed(t *testing.T, style Style, write func(*Printer) error) string {
	t.Helper()
	var out strings.Builder
	p := NewPrinter(&out, style)
	if err := errors.Join(write(p), p.Flush()); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestTextOfAnAlert(t *testing.T) {
	truncated := fanAlert(2)
	truncated.EdgeCount = 50
	for name, c := range map[string]struct {
		alert *detector.Alert
		want  string
	}{
		"ring": {ringAlert(), `
● HIGH  round-trip  2026-03-01 09:52:10 UTC  2 edges in 22m10s  9f2c41d0
  Money returns to its sender.
  09:30:00  e1  acc-1  → acc-22  amount 1200.50  #tx-17
  09:52:10  e2  acc-22 → acc-1   amount     990  #tx-18
`},
		"big fan": {fanAlert(500), `
● MEDIUM  fan-in (shadow)  2026-03-22 04:30:00 UTC  500 edges in 20d19h  9f2c41d0
  hub acc-0  count(s) 500  avg(e.fee) unknown
  Mar  1 09:30:00  acc-1   → acc-0  amount 10  #tx-0
  Mar  1 10:30:00  acc-2   → acc-0  amount 10  #tx-1
  Mar  1 11:30:00  acc-3   → acc-0  amount 10  #tx-2
  ⋮ 494 more edges
  Mar 22 02:30:00  acc-498 → acc-0  amount 10  #tx-497
  Mar 22 03:30:00  acc-499 → acc-0  amount 10  #tx-498
  Mar 22 04:30:00  acc-500 → acc-0  amount 10  #tx-499
`},
		"truncated": {truncated, `
● MEDIUM  fan-in (shadow)  2026-03-01 10:30:00 UTC  50 edges in 1h  9f2c41d0
  hub acc-0  count(s) 2  avg(e.fee) unknown
  ⋮ 48 more edges
  09:30:00  acc-1 → acc-0  amount 10  #tx-0
  10:30:00  acc-2 → acc-0  amount 10  #tx-1
`},
	} {
		got := printed(t, Style{Text: true}, func(p *Printer) error { return p.Alert(c.alert) })
		if diff := cmp.Diff(c.want[1:]+"\n", got); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
	}
}

func TestTextOfNoticesAndRejects(t *testing.T) {
	got := printed(t, Style{Text: true}, func(p *Printer) error {
		return errors.Join(
			p.Notice(&Notice{Kind: "offset_gap", Message: "Records were lost.", Time: morning, Gap: &Gap{"edges", 2, 10, 25}}),
			p.Reject(&Reject{Reason: "malformed", Message: "not JSON", Topic: "edges", Offset: 7, Value: []byte("<xml>")}))
	})
	const want = `▲ NOTICE  offset_gap  2026-03-01 09:30:00 UTC
  Records were lost.
  edges, partition 2, offsets 10 to 24

✕ REJECTED  malformed  edges, partition 0, offset 7
  not JSON
  <xml>

`
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestInputCannotControlTheTerminal(t *testing.T) {
	const hostile = "\x1b]0;x\a\r\u009b\u202e\xff日本語"
	a := ringAlert()
	a.ID, a.Rule = hostile, &detector.Rule{Name: hostile, Severity: hostile, Description: strings.Repeat(hostile+" ", 9)}
	a.Key = []detector.Binding{{Name: hostile, Value: hostile}}
	a.Values = a.Key
	a.Edges[0] = transfer(hostile, hostile, hostile, hostile, 0, hostile)
	a.Edges[0].Attrs[0].Name = hostile
	write := func(p *Printer) error {
		return errors.Join(p.Alert(a),
			p.Notice(&Notice{Kind: hostile, Rule: hostile, Message: hostile, Edge: &a.Edges[0].Edge, Gap: &Gap{Topic: hostile}}),
			p.Reject(&Reject{Reason: hostile, Message: hostile, Topic: hostile, Value: []byte(hostile)}))
	}
	for _, width := range []int{0, 1, 40, 80} {
		text := printed(t, Style{Text: true, Width: width}, write)
		for line := range strings.SplitSeq(text, "\n") {
			if Printable(line) != line || width > 0 && columns(line) > width {
				t.Errorf("width %d: got the line %q", width, line)
			}
		}
		colored := printed(t, Style{Text: true, Width: width, Color: true}, write)
		if colored == text || regexp.MustCompile("\x1b\\[[0-9;]+m").ReplaceAllString(colored, "") != text {
			t.Errorf("width %d: colour should add only colour, but gave %q", width, colored)
		}
	}
	if got, want := Printable(hostile), `\x1b]0;x\a\r\u009b\u202e\xff日本語`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestPublishedJSONIsPrintedOnOneLine(t *testing.T) {
	got := printed(t, Style{}, func(p *Printer) error { return p.JSON([]byte("{\r\n\t\"a\": \"é\u009b\"}")) })
	if want := `{"a": "é\u009b"}` + "\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestDurationsShowTwoUnits(t *testing.T) {
	for d, want := range map[time.Duration]string{
		999: "999ns", 2500 * time.Microsecond: "2ms", 1250 * time.Millisecond: "1.2s", time.Minute: "1m", 3725 * time.Second: "1h2m", 49 * time.Hour: "2d1h",
	} {
		if got := roughly(d); got != want {
			t.Errorf("%v is %s, want %s", d, got, want)
		}
	}
}
