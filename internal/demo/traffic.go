package demo

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"time"
)

// TrafficOptions describe a stream of payments. The zero value is usable.
type TrafficOptions struct {
	// Seed chooses the stream: equal options give equal payments.
	Seed uint64
	// Accounts is the number of people, each of whom makes about three payments
	// a day. The default is 100,000, and the least 1,000.
	Accounts int
	// Hubs gives a fifth of the ordinary payments to a marketplace, an exchange, a tax
	// office and companies' treasuries. They are honest, but have the shapes of fraud.
	Hubs bool
	// Past is a number of ordinary payments to spread over the months before Start, for
	// histories to fill. Only with a past are the schemes planted that histories reveal.
	Past int
	// Start is when payments begin to come at their full rate. The default is 2026-01-01.
	Start time.Time
	// FraudEvery is the time from the end of one planted scheme to the end of the
	// next. The first ends [SchemeSpan] after Start. The default is one scheme in
	// about 5,000 payments.
	FraudEvery time.Duration
}

// SchemeSpan is the longest time from a scheme's first payment to its last.
const SchemeSpan = 40 * time.Minute

const paymentsPerDay = 3

// Traffic is an endless stream of ordinary payments, with each typology of the
// rule pack planted in turn. It holds only the schemes that are under way, and
// is not safe for concurrent use.
type Traffic struct {
	economy    economy
	meanGap    time.Duration
	fraudEvery time.Duration
	typologies []typology

	number   int64
	ordinary time.Time // of the next ordinary payment
	schemes  int       // planted so far
	nextEnd  time.Time // of the next scheme to plant
	planted  []Payment // the past and the schemes under way, in time order
}

// NewTraffic returns the stream that the options describe.
func NewTraffic(o TrafficOptions) *Traffic {
	accounts := max(cmp.Or(o.Accounts, 100_000), 1000)
	start := cmp.Or(o.Start, time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)).UTC()
	gap := 24 * time.Hour / time.Duration(accounts*paymentsPerDay)
	t := &Traffic{
		economy:    newEconomy(rand.New(rand.NewPCG(o.Seed, 0)), accounts, o.Hubs),
		meanGap:    gap,
		fraudEvery: cmp.Or(o.FraudEvery, 5000*gap),
		typologies: typologies,
		ordinary:   start,
		nextEnd:    start.Add(SchemeSpan),
	}
	if o.Past > 0 {
		t.planted, t.typologies = t.economy.past(o.Past, start), typologiesWithPast()
	}
	return t
}

// Next returns the next payment. Times are whole milliseconds and never fall.
func (t *Traffic) Next() Payment {
	for !t.nextEnd.Add(-SchemeSpan).After(t.ordinary) {
		t.plant()
	}
	var p Payment
	if len(t.planted) > 0 && !t.planted[0].Time.After(t.ordinary) {
		p, t.planted = t.planted[0], t.planted[1:]
	} else {
		p = t.economy.payment()
		p.Time = t.ordinary
		t.ordinary = t.ordinary.Add(time.Duration(t.economy.rand.ExpFloat64() * float64(t.meanGap)))
	}
	t.number++
	p.Number, p.Time = t.number, p.Time.Truncate(time.Millisecond)
	return p
}

// plant schedules the next scheme, working back from its last payment.
func (t *Traffic) plant() {
	kind := t.typologies[t.schemes%len(t.typologies)]
	t.schemes++
	legs := kind.legs(&t.economy)
	if legs == nil {
		return
	}
	legs[len(legs)-1].Completes = kind.rule
	longestGap := kind.span / time.Duration(max(len(legs)-1, 1))
	at := t.nextEnd
	for _, leg := range slices.Backward(legs) {
		leg.Time = at
		i, _ := slices.BinarySearchFunc(t.planted, at, func(p Payment, at time.Time) int { return p.Time.Compare(at) })
		t.planted = slices.Insert(t.planted, i, leg)
		at = at.Add(-time.Duration(t.economy.between(0.3, 1) * float64(longestGap)))
	}
	t.nextEnd = t.nextEnd.Add(t.fraudEvery)
}
