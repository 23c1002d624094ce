package recovery

import (
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
)

// Version rises when an older release would misread what is stored. A member that
// such a release can ignore is added without it, so that both can share a group.
const Version = 1

// ErrUnusable marks a stored checkpoint that this release cannot use.
var ErrUnusable = errors.New("unusable checkpoint")

// An Entry is the part of a checkpoint that is stored with one partition's offset,
// as the metadata of the commit. It takes under 600 bytes.
type Entry struct {
	// Version is 0 for an offset that something else committed, such as an
	// operator's reset.
	Version int    `json:"weir"`
	TopicID string `json:"topic_id,omitempty"`
	Progress
	// Output is the stream's sequence number after which a start reads alerts back.
	Output uint64 `json:"stream"`
	// Bookmark tells whether the stream is still the one that Output counts in.
	Bookmark string `json:"bookmark,omitempty"`
	// Replaced is the offset that had been reached before the partition was
	// recreated or cut short, until that has been reported.
	Replaced int64 `json:"replaced,omitempty"`
	// Term is set in a shard's report, and names the assignment that it was made under.
	Term string `json:"term,omitempty"`
}

// String returns the entry as it is stored.
func (e Entry) String() string {
	text, _ := json.Marshal(e) // it holds only numbers and strings
	return string(text)
}

// ParseEntry reads a committed offset and its metadata.
func ParseEntry(offset int64, metadata string) (Entry, error) {
	foreign := Entry{Progress: At(offset)}
	var header struct {
		Version *json.RawMessage `json:"weir"`
	}
	if json.Unmarshal([]byte(metadata), &header) != nil || header.Version == nil {
		return foreign, nil //nolint:nilerr // other tools store what they like
	}
	if version := string(*header.Version); version != strconv.Itoa(Version) {
		return Entry{}, fmt.Errorf("%w: it has version %.20s, and this release reads version %d", ErrUnusable, version, Version)
	}
	e := Entry{Progress: Progress{Horizon: Unknown, Epoch: NoEpoch}}
	if err := json.Unmarshal([]byte(metadata), &e); err != nil {
		return Entry{}, fmt.Errorf("%w: %w", ErrUnusable, err)
	}
	if e.Offset != offset {
		return foreign, nil
	}
	if e.Horizon == Unknown {
		// Its writer took no late edges, so Start and Output reach back only for Time.
		e.Horizon, e.First, e.Diverged = e.Time, e.Offset, e.Replaced > 0 && e.Time != Never
	}
	return e, nil
}

// Least returns an entry from which both e's shards and those of another instance's
// report can start. It returns false if the report is not from the given term, or is
// of an earlier topic with the same name.
func (e Entry) Least(report Entry, term string) (Entry, bool) {
	if report.Term != term || report.TopicID != e.TopicID {
		return Entry{}, false
	}
	if e.Progress = e.least(report.Progress); report.Output < e.Output {
		e.Output, e.Bookmark = report.Output, report.Bookmark
	}
	return e, true
}
