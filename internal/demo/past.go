package demo

import (
	"slices"
	"time"
)

const (
	day = 24 * time.Hour
	// pastSpan is how far back ordinary payments go. The past holds only a sample of them,
	// so a longer one would make honest accounts look dormant.
	pastSpan = 85 * day
	// Each dormant-account scheme uses up one of dormantAccounts, which is enough for a day of
	// the demo. Their last payments open the stream, dormantSince ago, which is long enough for
	// every history of the pack to warm up.
	dormantAccounts = 2000
	dormantSince    = 92 * day
)

// past returns the last payments of the dormant accounts and then n ordinary ones, all before end.
func (e *economy) past(n int, end time.Time) []Payment {
	e.dormant = e.open(dormantAccounts)
	payments := make([]Payment, 0, dormantAccounts+n)
	for i, account := range e.dormant {
		p := transfer(account, e.dormant[(i+1)%dormantAccounts], e.roundSum(10, 90))
		p.Time = end.Add(time.Duration(i)*time.Minute - dormantSince)
		payments = append(payments, p)
	}
	for i := range n {
		p := e.payment()
		p.Time = end.Add(pastSpan/time.Duration(n)*time.Duration(i) - pastSpan)
		payments = append(payments, p)
	}
	return payments
}

// acquainted puts a payment of 1 euro before each of a scheme's, between the same accounts.
// The rules about strangers then ignore the scheme, and it raises only its own alert.
func acquainted(kind typology) typology {
	legs := kind.legs
	kind.legs = func(e *economy) (all []Payment) {
		for _, leg := range legs(e) {
			all = append(all, transfer(leg.Src, leg.Dst, 1_00), leg)
		}
		return all
	}
	return kind
}

// typologiesWithPast returns a typology for every rule of the pack.
func typologiesWithPast() (all []typology) {
	for i, kind := range typologies {
		if all = append(all, acquainted(kind)); i < len(historyTypologies) {
			all = append(all, historyTypologies[i])
		}
	}
	return all
}

// historyTypologies are for the rules that read histories. Their sums are below the
// floors of the other rules.
var historyTypologies = []typology{
	{"relay-among-strangers", SchemeSpan, relayAmongStrangers},
	{"dormant-account", SchemeSpan, dormantAccount},
	{"fan-in-from-strangers", SchemeSpan, fanInFromStrangers},
	{"split-among-strangers", SchemeSpan, splitAmongStrangers},
	{"outsized-payment", SchemeSpan, outsizedPayment},
	{"ring-of-strangers", SchemeSpan, ringOfStrangers},
	{"funnel-account", SchemeSpan, funnelAccount},
	{"fan-out-to-strangers", SchemeSpan, fanOutToStrangers},
	{"transit-account", SchemeSpan, transitAccount},
}

func relayAmongStrangers(e *economy) []Payment {
	return relay(e, e.open(4), e.roundSum(600, 990), 0.01, 0.04)
}

func dormantAccount(e *economy) []Payment {
	if len(e.dormant) == 0 {
		return nil
	}
	account := e.dormant[:1]
	e.dormant = e.dormant[1:]
	return allToAll(e, account, e.open(1), 700, 990)
}

func fanInFromStrangers(e *economy) []Payment {
	return allToAll(e, e.open(5), e.open(1), 200, 900)
}

func fanOutToStrangers(e *economy) []Payment {
	return allToAll(e, e.open(1), e.open(5), 200, 900)
}

func splitAmongStrangers(e *economy) []Payment {
	mules := e.open(2)
	return slices.Concat(allToAll(e, e.open(1), mules, 800, 950), allToAll(e, mules, e.open(1), 650, 790))
}

func outsizedPayment(e *economy) []Payment {
	payer := e.open(1)
	return slices.Concat(allToAll(e, payer, e.open(20), 10, 70), allToAll(e, payer, e.open(1), 800, 990))
}

func ringOfStrangers(e *economy) []Payment {
	ring := e.open(4 + e.rand.IntN(4))
	return relay(e, append(ring, ring[0]), e.roundSum(700, 990), 0.08, 0.15)
}

func funnelAccount(e *economy) []Payment {
	funnel := e.open(1)
	return slices.Concat(allToAll(e, e.open(25), funnel, 60, 95), allToAll(e, funnel, e.open(3), 400, 490))
}

func transitAccount(e *economy) []Payment {
	mule := e.open(1)
	return slices.Concat(allToAll(e, e.open(2), mule, 700, 950), allToAll(e, mule, e.open(2), 550, 690))
}
