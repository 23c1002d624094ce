package decimal

import (
	"math"
	"math/big"
	"math/bits"
	"strconv"
)

// significant is the number of digits to which an inexact result is rounded. A
// 64-bit float holds that many, so JSON readers see the same number.
const significant = 15

// Digits returns a as digits × 10^-places, with as few places as will do. It fails
// if that takes more than 64 bits or 18 places.
func (a Number) Digits() (digits int64, places int, ok bool) {
	if a.den <= 0 {
		return 0, 0, false
	}
	places, rest := tensIn(a.den)
	digits, den := a.num, a.den
	if rest > 1 {
		if digits%rest != 0 {
			return 0, 0, false
		}
		digits, den = digits/rest, den/rest
	}
	if places >= len(powersOfTen) || den != powersOfTen[places] {
		return scale(digits, den)
	}
	for ; places > 0 && digits%10 == 0; places-- {
		digits /= 10
	}
	return digits, places, true
}

// tensIn splits den into 2^a × 5^b × rest, and returns the greater of a and b as power.
func tensIn(den int64) (power int, rest int64) {
	twos, fives := bits.TrailingZeros64(uint64(den)), 0
	if twos < len(powersOfTen) && den == powersOfTen[twos] {
		return twos, 1
	}
	for rest = den >> twos; rest%5 == 0; rest /= 5 {
		fives++
	}
	return max(twos, fives), rest
}

// scale is Digits for a denominator that has no factors but 2 and 5.
func scale(num, den int64) (digits int64, places int, ok bool) {
	reduced := Number{num: num, den: den}.Key()
	if places, _ = tensIn(reduced.Den); places >= len(powersOfTen) {
		return 0, 0, false
	}
	digits, ok = multiply(reduced.Num, powersOfTen[places]/reduced.Den)
	return digits, places, ok
}

// Finite returns a itself if its decimal digits end. Otherwise it rounds a to 15
// significant digits, or to a whole number if that has more.
func (a Number) Finite() Number {
	if !a.Known() {
		return a
	}
	if a.den > 0 && a.num != math.MinInt64 {
		if _, rest := tensIn(a.den); a.num%rest == 0 {
			return a
		}
		if rounded, ok := roundSmall(a.num, a.den); ok {
			return rounded
		}
	}
	r := a.rat()
	if _, exact := r.FloatPrec(); exact {
		return a
	}
	least, places := Number{num: powersOfTen[significant-1], den: 1}, 0
	for shifted := a.Abs(); shifted.Known() && shifted.Cmp(least) < 0; shifted = shifted.Mul(Int(10)) {
		places++
	}
	return a.Round(places)
}

// roundSmall rounds as Finite does, without math/big. It fails for a magnitude below 0.1.
func roundSmall(num, den int64) (Number, bool) {
	magnitude := max(num, -num)
	whole, places := magnitude/den, significant
	if whole == 0 {
		if whole, places = magnitude*10/den, significant+1; whole == 0 || magnitude > math.MaxInt64/10 {
			return Number{}, false
		}
	}
	for ; whole > 0 && places > 0; whole /= 10 {
		places--
	}
	hi, lo := bits.Mul64(uint64(magnitude), uint64(powersOfTen[places]))
	digits, rest := bits.Div64(hi, lo, uint64(den))
	if 2*rest >= uint64(den) {
		digits++
	}
	if num < 0 {
		return New(-int64(digits), places), true
	}
	return New(int64(digits), places), true
}

// Floor returns the greatest whole number that is not above a.
func (a Number) Floor() Number {
	switch {
	case a.large != nil:
		return fromRat(new(big.Rat).SetInt(new(big.Int).Div(a.large.Num(), a.large.Denom())))
	case !a.Known():
		return a
	case a.num%a.den < 0:
		return Number{num: a.num/a.den - 1, den: 1}
	default:
		return Number{num: a.num / a.den, den: 1}
	}
}

// Ceil returns the least whole number that is not below a.
func (a Number) Ceil() Number { return a.Neg().Floor().Neg() }

// Round rounds a to a number of decimal places, which must not be negative. Halves
// go away from zero.
func (a Number) Round(places int) Number {
	if a.sign() < 0 {
		return a.Neg().Round(places).Neg()
	}
	unit := Number{num: powersOfTen[min(places, len(powersOfTen)-1)], den: 1}
	if places >= len(powersOfTen) {
		unit = fromRat(new(big.Rat).SetInt(bigPowerOfTen(places)))
	}
	return a.Mul(unit).Add(New(5, 1)).Floor().Div(unit)
}

func bigPowerOfTen(power int) *big.Int {
	if power < len(powersOfTen) {
		return big.NewInt(powersOfTen[power])
	}
	return new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(power)), nil)
}

// Float returns a float close to a, or NaN if a is unknown.
func (a Number) Float() float64 {
	const exact = 1 << 53
	switch {
	case !a.Known():
		return math.NaN()
	case a.den > 0 && a.den <= exact && -exact <= a.num && a.num <= exact:
		return float64(a.num) / float64(a.den)
	default:
		f, _ := a.rat().Float64()
		return f
	}
}

// FromFloat rounds f to 15 significant digits. NaN and the infinities are unknown.
func FromFloat(f float64) Number {
	var buffer [32]byte
	return Parse(string(strconv.AppendFloat(buffer[:0], f, 'g', significant, 64)))
}
