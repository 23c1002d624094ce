// Package gc paces Go's collector for a program that allocates much and may keep little.
// It takes effect when it is imported.
//
// By default a heap may only double between collections, so a small one is collected dozens
// of times a second. Here it may also grow by minGrowth. A large heap is paced as usual,
// GOMEMLIMIT still holds, and setting GOGC turns all this off.
package gc

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

const (
	minGrowth = 96 << 20
	// leastHeap is the smallest heap that the runtime applies its percentage to.
	leastHeap = 4 << 20
)

// This package imports little, so its init runs before those of the libraries, which
// would otherwise cause several collections.
func init() {
	if os.Getenv("GOGC") == "" {
		pace(0)
	}
}

// pace sets the target for a live heap of the given size, and again after each collection.
func pace(live uint64) {
	debug.SetGCPercent(int(max(100, 100*minGrowth/max(live, leastHeap))))
	runtime.AddCleanup(new([64]byte), func(struct{}) { pace(read("/gc/heap/live:bytes")) }, struct{}{})
}

func read(metric string) uint64 {
	samples := []metrics.Sample{{Name: metric}}
	metrics.Read(samples)
	return samples[0].Value.Uint64()
}
