package jsonfields

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/weir/weir/ingest/internal/assemble"
)

// maxTimeBytes has room for any time in parts, printed over several lines.
const maxTimeBytes = 200

// timeInParts spells a time that an object or an array holds, or returns "".
func timeInParts(text string) string {
	if len(text) > maxTimeBytes {
		return ""
	}
	parts := strings.FieldsFunc(text, func(r rune) bool { return r <= ' ' || strings.ContainsRune(`{}[]":,`, r) })
	if text[0] == '[' {
		return localTime(parts)
	}
	return instant(parts)
}

// instant reads seconds and nanoseconds since 1970, under the names that Protobuf, Firestore and Java give them.
func instant(namesAndValues []string) string {
	var seconds, nanoseconds int64
	hasSeconds := false
	for member := range slices.Chunk(namesAndValues, 2) {
		n, err := strconv.ParseInt(member[len(member)-1], 10, 64)
		switch name := assemble.Canonical(member[0]); {
		case err != nil:
			return ""
		case name == "seconds" || name == "epochsecond":
			seconds, hasSeconds = n, true
		case name == "nanos" || name == "nano" || name == "nanoseconds":
			nanoseconds = n
		default:
			return ""
		}
	}
	if !hasSeconds {
		return ""
	}
	return time.Unix(seconds, nanoseconds).UTC().Format(time.RFC3339Nano)
}

// localTime reads [2026,3,1,9,30], as Jackson writes Java's LocalDateTime. Seconds and nanoseconds may follow.
func localTime(parts []string) string {
	var n [7]uint64
	if len(parts) < 3 || len(parts) > len(n) || len(parts[0]) != 4 || len(parts[1]) > 2 {
		return ""
	}
	for i, part := range parts {
		var err error
		if n[i], err = strconv.ParseUint(part, 10, 30); err != nil {
			return ""
		}
	}
	return fmt.Sprintf("%d-%02d-%02dT%02d:%02d:%02d.%09d", n[0], n[1], n[2], n[3], n[4], n[5], n[6])
}
