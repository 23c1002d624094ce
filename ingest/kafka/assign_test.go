package kafka

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

func TestBalance(t *testing.T) {
	holding := func(generation int32, shares ...int) subscription {
		return subscription{Shares: shares, Generation: generation}
	}
	for name, c := range map[string]struct {
		shares  int
		members []subscription
		want    [][]int
	}{
		"a newcomer stands by":         {1, []subscription{{}, holding(1, 0)}, [][]int{{}, {0}}},
		"a standby takes what is free": {2, []subscription{holding(1, 1), {}}, [][]int{{1}, {0}}},
		"the highest shares move":      {5, []subscription{{}, holding(1, 0, 1, 2, 3, 4)}, [][]int{{3, 4}, {0, 1, 2}}},
		"the later claim stands":       {1, []subscription{holding(1, 0), holding(2, 0)}, [][]int{{}, {0}}},
		"shares that are gone":         {2, []subscription{holding(1, 7, -1)}, [][]int{{0, 1}}},
	} {
		if diff := cmp.Diff(c.want, balance(c.shares, c.members), cmpopts.EquateEmpty()); diff != "" {
			t.Errorf("%s (-want +got):\n%s", name, diff)
		}
	}
}

func TestBalanceIsEvenCompleteAndSticky(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 100 {
		shares, members := 1+random.IntN(20), []subscription{{}}
		for range 30 {
			if i := random.IntN(len(members)); len(members) > 1 && random.IntN(2) == 0 {
				members = slices.Delete(members, i, i+1)
			} else {
				members = slices.Insert(members, i, subscription{})
			}
			assigned := balance(shares, members)
			if all := slices.Sorted(slices.Values(slices.Concat(assigned...))); len(all) != shares || len(slices.Compact(all)) != shares {
				t.Fatalf("%d shares were assigned as %v", shares, assigned)
			}
			for i, has := range assigned {
				had := members[i].Shares
				kept := slices.DeleteFunc(slices.Clone(has), func(s int) bool { return !slices.Contains(had, s) })
				if extra := len(has) - shares/len(members); extra < 0 || extra > 1 || !slices.Equal(kept, had[:min(len(had), len(has))]) {
					t.Fatalf("one of %d members went from %v to %v", len(members), had, has)
				}
				members[i].Shares = has
			}
		}
	}
}
