package demo

import (
	"slices"
	"time"
)

// A typology is a kind of fraud. A scheme of that kind uses accounts of its own and
// just reaches its rule's thresholds, so that rule alerts once, at its last leg.
type typology struct {
	rule string
	// span is the longest that a scheme takes.
	span time.Duration
	// legs returns a scheme's payments in order, without times, or nil if it cannot be made.
	legs func(*economy) []Payment
}

var typologies = []typology{
	{"round-trip", SchemeSpan, roundTrip},
	{"scatter-gather", SchemeSpan, scatterGather},
	{"pass-through", 6 * time.Minute, passThrough},
	{"fan-in", SchemeSpan, fanIn},
	{"layering-chain", SchemeSpan, layeringChain},
	{"structuring", SchemeSpan, structuring},
	{"stack", SchemeSpan, stack},
	{"unordered-cycle", SchemeSpan, unorderedCycle},
	{"fan-out", SchemeSpan, fanOut},
	{"bipartite", SchemeSpan, bipartite},
	{"gather-scatter", SchemeSpan, gatherScatter},
}

// relay hands a sum along the accounts, each of which takes a cut.
func relay(e *economy, accounts []string, cents int64, lowCut, highCut float64) []Payment {
	var legs []Payment
	for i := range len(accounts) - 1 {
		legs = append(legs, transfer(accounts[i], accounts[i+1], cents))
		cents = e.lessCut(cents, lowCut, highCut)
	}
	return legs
}

// allToAll has each payer pay each payee, in a random order.
func allToAll(e *economy, payers, payees []string, low, high float64) []Payment {
	var legs []Payment
	for _, src := range payers {
		for _, dst := range payees {
			legs = append(legs, transfer(src, dst, e.roundSum(low, high)))
		}
	}
	e.rand.Shuffle(len(legs), func(i, j int) { legs[i], legs[j] = legs[j], legs[i] })
	return legs
}

func roundTrip(e *economy) []Payment {
	ring := e.open(3 + e.rand.IntN(2))
	return relay(e, append(ring, ring[0]), e.roundSum(12_000, 60_000), 0.055, 0.08)
}

// unorderedCycle pays every other hop of a ring, and then the rest.
func unorderedCycle(e *economy) []Payment {
	ring, cents := e.open(4+e.rand.IntN(3)), e.roundSum(5500, 8900)
	var legs []Payment
	for first := range 2 {
		for i := first; i < len(ring); i += 2 {
			legs = append(legs, transfer(ring[i], ring[(i+1)%len(ring)], cents))
		}
	}
	return legs
}

func layeringChain(e *economy) []Payment {
	return relay(e, e.open(5), e.roundSum(15_000, 90_000), 0.055, 0.08)
}

func passThrough(e *economy) []Payment {
	return relay(e, e.open(3), e.roundSum(11_000, 48_000), 0.005, 0.03)
}

func fanIn(e *economy) []Payment {
	return allToAll(e, e.open(10), e.open(1), 1000, 2400)
}

func fanOut(e *economy) []Payment {
	return allToAll(e, e.open(1), e.open(10), 1000, 2400)
}

func scatterGather(e *economy) []Payment {
	target := e.open(1)[0]
	legs := allToAll(e, e.open(1), e.open(4), 3000, 8000)
	for _, split := range slices.Clone(legs) {
		legs = append(legs, transfer(split.Dst, target, e.lessCut(split.Cents, 0.02, 0.07)))
	}
	return legs
}

func gatherScatter(e *economy) []Payment {
	hub := e.open(1)
	legs := allToAll(e, e.open(4+e.rand.IntN(3)), hub, 2600, 5500)
	var gathered int64
	for _, leg := range legs {
		gathered += leg.Cents
	}
	for _, receiver := range e.open(4) {
		legs = append(legs, transfer(hub[0], receiver, e.lessCut(gathered/4, 0.01, 0.12)))
	}
	return legs
}

func bipartite(e *economy) []Payment {
	payers, receivers := e.open(2), e.open(3)
	return append(allToAll(e, payers[:1], receivers, 5000, 8000), allToAll(e, payers[1:], receivers, 2500, 4900)...)
}

func stack(e *economy) []Payment {
	mules := e.open(2)
	return append(allToAll(e, e.open(2), mules, 6500, 7500), allToAll(e, mules, e.open(2), 5800, 6400)...)
}

func structuring(e *economy) []Payment {
	return allToAll(e, e.open(1), e.open(3), 9300, 9990)
}
