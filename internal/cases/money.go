package cases

import (
	"maps"
	"math/big"
	"regexp"
	"slices"
)

// The attributes that money is read from.
const (
	AmountAttribute   = "amount"
	CurrencyAttribute = "currency"
)

// maxAmountBytes bounds the arithmetic that one edge can cause.
const maxAmountBytes = 100

// A Sum is the money of a case in one currency, with each edge counted once.
type Sum struct {
	Amount Value `json:"amount"`
	// Currency is empty for the edges that name none.
	Currency string `json:"currency,omitempty"`
}

// money holds a sum for each currency, since adding two would mean nothing.
type money map[string]*exactSum

type exactSum struct {
	total big.Rat
	terms int
}

// numberSyntax matches what JSON would take for a number, up to an exponent of 99. Its
// group is the digits before the point.
var numberSyntax = regexp.MustCompile(`^-?(0|[1-9]\d*)(?:\.\d+)?(?:[eE][-+]?\d\d?)?$`)

// add counts the amount of a packed edge, or takes it back if sign is -1.
func (m money) add(packed []byte, sign int) {
	amount := packedAttr(packed, AmountAttribute)
	if len(amount) > maxAmountBytes || !numberSyntax.Match(amount) {
		return
	}
	term, _ := new(big.Rat).SetString(string(amount))
	if sign < 0 {
		term.Neg(term)
	}
	currency := string(packedAttr(packed, CurrencyAttribute))
	if m[currency] == nil {
		m[currency] = new(exactSum)
	}
	sum := m[currency]
	sum.total.Add(&sum.total, term)
	if sum.terms += sign; sum.terms == 0 {
		delete(m, currency)
	}
}

// String leaves out trailing zeros, but writes a fraction with two places at least.
func (s *exactSum) String() string {
	places, _ := s.total.FloatPrec()
	if places == 1 {
		places = 2
	}
	return s.total.FloatString(places)
}

func (m money) sums() []Sum {
	sums := []Sum{}
	for _, currency := range slices.Sorted(maps.Keys(m)) {
		sums = append(sums, Sum{Value(m[currency].String()), currency})
	}
	return sums
}
