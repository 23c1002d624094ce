// Package cores lends goroutines to the detector, which starts none of its own.
package cores

import "sync"

// Run calls work(0) to work(n-1) concurrently, and returns when all have.
func Run(n int, work func(i int)) {
	var others sync.WaitGroup
	for i := 1; i < n; i++ {
		others.Go(func() { work(i) })
	}
	work(0)
	others.Wait()
}
