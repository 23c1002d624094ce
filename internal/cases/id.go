package cases

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
)

// An ID names a case, an alert or an edge.
//
// A case has the ID of the edge that raised its earliest alert. That changes only
// if the case gains a still earlier alert, and the edge then stays in the case, so
// every ID that a case has had still leads to it.
type ID [16]byte

// ParseID reads the 32 hex digits that [ID.String] writes.
func ParseID(text string) (ID, error) {
	var id ID
	if len(text) == hex.EncodedLen(len(id)) {
		if _, err := hex.Decode(id[:], []byte(text)); err == nil {
			return id, nil
		}
	}
	return ID{}, fmt.Errorf("an id is 32 hex digits, not %.80q", text)
}

func (id ID) String() string { return hex.EncodeToString(id[:]) }

// MarshalText implements [encoding.TextMarshaler].
func (id ID) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, id[:]), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (id *ID) UnmarshalText(text []byte) (err error) {
	*id, err = ParseID(string(text))
	return err
}

// AlertID returns the ID of the alert whose id is text. Weir's own ids are IDs
// already, and any other is hashed.
func AlertID(text string) ID {
	if id, err := ParseID(text); err == nil {
		return id
	}
	return hashID([]byte(text))
}

// hashID derives the ids that links and tickets hold, so it must never change.
func hashID(data []byte) ID {
	sum := sha256.Sum256(data)
	return ID(sum[:len(ID{})])
}
