// Package decimal does exact arithmetic on the numbers in conditions.
//
// Ordinary amounts stay in two machine words and cost no allocation. Results that
// outgrow them carry on in math/big, so nothing is ever rounded.
package decimal

import (
	"cmp"
	"math"
	"math/big"
	"math/bits"
)

// A Number is an exact fraction. The zero value is unknown, and so is any result
// that an unknown takes part in.
type Number struct {
	num, den int64    // not reduced; den is positive, or -1 if large is set
	large    *big.Rat // never changed once set
}

var powersOfTen = [...]int64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18}

// New returns digits × 10^-places, for 0 to 18 places.
func New(digits int64, places int) Number { return Number{num: digits, den: powersOfTen[places]} }

// Int returns n as a Number.
func Int(n int) Number { return Number{num: int64(n), den: 1} }

// maxBits bounds the cost of arithmetic. A larger result is unknown.
const maxBits = 1 << 15

func fromRat(r *big.Rat) Number {
	if max(r.Num().BitLen(), r.Denom().BitLen()) > maxBits {
		return Number{}
	}
	if r.Num().IsInt64() && r.Denom().IsInt64() {
		return Number{num: r.Num().Int64(), den: r.Denom().Int64()}
	}
	return Number{den: -1, large: r}
}

func (a Number) rat() *big.Rat {
	if a.large != nil {
		return a.large
	}
	return big.NewRat(a.num, a.den)
}

// Known reports whether a has a value.
func (a Number) Known() bool { return a.den != 0 }

func small(a, b Number) bool { return a.den > 0 && b.den > 0 }

// slowly computes with math/big, for operands or results that do not fit in 64 bits.
func slowly(op func(z, x, y *big.Rat) *big.Rat, a, b Number) Number {
	if !a.Known() || !b.Known() {
		return Number{}
	}
	return fromRat(op(new(big.Rat), a.rat(), b.rat()))
}

// wide returns x × y as a signed 128-bit number.
func wide(x, y int64) (hi int64, lo uint64) {
	h, lo := bits.Mul64(uint64(x), uint64(y))
	return int64(h) - x>>63&y - y>>63&x, lo
}

func multiply(x, y int64) (product int64, fits bool) {
	hi, lo := wide(x, y)
	return int64(lo), hi == int64(lo)>>63
}

// align returns the numerators of a and b over a common denominator, if all fit in 64 bits.
func align(a, b Number) (x, y, den int64, fits bool) {
	switch {
	case !small(a, b):
		return 0, 0, 0, false
	case a.den == b.den:
		return a.num, b.num, a.den, true
	case a.den%b.den == 0:
		y, fits = multiply(b.num, a.den/b.den)
		return a.num, y, a.den, fits
	case b.den%a.den == 0:
		x, fits = multiply(a.num, b.den/a.den)
		return x, b.num, b.den, fits
	}
	x, xFits := multiply(a.num, b.den)
	y, yFits := multiply(b.num, a.den)
	den, fits = multiply(a.den, b.den)
	return x, y, den, fits && xFits && yFits
}

// Add returns a + b.
func (a Number) Add(b Number) Number {
	if x, y, den, fits := align(a, b); fits && (x+y > x) == (y > 0) {
		return Number{num: x + y, den: den}
	}
	return slowly((*big.Rat).Add, a, b)
}

// Sub returns a - b.
func (a Number) Sub(b Number) Number { return a.Add(b.Neg()) }

// Neg returns -a.
func (a Number) Neg() Number {
	if a.den < 0 || a.num == math.MinInt64 {
		return fromRat(new(big.Rat).Neg(a.rat()))
	}
	return Number{num: -a.num, den: a.den}
}

// Abs returns the magnitude of a.
func (a Number) Abs() Number {
	if a.sign() < 0 {
		return a.Neg()
	}
	return a
}

func (a Number) sign() int {
	if a.large != nil {
		return a.large.Sign()
	}
	return cmp.Compare(a.num, 0)
}

// Mul returns a × b.
func (a Number) Mul(b Number) Number {
	num, numFits := multiply(a.num, b.num)
	den, denFits := multiply(a.den, b.den)
	if small(a, b) && numFits && denFits {
		return Number{num: num, den: den}
	}
	return slowly((*big.Rat).Mul, a, b)
}

// Div returns a / b, which is unknown if b is 0.
func (a Number) Div(b Number) Number {
	switch {
	case b.sign() == 0:
		return Number{}
	case b.sign() < 0:
		return a.Neg().Div(b.Neg())
	case b.large != nil:
		return slowly((*big.Rat).Quo, a, b)
	default:
		return a.Mul(Number{num: b.den, den: b.num})
	}
}

// Rem returns what is left of a once b has been taken from it a whole number of
// times. It has the sign of a, and is unknown if b is 0.
func (a Number) Rem(b Number) Number {
	if b.sign() == 0 {
		return Number{}
	}
	if x, y, den, fits := align(a, b); fits {
		return Number{num: x % y, den: den}
	}
	return slowly(func(z, x, y *big.Rat) *big.Rat {
		z.Quo(x, y)
		z.SetInt(new(big.Int).Quo(z.Num(), z.Denom()))
		return z.Sub(x, z.Mul(z, y))
	}, a, b)
}

// Cmp returns -1, 0 or 1 as a is less than, equal to or greater than b. Both must
// be known.
func (a Number) Cmp(b Number) int {
	if !small(a, b) {
		return a.rat().Cmp(b.rat())
	}
	aHi, aLo := wide(a.num, b.den)
	bHi, bLo := wide(b.num, a.den)
	if aHi != bHi {
		return cmp.Compare(aHi, bHi)
	}
	return cmp.Compare(aLo, bLo)
}
