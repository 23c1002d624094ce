package kafka

import (
	"errors"
	"math"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/weir/weir/ingest/internal/merge"
)

// The sample stands for every group that has ever been committed, so it never changes.
func TestTheStoredCheckpointOfVersion1(t *testing.T) {
	stored, err := os.ReadFile("testdata/checkpoint-v1.json")
	if err != nil {
		t.Fatal(err)
	}
	at := time.Date(2026, 3, 1, 9, 30, 0, 0, time.UTC)
	want := entry{Version: 1, TopicID: "1749eb18130848dc6dd7772e193fe36b", Output: 412, Progress: merge.Progress{
		Start: 1200, Reach: at.Add(-time.Hour).UnixNano(), Offset: 5170, Seen: 5183, Time: at.UnixNano(), From: merge.Never,
		Newest: at.Add(800 * time.Millisecond).UnixNano(), Disorder: 250 * time.Millisecond,
	}}
	if got, err := parseEntry(5170, string(stored)); got != want || err != nil {
		t.Errorf("read %v, %v\nwant %v", got, err, want)
	}
	if got := want.String(); got != strings.TrimSpace(string(stored)) {
		t.Errorf("wrote %s", got)
	}
}

func TestAnOffsetFromElsewhereIsOnlyAnOffset(t *testing.T) {
	for _, metadata := range []string{"", "AQAAAYzL", `{"other":1}`, "7", `{"weir":1,"offset":8,"time":5}`} {
		if got, err := parseEntry(7, metadata); got != (entry{Progress: merge.At(7)}) || err != nil {
			t.Errorf("%q: got %v, %v", metadata, got, err)
		}
	}
}

func TestAnUnknownCheckpointIsRefused(t *testing.T) {
	for _, metadata := range []string{`{"weir":2,"offset":7}`, `{"weir":"one"}`, `{"weir":1,"offset":"7"}`} {
		if _, err := parseEntry(7, metadata); !errors.Is(err, ErrCheckpoint) {
			t.Errorf("%q: got %v", metadata, err)
		}
	}
}

// Brokers allow 4,096 bytes by default.
func TestTheLongestEntryIsShort(t *testing.T) {
	const long = math.MinInt64
	e := entry{Version: 1, TopicID: strings.Repeat("f", 32), Output: math.MaxUint64, Replaced: long, Term: strings.Repeat("f", 24)}
	e.Progress = merge.Progress{Start: long, Reach: long, Offset: long, Seen: long, Time: long, From: long, Newest: long, Disorder: long}
	if n := len(e.String()); n >= 512 {
		t.Errorf("%d bytes", n)
	}
}
