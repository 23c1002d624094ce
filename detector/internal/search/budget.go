package search

// Unlimited is more steps than any search can take.
const Unlimited = 1 << 60

// pollInterval is the number of steps between two calls of [Budget.Poll]: some
// milliseconds of work.
const pollInterval = 1 << 17

// A Budget counts the steps of all searches on one core, and limits the one in hand.
type Budget struct {
	// Steps only grows.
	Steps int64
	// Poll, if set, is called at intervals. Once it returns true, every search ends at
	// its first step.
	Poll func() (stop bool)
	// Stopped is set once Poll has returned true.
	Stopped bool

	limit, pollAt int64
	checkAt       int64 // the lower of the two
}

// Allow sets the number of steps that may be taken from here on.
func (b *Budget) Allow(steps int64) {
	b.limit = b.Steps + steps
	b.checkAt = min(b.limit, b.pollAt)
}

// Left returns the steps that may still be taken. It is negative if they ran out.
func (b *Budget) Left() int64 { return b.limit - b.Steps }

// Exhausted reports whether the search in hand had to end early.
func (b *Budget) Exhausted() bool { return b.Steps > b.limit || b.Stopped }

// Charge counts work that is done outside a search.
func (b *Budget) Charge(steps int64) {
	b.Steps += steps
	b.poll()
}

func (b *Budget) poll() {
	if b.Steps <= b.pollAt || b.Stopped {
		return
	}
	if b.Stopped = b.Poll != nil && b.Poll(); !b.Stopped {
		b.pollAt = b.Steps + pollInterval
		b.checkAt = min(b.limit, b.pollAt)
	}
}
