package decimal

import (
	"fmt"
	"math/rand/v2"
	"testing"
)

func TestRanksFollowTheOrderOfNumbers(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	numbers := []Number{Int(0), Parse("1e400").Mul(Parse("1e400")).Mul(Parse("1e400")), Parse("1e-400").Mul(Parse("1e-400")).Mul(Parse("1e-400"))}
	for range 150 {
		n := Parse(fmt.Sprintf("%de%d", 1+rng.Int64N(powersOfTen[rng.IntN(19)]), rng.IntN(40)-25))
		numbers = append(numbers, n, n.Neg(), n.Div(Int(3)), n.Mul(New(100, 2)), n.Add(Parse("1e-60")), New(powersOfTen[rng.IntN(19)]-rng.Int64N(2), rng.IntN(19)))
	}
	ranks := make([]int64, len(numbers))
	for i, n := range numbers {
		ranks[i] = n.Rank()
	}
	for i, a := range numbers {
		for j, b := range numbers[:i] {
			order, x, y := a.Cmp(b), ranks[i], ranks[j]
			if order < 0 && x > y || order > 0 && x < y || order == 0 && x != y || order != 0 && x == y && x%2 == 0 || x == NoRank {
				t.Fatalf("%s has rank %d, and %s has %d", a, x, b, y)
			}
		}
	}
	if Parse("123456789012.345").Rank()%2 != 0 {
		t.Error("a number of 15 digits shares its rank")
	}
}

func TestQuickRankAgreesWithRank(t *testing.T) {
	rng, quick := rand.New(rand.NewPCG(3, 4)), 0
	for range 5000 {
		digits, places := rng.Int64N(powersOfTen[rng.IntN(18)])-1, rng.IntN(19)
		if rank, ok := QuickRank(digits, places); ok {
			if quick++; rank != New(digits, places).Rank() {
				t.Fatalf("%d with %d places has the quick rank %d, and the rank %d", digits, places, rank, New(digits, places).Rank())
			}
		}
	}
	if quick < 3000 {
		t.Errorf("only %d of 5000 numbers have a quick rank", quick)
	}
}

func TestBillionthsRoundDown(t *testing.T) {
	for text, want := range map[string]string{
		"1.5": "1500000000 true", "-0.0000000015": "-2 false", "1e30": "9223372036854775807 false", "-1e30": "-9223372036854775808 false",
	} {
		if got := fmt.Sprint(Parse(text).Billionths()); got != want {
			t.Errorf("%s gave %s", text, got)
		}
	}
}
