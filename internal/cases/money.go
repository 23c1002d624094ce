package cases

import (
	"maps"
	"math/big"
	"regexp"
	"slices"
	"strconv"
	"strings"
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
type money map[string]*decimalSum

// A decimalSum is exact: it stands for digits × 10^-places.
type decimalSum struct {
	digits big.Int
	places int
	terms  int
}

// numberSyntax matches what JSON would take for a number, up to an exponent of 99.
var numberSyntax = regexp.MustCompile(`^(-?(?:0|[1-9]\d*))(?:\.(\d+))?(?:[eE]([-+]?\d\d?))?$`)

// add counts the amount of a packed edge, or takes it back if sign is -1.
func (m *money) add(packed []byte, sign int) {
	amount := packedAttr(packed, AmountAttribute)
	if len(amount) == 0 || len(amount) > maxAmountBytes {
		return
	}
	parts := numberSyntax.FindStringSubmatch(string(amount))
	if parts == nil {
		return
	}
	var digits big.Int
	digits.SetString(parts[1]+parts[2], 10)
	if sign < 0 {
		digits.Neg(&digits)
	}
	exponent, _ := strconv.Atoi(parts[3]) // 0 if there is none

	currency := string(packedAttr(packed, CurrencyAttribute))
	sum := (*m)[currency]
	if sum == nil {
		if sum = new(decimalSum); *m == nil {
			*m = money{}
		}
		(*m)[currency] = sum
	}
	sum.add(&digits, len(parts[2])-exponent)
	if sum.terms += sign; sum.terms == 0 {
		delete(*m, currency)
	}
}

func (s *decimalSum) add(digits *big.Int, places int) {
	if places > s.places {
		shiftLeft(&s.digits, places-s.places)
		s.places = places
	}
	shiftLeft(digits, s.places-places)
	s.digits.Add(&s.digits, digits)
}

func shiftLeft(n *big.Int, places int) {
	if places > 0 {
		n.Mul(n, new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(places)), nil))
	}
}

// String leaves out trailing zeros, but writes a fraction with two places at least.
func (s *decimalSum) String() string {
	digits, negative := strings.CutPrefix(s.digits.String(), "-")
	digits = strings.Repeat("0", max(0, s.places+1-len(digits))) + digits
	text := digits[:len(digits)-s.places]
	if fraction := strings.TrimRight(digits[len(text):], "0"); fraction != "" {
		text += "." + fraction + strings.Repeat("0", max(0, 2-len(fraction)))
	}
	if negative {
		return "-" + text
	}
	return text
}

func (m money) sums() []Sum {
	sums := []Sum{}
	for _, currency := range slices.Sorted(maps.Keys(m)) {
		sums = append(sums, Sum{Value(m[currency].String()), currency})
	}
	return sums
}
