package units

import "time"

// FormatTime spells an edge's time, which is in nanoseconds since the Unix epoch, for a message.
func FormatTime(t int64) string { return time.Unix(0, t).UTC().Format(time.RFC3339Nano) }
