package recovery

import (
	"errors"
	"math"
	"os"
	"strings"
	"testing"
	"time"
)

// The samples stand for every group that has ever been committed, so they never change.
func TestStoredCheckpointsOpen(t *testing.T) {
	at := time.Date(2026, 3, 1, 9, 30, 0, 0, time.UTC)
	first := Entry{Version: 1, TopicID: "1749eb18130848dc6dd7772e193fe36b", Output: 412, Progress: Progress{
		Start: 1200, Reach: at.Add(-time.Hour).UnixNano(), Offset: 5170, Seen: 5183, Time: at.UnixNano(), From: Never,
		Newest: at.Add(800 * time.Millisecond).UnixNano(), Disorder: 250 * time.Millisecond,
		Horizon: at.UnixNano(), First: 5170, Epoch: NoEpoch,
	}}
	late := first
	late.Horizon, late.First, late.Epoch, late.Bookmark = at.Add(-5*time.Minute).UnixNano(), 40, 3, "mark"

	for name, want := range map[string]Entry{"checkpoint-v1.json": first, "checkpoint-v1-late.json": late} {
		stored, err := os.ReadFile("testdata/" + name)
		if err != nil {
			t.Fatal(err)
		}
		if got, err := ParseEntry(5170, string(stored)); got != want || err != nil {
			t.Errorf("%s: read %v, %v\nwant %v", name, got, err, want)
		}
		if got := want.String(); want == late && got != strings.TrimSpace(string(stored)) {
			t.Errorf("wrote %s", got)
		}
	}
}

func TestAnOffsetFromElsewhereIsOnlyAnOffset(t *testing.T) {
	for _, metadata := range []string{"", "AQAAAYzL", `{"other":1}`, "7", `{"weir":1,"offset":8,"time":5}`} {
		if got, err := ParseEntry(7, metadata); got != (Entry{Progress: At(7)}) || err != nil {
			t.Errorf("%q: got %v, %v", metadata, got, err)
		}
	}
}

func TestAnUnknownCheckpointIsRefused(t *testing.T) {
	for _, metadata := range []string{`{"weir":2,"offset":7}`, `{"weir":"one"}`, `{"weir":1,"offset":"7"}`} {
		if _, err := ParseEntry(7, metadata); !errors.Is(err, ErrUnusable) {
			t.Errorf("%q: got %v", metadata, err)
		}
	}
}

// Brokers allow 4,096 bytes by default.
func TestTheLongestEntryIsShort(t *testing.T) {
	const long = math.MinInt64
	e := Entry{Version: 1, TopicID: strings.Repeat("f", 32), Output: math.MaxUint64, Replaced: long, Term: strings.Repeat("f", 24)}
	e.Progress = Progress{Start: long, Reach: long, Offset: long, Seen: long, Time: long, From: long, Newest: long, Disorder: long}
	e.Horizon, e.First, e.Epoch, e.Diverged, e.Bookmark = long, long, math.MaxInt32, true, strings.Repeat("f", 64)
	if n := len(e.String()); n >= 600 {
		t.Errorf("%d bytes", n)
	}
}
