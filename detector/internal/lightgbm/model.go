// Package lightgbm scores the text models that LightGBM saves, and says how much each
// feature added to a score.
//
// It takes models with one output and constant leaves: binary classifiers, regressions
// and rankers, boosted or as a random forest, with numeric and categorical features.
// Scoring allocates nothing, and takes one walk from root to leaf in each tree.
package lightgbm

import "math"

// A Model is a set of trees. It never changes, so it is safe for concurrent use.
type Model struct {
	// Features is in the order that [Model.Score] takes their values.
	Features []Feature

	trees []tree
	// averaged is set for a random forest, whose trees are not summed.
	averaged bool
	// link turns the trees' total into the score.
	link func(float64) float64
	// depth is the most splits on any path.
	depth int
}

// A Feature is one input of a model.
type Feature struct {
	Name string
	// Categories is set if the model was trained on a pandas column of categories. The
	// feature's value is then an index into it.
	Categories []string
}

// A child is an index into a tree's splits or, if negative, the complement of one into
// its leaves.
type child int32

type tree struct {
	root   child
	splits []split
	leaves []float64
	// categories has a bit set for each categorical split: the categories that go left.
	categories [][]uint32
	// splitRows and leafRows count the training rows that reached each.
	splitRows, leafRows []float64
}

type split struct {
	// threshold is the greatest value that goes left or, at a categorical split, an index
	// into the tree's categories.
	threshold   float64
	feature     int32
	left, right child
	kind        splitKind
	missingLeft bool
}

type splitKind uint8

const (
	numeric splitKind = iota
	// zeroIsMissing is a numeric split at which zero goes the way of a missing value.
	zeroIsMissing
	categorical
)

// nearZero is the size up to which LightGBM takes a value for zero.
const nearZero = float64(float32(1e-35))

// Score returns what LightGBM's predict does. A missing value is NaN.
func (m *Model) Score(values []float64) float64 {
	var total float64
	for i := range m.trees {
		t := &m.trees[i]
		at := t.root
		for at >= 0 {
			s := &t.splits[at]
			if v := values[s.feature]; s.kind != numeric || math.IsNaN(v) {
				at = t.next(s, v)
			} else if at = s.right; v <= s.threshold { // the common case, without a call
				at = s.left
			}
		}
		total += t.leaves[^at]
	}
	if m.averaged {
		total /= float64(len(m.trees))
	}
	return m.link(total)
}

// next returns the child of a split that a value goes to.
func (t *tree) next(s *split, v float64) child {
	var left bool
	switch {
	case math.IsNaN(v), s.kind == zeroIsMissing && math.Abs(v) <= nearZero:
		left = s.missingLeft
	case s.kind == categorical:
		bits := t.categories[int(s.threshold)]
		left = v > -1 && v < float64(32*len(bits)) && bits[int(v)/32]>>(int(v)%32)&1 != 0
	default:
		left = v <= s.threshold
	}
	if left {
		return s.left
	}
	return s.right
}
