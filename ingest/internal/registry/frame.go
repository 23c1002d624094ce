package registry

import (
	"encoding/binary"
	"strconv"

	"github.com/weir/weir/ingest/internal/value"
)

// A schemaID is a frame's version byte, then a number of 4 bytes or a GUID of 16.
type schemaID [17]byte

func (id schemaID) String() string {
	if id[0] == 0 {
		return strconv.Itoa(id.number())
	}
	return string(value.AppendUUID(nil, id[1:]))
}

func (id schemaID) number() int { return int(binary.BigEndian.Uint32(id[1:])) }

// isLikely reports whether a serializer may well have put the id before a value.
// Registries count up from small numbers, and GUIDs mostly travel in headers.
func (id schemaID) isLikely() bool { return id[0] == 0 && id[1] == 0 }

// IsFramed reports whether data starts with a schema id. No text does.
func IsFramed(data []byte) bool { return frameSize(data) > 0 }

func frameSize(data []byte) int {
	switch {
	case len(data) >= 5 && data[0] == 0 && int32(binary.BigEndian.Uint32(data[1:])) >= 0: // ids are never negative
		return 5
	case len(data) >= 17 && data[0] == 1:
		return 17
	}
	return 0
}
