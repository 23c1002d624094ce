package decimal

import (
	"math"
	"math/big"
	"math/bits"
)

const (
	// A rank holds the sign, the exponent, the first rankDigits digits, and a last bit
	// that says whether more digits follow.
	rankDigits   = 15
	mantissaBits = 50
	rankExponent = 1000 // numbers with a greater exponent share one rank
)

// NoRank is the rank of an unknown number. It is below all others.
const NoRank = math.MinInt64

// Rank returns an integer to sort numbers by: a smaller number never has a greater
// rank. An even rank stands for one number, and an odd one for all those that lie
// between two even ones.
func (a Number) Rank() int64 {
	switch sign := a.sign(); {
	case !a.Known():
		return NoRank
	case sign == 0:
		return 0
	case sign < 0:
		return -a.Neg().Rank()
	}
	mantissa, exponent, inexact := a.leadingDigits()
	if mantissa >= uint64(powersOfTen[rankDigits]) {
		mantissa, exponent, inexact = mantissa/10, exponent+1, inexact || mantissa%10 != 0
	}
	if exponent <= -rankExponent || exponent >= rankExponent {
		mantissa, exponent, inexact = 0, min(max(exponent, -rankExponent), rankExponent), true
	}
	rank := (int64(exponent+rankExponent)<<mantissaBits | int64(mantissa)) << 1
	if inexact {
		rank++
	}
	return rank
}

// QuickRank is a shortcut to the rank of digits × 10^-places. It takes 1 to 15 digits above zero.
func QuickRank(digits int64, places int) (rank int64, ok bool) {
	if digits <= 0 || digits >= 1e15 {
		return 0, false
	}
	count := digitCount(digits)
	return (int64(count-1-places+rankExponent)<<mantissaBits | digits*powersOfTen[rankDigits-count]) << 1, true
}

// leadingDigits returns the first rankDigits digits of a positive number, or one digit more. The
// number is about digits × 10^(exponent-rankDigits+1), and inexact is set if more digits follow.
func (a Number) leadingDigits() (digits uint64, exponent int, inexact bool) {
	if a.large == nil {
		exponent = digitCount(a.num) - digitCount(a.den) - 1
		if shift := rankDigits - 1 - exponent; 0 <= shift && shift < len(powersOfTen) {
			hi, lo := bits.Mul64(uint64(a.num), uint64(powersOfTen[shift]))
			digits, rest := bits.Div64(hi, lo, uint64(a.den))
			return digits, exponent, rest != 0
		}
	}
	num, den := new(big.Int).Set(a.rat().Num()), new(big.Int).Set(a.rat().Denom())
	exponent = len(num.String()) - len(den.String()) - 1
	scaled, shift := num, rankDigits-1-exponent
	if shift < 0 {
		scaled, shift = den, -shift
	}
	scaled.Mul(scaled, bigPowerOfTen(shift))
	num.QuoRem(num, den, den)
	return num.Uint64(), exponent, den.Sign() != 0
}

func digitCount(n int64) int {
	count := bits.Len64(uint64(n)) * 1233 >> 12 // 1233/4096 is just under log10(2)
	if n >= powersOfTen[count] {
		count++
	}
	return count
}

// Billionths returns a × 10^9 rounded down, and whether nothing was lost by that. A
// result that does not fit is the nearest that does. a must be known.
func (a Number) Billionths() (floor int64, exact bool) {
	const billion = 1e9
	if a.den > 0 && billion%a.den == 0 {
		if product, fits := multiply(a.num, billion/a.den); fits {
			return product, true
		}
	}
	var rest big.Int
	scaled := new(big.Int).Mul(a.rat().Num(), big.NewInt(billion))
	switch scaled.DivMod(scaled, a.rat().Denom(), &rest); {
	case scaled.IsInt64():
		return scaled.Int64(), rest.Sign() == 0
	case scaled.Sign() < 0:
		return math.MinInt64, false
	default:
		return math.MaxInt64, false
	}
}
