package decimal_test

import (
	"encoding/json"
	"math/big"
	"strings"
	"testing"

	"github.com/weir/weir/detector/internal/decimal"
)

var spellings = []string{
	"0", "-0", "1", "-1", "0.1", "0.7", "-0.30", "3", "100", "100.0", "1e2", "1000.10", "6881195.9078756105", "0.000000000000000001",
	"9223372036854775807", "-9223372036854775807", "-9223372036854775808", "9223372036854775808", "4810125877008405952", "1e30", "-2.5E-25",
	"", "-", "007", "1.", ".5", "+1", "1e", "1e+", "1_0", "0x10", "1/2", " 1", "NaN", "1e999999999",
}

func FuzzArithmeticAgreesWithMathBig(f *testing.F) {
	for _, a := range spellings {
		for _, b := range spellings[:21] {
			f.Add(a, b)
		}
	}
	f.Fuzz(func(t *testing.T, aText, bText string) {
		a, b := decimal.Parse(aText), decimal.Parse(bText)
		if a.Known() && !json.Valid([]byte(aText)) {
			t.Fatalf("%q was taken for a number", aText)
		}
		if !a.Known() || !b.Known() {
			if a.Add(b).Known() || a.Sub(b).Known() || a.Mul(b).Known() || a.Div(b).Known() || b.Div(a).Known() || a.Rem(b).Known() {
				t.Fatalf("%q and %q gave a known result", aText, bText)
			}
			return
		}
		x, y := rat(t, aText), rat(t, bText)
		check := func(op string, got decimal.Number, want *big.Rat) {
			if rat(t, got.String()).Cmp(want) != 0 {
				t.Errorf("%s %s %s = %s, want %s", aText, op, bText, got, want.RatString())
			}
		}
		check("+", a.Add(b), new(big.Rat).Add(x, y))
		check("-", a.Sub(b), new(big.Rat).Sub(x, y))
		check("*", a.Mul(b), new(big.Rat).Mul(x, y))
		check("abs", a.Abs(), new(big.Rat).Abs(x))
		if y.Sign() != 0 {
			check("/ and *", a.Div(b).Mul(b), x)
			times := new(big.Rat).Quo(x, y)
			times.SetInt(new(big.Int).Quo(times.Num(), times.Denom()))
			check("%", a.Rem(b), new(big.Rat).Sub(x, times.Mul(times, y)))
		} else if a.Div(b).Known() || a.Rem(b).Known() {
			t.Errorf("%s could be divided by zero", aText)
		}
		if a.Cmp(b) != x.Cmp(y) || (a.Key() == b.Key()) != (x.Cmp(y) == 0) {
			t.Errorf("%s and %s compare as %d, with keys %v and %v", aText, bText, a.Cmp(b), a.Key(), b.Key())
		}
	})
}

func rat(t *testing.T, text string) *big.Rat {
	t.Helper()
	r, ok := new(big.Rat).SetString(text)
	if !ok {
		t.Fatalf("%q is no number", text)
	}
	return r
}

func TestString(t *testing.T) {
	for want, n := range map[string]decimal.Number{
		"18250": decimal.Parse("18250.00"), "-0.5": decimal.Parse("-5e-1"), "0.666666666667": decimal.Int(2).Div(decimal.Int(3)),
		"1" + strings.Repeat("0", 30): decimal.Parse("1e30"), "": {},
	} {
		if got := n.String(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
