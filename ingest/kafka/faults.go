package kafka

import (
	"sync"
	"time"
)

// faultGrace keeps a leader's move from counting as an outage.
const faultGrace = time.Second

// faults holds what is failing now, by activity.
type faults struct {
	mu     sync.Mutex
	active map[string]fault
}

type fault struct {
	since time.Time
	err   error
}

// note records the outcome of an attempt that began at a given time.
func (f *faults) note(activity string, began time.Time, err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if err == nil {
		delete(f.active, activity)
		return
	}
	if earlier, ok := f.active[activity]; ok {
		began = earlier.since
	}
	f.active[activity] = fault{began, err}
}

func (f *faults) oldest() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	oldest := fault{since: time.Now().Add(-faultGrace)}
	for _, fault := range f.active {
		if fault.since.Before(oldest.since) {
			oldest = fault
		}
	}
	return oldest.err
}
