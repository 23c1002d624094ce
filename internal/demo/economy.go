package demo

import (
	"math"
	"math/rand/v2"
	"strconv"
)

// An economy makes ordinary payments among people, shops and firms. Accounts
// are only numbers, so its size costs no memory.
type economy struct {
	rand          *rand.Rand
	people, firms int
	hasHubs       bool
	// shops is skewed, so that a few of them are very busy.
	shops *rand.Zipf
	// opened counts the accounts opened for schemes.
	opened int
	// dormant holds accounts that have been silent for months, for schemes to wake.
	dormant []string
}

// circle is how many people make up a group of friends. They pay one another,
// which gives the graph its harmless small cycles.
const circle = 8

func newEconomy(r *rand.Rand, people int, hasHubs bool) economy {
	return economy{
		rand: r, people: people, firms: people / 10, hasHubs: hasHubs,
		shops: rand.NewZipf(r, 1.2, 4, uint64(people/50)),
	}
}

// payment returns an ordinary payment, without a number or a time.
func (e *economy) payment() Payment {
	if e.hasHubs && e.rand.Float64() < hubShare {
		return e.hubPayment()
	}
	person := e.rand.IntN(e.people)
	switch share := e.rand.Float64(); {
	case share < 0.75:
		shop := int(e.shops.Uint64())
		return card(name("acc-", person), name("shop-", shop), min(e.logNormal(22, 0.9), 900_00))
	case share < 0.975:
		friend := person - person%circle + (person+1+e.rand.IntN(circle-1))%circle
		return transfer(name("acc-", person), name("acc-", friend%e.people), e.logNormal(40, 1.1))
	case share < 0.985:
		employer := person % e.firms
		return transfer(name("firm-", employer), name("acc-", person), e.logNormal(2300, 0.35))
	case share < 0.995:
		landlord := person / 4 % e.firms
		return transfer(name("acc-", person), name("firm-", landlord), e.logNormal(850, 0.3)/500*500)
	default:
		buyer := e.rand.IntN(e.firms)
		supplier := (buyer + 1 + e.rand.IntN(e.firms-1)) % e.firms
		return transfer(name("firm-", buyer), name("firm-", supplier), e.logNormal(3000, 1))
	}
}

func card(src, dst string, cents int64) Payment {
	return Payment{Src: src, Dst: dst, Cents: cents, Channel: "card"}
}

func transfer(src, dst string, cents int64) Payment {
	return Payment{Src: src, Dst: dst, Cents: cents, Channel: "transfer"}
}

// open returns n new accounts, whose names look like anyone else's.
func (e *economy) open(n int) []string {
	accounts := make([]string, n)
	for i := range accounts {
		accounts[i] = name("acc-", e.people+e.opened)
		e.opened++
	}
	return accounts
}

// name spreads consecutive numbers over eight digits. The factor is coprime to
// the range, so no two numbers below it share a name.
func name(prefix string, n int) string {
	const least, span, factor = 10_000_000, 90_000_000, 55_623_059
	var buf [16]byte
	return string(strconv.AppendInt(append(buf[:0], prefix...), least+(int64(n)+1)*factor%span, 10))
}

// logNormal returns cents, spread about a median that is given in euros.
func (e *economy) logNormal(median, sigma float64) int64 {
	return 1 + int64(100*median*math.Exp(sigma*e.rand.NormFloat64()))
}

func (e *economy) between(low, high float64) float64 {
	return low + (high-low)*e.rand.Float64()
}

// roundSum returns cents that make a whole number of tens of euros.
func (e *economy) roundSum(low, high float64) int64 {
	return int64(e.between(low, high)/10) * 10_00
}

// lessCut returns what is left once a mule has kept a share of the sum.
func (e *economy) lessCut(cents int64, low, high float64) int64 {
	return int64(float64(cents)*(1-e.between(low, high))) / 100 * 100
}
