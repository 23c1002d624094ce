package gc

import (
	"os"
	"runtime"
	"testing"
	"time"
)

func TestOnlyASmallHeapMayMoreThanDouble(t *testing.T) {
	if os.Getenv("GOGC") != "" {
		t.Skip("GOGC is set")
	}
	for _, size := range []int{0, 2 * minGrowth, minGrowth / 4} {
		kept, deadline := make([]byte, size), time.Now().Add(time.Minute)
		for runtime.GC(); (read("/gc/gogc:percent") > 100) != (size < minGrowth); runtime.GC() {
			if time.Now().After(deadline) {
				t.Fatalf("with %d bytes kept, the percentage is %d", size, read("/gc/gogc:percent"))
			}
		}
		runtime.KeepAlive(kept)
	}
}
