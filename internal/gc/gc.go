// Package gc paces Go's collector for a process that allocates much and may keep little.
package gc

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// leastLive is the heap that the runtime reckons with before it has collected.
const leastLive = 4 << 20

// AllowGarbage lets the heap grow by at least so many bytes between collections. By default
// it may only double, so a small one is collected dozens of times a second. A larger heap
// is paced as usual, GOMEMLIMIT still holds, and GOGC turns this off.
func AllowGarbage(bytes uint64) {
	if os.Getenv("GOGC") != "" {
		return
	}
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	debug.SetGCPercent(int(max(100, 100*bytes/max(live[0].Value.Uint64(), leastLive))))
	runtime.AddCleanup(new([64]byte), AllowGarbage, bytes) // it runs after the next collection
}
