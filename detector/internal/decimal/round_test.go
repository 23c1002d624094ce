package decimal

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"
)

func TestDigitsAndRoundingAgreeWithMathBig(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	for range 20_000 {
		num := rng.Int64() >> rng.IntN(63) * int64(1-2*rng.IntN(2))
		den := max(rng.Int64N(5000)>>rng.IntN(13), 1) * powersOfTen[rng.IntN(15)]
		if rng.IntN(100) == 0 {
			num = math.MinInt64
		}
		n, r := Number{num: num, den: den}, big.NewRat(num, den)

		wantPlaces, ends := r.FloatPrec()
		if digits, places, ok := n.Digits(); ok && (!ends || places != wantPlaces || New(digits, places).Cmp(n) != 0) {
			t.Fatalf("%v has the digits %d and %d places", r, digits, places)
		}
		if ends && n.String() != r.FloatString(wantPlaces) {
			t.Fatalf("%v is spelled %s", r, n)
		}
		places := rng.IntN(19)
		if got, want := n.Round(places), Parse(r.FloatString(places)); got.Cmp(want) != 0 {
			t.Fatalf("%v to %d places is %s, want %s", r, places, got, want)
		}
		if floor := n.Floor(); floor.Cmp(n) > 0 || floor.Add(Int(1)).Cmp(n) <= 0 || !floor.rat().IsInt() {
			t.Fatalf("the floor of %v is %s", r, floor)
		}
		want := n
		if !ends {
			for places = 0; n.Abs().Mul(fromRat(new(big.Rat).SetInt(bigPowerOfTen(places)))).Cmp(New(1e14, 0)) < 0; {
				places++
			}
			want = Parse(r.FloatString(places))
		}
		if got := n.Finite(); got.Cmp(want) != 0 {
			t.Fatalf("%v is cut to %s, want %s", r, got, want)
		}
	}
}
