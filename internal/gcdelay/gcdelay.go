// Package gcdelay, when imported, lets the heap reach some 64 MB before the garbage
// collector first runs, unless GOGC is set. Until then it would run often and free little.
//
// It is a package with few imports so that it is initialised before the libraries,
// whose own initialisation would set the collector off.
package gcdelay

import (
	"os"
	"runtime"
	"runtime/debug"
)

func init() {
	if os.Getenv("GOGC") == "" {
		usual := debug.SetGCPercent(1600) // of the least heap, which is 4 MB
		runtime.AddCleanup(new([64]byte), func(percent int) { debug.SetGCPercent(percent) }, usual)
	}
}
