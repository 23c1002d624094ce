package lightgbm

import "math"

// Contributions returns how much each feature moved the trees' total from its mean over
// the training rows. These are SHAP values, as from LightGBM's pred_contrib. They cost a
// visit to every node of every tree.
//
// A leaf's share in feature i's value is the integral, over u from 0 to 1, of
//
//	leaf × (reached[i] − rows[i]) × the product over j ≠ i of weight(j, u)
//
// where j runs over the features on the leaf's path; see [passage]. The product is a
// polynomial of low degree, so a sum over a few points gives the integral exactly.
func (m *Model) Contributions(values []float64) []float64 {
	w := walk{values: values, contributions: make([]float64, len(m.Features)), passages: make([]passage, len(m.Features))}
	w.points, w.pointWeights = gaussLegendre(min(m.depth, len(m.Features))/2 + 1)
	for i := range w.passages {
		w.passages[i] = passage{1, 1}
	}
	n := len(w.points)
	scratch := make([]float64, 2*n*(m.depth+1))
	for i := range n {
		scratch[i] = 1
	}
	for i := range m.trees {
		w.tree = &m.trees[i]
		w.visit(w.tree.root, scratch)
	}
	return w.contributions
}

// A passage describes the splits on one feature along a path from the root.
type passage struct {
	// rows is the share of training rows that those splits let through, and reached is 1
	// if they let the scored row through, or else 0.
	rows, reached float64
}

func (p passage) weight(u float64) float64 { return p.rows*(1-u) + p.reached*u }

// A walk adds up contributions over the nodes of one tree after another.
type walk struct {
	tree                  *tree
	values, contributions []float64
	passages              []passage // for each feature, on the path in hand
	points, pointWeights  []float64
}

// visit adds the contributions of a subtree. With n points, scratch[:n] holds the product of the
// path's weights at each. visit sets scratch[n:2n] to the sum, over the subtree's leaves, of each
// leaf's value times its own product. The rest of scratch is for the levels below.
func (w *walk) visit(at child, scratch []float64) {
	n := len(w.points)
	product, sum, below := scratch[:n], scratch[n:2*n], scratch[2*n:]
	if at < 0 {
		for i := range sum {
			sum[i] = product[i] * w.tree.leaves[^at]
		}
		return
	}
	clear(sum)
	s := &w.tree.splits[at]
	before, taken := w.passages[s.feature], w.tree.next(s, w.values[s.feature])
	for _, c := range [...]child{s.left, s.right} {
		after := passage{rows: before.rows * w.tree.rows(c) / w.tree.rows(at)}
		if c == taken {
			after.reached = before.reached
		}
		for i, u := range w.points {
			below[i] = product[i] * after.weight(u) / before.weight(u)
		}
		w.passages[s.feature] = after
		w.visit(c, below)
		for i, u := range w.points {
			// An earlier split on this feature counts these leaves too, so its term is taken back.
			term := (after.reached-after.rows)/after.weight(u) - (before.reached-before.rows)/before.weight(u)
			w.contributions[s.feature] += w.pointWeights[i] * below[n+i] * term
			sum[i] += below[n+i]
		}
	}
	w.passages[s.feature] = before
}

// rows returns how many training rows reached a child, but at least 1, since it is a divisor.
func (t *tree) rows(at child) float64 {
	if at < 0 {
		return max(t.leafRows[^at], 1)
	}
	return max(t.splitRows[at], 1)
}

// gaussLegendre returns n points between 0 and 1, and weights for them, that integrate
// any polynomial of a degree below 2n.
func gaussLegendre(n int) (points, weights []float64) {
	const newtonSteps = 6
	for i := range n {
		x, slope := math.Cos(math.Pi*(float64(i)+0.75)/(float64(n)+0.5)), 0.0
		for range newtonSteps {
			legendre, previous := 1.0, 0.0
			for k := 1.0; k <= float64(n); k++ {
				legendre, previous = ((2*k-1)*x*legendre-(k-1)*previous)/k, legendre
			}
			slope = float64(n) * (x*legendre - previous) / (x*x - 1)
			x -= legendre / slope
		}
		points, weights = append(points, (1+x)/2), append(weights, 1/((1-x*x)*slope*slope))
	}
	return points, weights
}
