package decimal

import (
	"math"
	"math/big"
)

// A Spread is the running state of a standard deviation. Its sums are exact, so
// taking a value away undoes adding it. The zero value holds no values.
type Spread struct {
	count int64
	// sum is Σx in units of 10^-places, and squares is Σx² in units of 10^-2·places.
	places       int
	sum, squares big.Int
}

// Change adds a value (by +1) or takes it away (by -1). The value must be known, and
// its digits must end.
func (s *Spread) Change(value Number, by int) {
	if s.count += int64(by); s.count == 0 {
		*s = Spread{}
		return
	}
	var x, square big.Int
	digits, places, fits := value.Digits()
	if x.SetInt64(digits); !fits {
		r := value.rat()
		places, _ = r.FloatPrec()
		x.Quo(x.Mul(r.Num(), bigPowerOfTen(places)), r.Denom())
	}
	if places > s.places {
		factor := bigPowerOfTen(places - s.places)
		s.sum.Mul(&s.sum, factor)
		s.squares.Mul(s.squares.Mul(&s.squares, factor), factor)
		s.places = places
	} else if places < s.places {
		x.Mul(&x, bigPowerOfTen(s.places-places))
	}
	if square.Mul(&x, &x); by < 0 {
		x.Neg(&x)
		square.Neg(&square)
	}
	s.sum.Add(&s.sum, &x)
	s.squares.Add(&s.squares, &square)
}

// Deviation returns the standard deviation of the population, to 15 digits. Of no
// values it is unknown.
func (s *Spread) Deviation() Number {
	if s.count == 0 {
		return Number{}
	}
	// The variance is (n Σx² - (Σx)²) / n². It is computed exactly and rounded once, so the result
	// does not depend on s.places, which a value that was taken away may have raised.
	var num, den, square big.Int
	num.Sub(num.Mul(big.NewInt(s.count), &s.squares), square.Mul(&s.sum, &s.sum))
	den.Mul(big.NewInt(s.count), bigPowerOfTen(s.places))
	square.Mul(&den, &den)
	if num.IsInt64() && square.IsInt64() {
		return FromFloat(math.Sqrt(Number{num: num.Int64(), den: square.Int64()}.Float()))
	}
	var x, y big.Float
	variance, _ := new(big.Float).SetPrec(53).Quo(x.SetInt(&num), y.SetInt(&square)).Float64()
	return FromFloat(math.Sqrt(variance))
}
