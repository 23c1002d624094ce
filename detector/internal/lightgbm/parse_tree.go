package lightgbm

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// The bits of a split's decision_type.
const (
	categoricalBit = 1 << iota
	defaultLeftBit
	zeroMissingBit
	nanMissingBit
)

// A treeReader reads the rows of numbers in a tree's section, and keeps the first fault.
type treeReader struct {
	section section
	err     error
}

// numbers reads n numbers from low to high. After a fault it returns nil.
func (r *treeReader) numbers(key string, n int, low, high float64) []float64 {
	fields := strings.Fields(r.section[key])
	if r.err == nil && len(fields) != n {
		r.err = fmt.Errorf("%s has %d values, not %d", key, len(fields), n)
	}
	if r.err != nil {
		return nil
	}
	numbers := make([]float64, n)
	for i, field := range fields {
		v, err := strconv.ParseFloat(field, 64)
		if numbers[i] = v; err != nil || !(low <= v && v <= high) {
			r.err = fmt.Errorf("%s cannot be %.40q", key, field)
			return nil
		}
	}
	return numbers
}

func (r *treeReader) count(key string, least float64) int {
	if numbers := r.numbers(key, 1, least, math.MaxInt32); numbers != nil {
		return int(numbers[0])
	}
	return 0
}

// parseTree checks all that scoring relies on, and returns the tree with its depth.
func parseTree(s section, features int) (t tree, depth int, err error) {
	if s["is_linear"] == "1" {
		return t, 0, errors.New("linear trees are not scored; train without linear_tree")
	}
	r := &treeReader{section: s}
	leaves := r.count("num_leaves", 1)
	if t.leaves = r.numbers("leaf_value", leaves, -math.MaxFloat64, math.MaxFloat64); leaves <= 1 {
		t.root = ^0
		return t, 0, r.err
	}
	t.leafRows, t.splitRows = r.numbers("leaf_count", leaves, 0, math.MaxInt64), r.numbers("internal_count", leaves-1, 0, math.MaxInt64)
	t.categories = r.categories()
	if t.splits = r.splits(leaves-1, features, len(t.categories)); r.err != nil {
		return t, 0, r.err
	}
	depth, err = t.measureDepth()
	return t, depth, err
}

func (r *treeReader) categories() (sets [][]uint32) {
	n := r.count("num_cat", 0)
	if n == 0 {
		return nil
	}
	length := len(strings.Fields(r.section["cat_threshold"]))
	words, bounds := r.numbers("cat_threshold", length, 0, math.MaxUint32), r.numbers("cat_boundaries", n+1, 0, float64(length))
	for i := 0; i < n && r.err == nil; i++ {
		if bounds[i] > bounds[i+1] {
			r.err = errors.New("cat_boundaries are out of order")
			break
		}
		var set []uint32
		for _, word := range words[int(bounds[i]):int(bounds[i+1])] {
			set = append(set, uint32(word))
		}
		sets = append(sets, set)
	}
	return sets
}

func (r *treeReader) splits(n, features, categorySets int) (splits []split) {
	var (
		feature   = r.numbers("split_feature", n, 0, float64(features-1))
		threshold = r.numbers("threshold", n, math.Inf(-1), math.Inf(1))
		decision  = r.numbers("decision_type", n, 0, nanMissingBit|defaultLeftBit|categoricalBit)
		left      = r.numbers("left_child", n, float64(^n), float64(n-1))
		right     = r.numbers("right_child", n, float64(^n), float64(n-1))
	)
	for i := 0; i < n && r.err == nil; i++ {
		s := split{threshold: threshold[i], feature: int32(feature[i]), left: child(left[i]), right: child(right[i])}
		switch bits := int(decision[i]); {
		case bits&categoricalBit != 0:
			if s.kind = categorical; s.threshold < 0 || s.threshold >= float64(categorySets) {
				r.err = fmt.Errorf("split %d names a set of categories that is not there", i)
			}
		case bits&zeroMissingBit != 0:
			s.kind, s.missingLeft = zeroIsMissing, bits&defaultLeftBit != 0
		case bits&nanMissingBit != 0:
			s.missingLeft = bits&defaultLeftBit != 0
		default: // training saw no missing value, so one counts as zero
			s.missingLeft = s.threshold >= 0
		}
		splits = append(splits, s)
	}
	return splits
}

// measureDepth checks that each split has one parent, which comes before it, so that
// every walk ends.
func (t *tree) measureDepth() (deepest int, err error) {
	depths := make([]int, len(t.splits))
	depths[0] = 1
	for i, s := range t.splits {
		for _, c := range [...]child{s.left, s.right} {
			if depths[i] == 0 || c >= 0 && depths[c] != 0 {
				return 0, errors.New("its splits do not form a tree")
			}
			if c >= 0 {
				depths[c] = depths[i] + 1
			}
		}
		deepest = max(deepest, depths[i])
	}
	if deepest > maxDepth {
		return 0, fmt.Errorf("it is more than %d splits deep", maxDepth)
	}
	return deepest, nil
}
