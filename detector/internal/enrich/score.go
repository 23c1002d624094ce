package enrich

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/detector/internal/decimal"
	"github.com/weir/weir/detector/internal/lightgbm"
	"github.com/weir/weir/window"
)

const (
	// scorePlaces keeps a probability short enough for the log to hold as a number.
	scorePlaces = 12
	scoreScale  = 1e12
	// shownReasons is how many features explain a score.
	shownReasons = 3
)

// A Model scores an edge from its other attributes.
type Model struct {
	trees *lightgbm.Model
	// codes numbers the categories of each feature that has them.
	codes []map[string]float64
}

// NewModel returns a model whose definition must read its features, in their order.
func NewModel(trees *lightgbm.Model) *Model {
	m := &Model{trees: trees, codes: make([]map[string]float64, len(trees.Features))}
	for i, feature := range trees.Features {
		for code, category := range feature.Categories {
			if code == 0 {
				m.codes[i] = map[string]float64{}
			}
			m.codes[i][categoryKey(category)] = float64(code)
		}
	}
	return m
}

// categoryKey is equal for texts that pandas reads as one value, such as 5411 and 5411.0.
func categoryKey(text string) string {
	if n := decimal.Parse(text); n.Known() {
		return n.String()
	}
	if !math.IsNaN(boolean(text)) {
		return strings.ToLower(text)
	}
	return text
}

// boolean returns 1 for true, 0 for false, and NaN for any other text.
func boolean(text string) float64 {
	switch {
	case strings.EqualFold(text, "true"):
		return 1
	case strings.EqualFold(text, "false"):
		return 0
	}
	return math.NaN()
}

// appendFeatures appends the features of the edge at s, with NaN for what is unknown.
func (m *Model) appendFeatures(values []float64, log *window.Log, columns []int, s window.Seq) []float64 {
	for i, column := range columns {
		v, x := log.Value(s, column), math.NaN()
		switch {
		case v == 0:
		case m.codes[i] != nil:
			if code, known := m.codes[i][categoryKey(string(log.Text(v)))]; known {
				x = code
			}
		default:
			if x = cond.ValueNumber(log, v).Float(); math.IsNaN(x) {
				x = boolean(string(log.Text(v)))
			}
		}
		values = append(values, x)
	}
	return values
}

// score fills a model's column for the edges that need it, on all workers.
func (e *Enricher) score(s *stage, first, end window.Seq) {
	scores := make([]float64, end-first)
	workers := min(len(e.batches), len(scores)/batchLen+1)
	work := func(worker int) {
		features, env := make([]float64, 0, len(s.reads)), &e.batches[worker].env
		for i := worker * len(scores) / workers; i < (worker+1)*len(scores)/workers; i++ {
			at := first + window.Seq(i)
			if scores[i] = math.NaN(); s.Needed == nil || s.Needed(env, at) {
				scores[i] = s.Model.trees.Score(s.Model.appendFeatures(features, e.log, s.reads, at))
			}
		}
	}
	if workers == 1 {
		work(0)
	} else {
		e.Parallel(workers, work)
	}
	for i, score := range scores {
		e.batches[0].set(first+window.Seq(i), s.column, scoreValue(score))
	}
}

// scoreValue is unknown for NaN and the infinities.
func scoreValue(score float64) value {
	switch size := math.Abs(score); {
	case size < 1000:
		return numberValue(decimal.New(int64(math.Round(score*scoreScale)), scorePlaces))
	case size <= math.MaxFloat64:
		return numberValue(decimal.Parse(strconv.FormatFloat(score, 'g', -1, 64)))
	}
	return value{}
}

// Reasons names the features that moved the score of the edge at s the most, with their
// values and contributions, as in "paid_before=0 (+2.31), amount=9800 (+1.20)". It only
// reads the log, so it is safe for concurrent use.
func (m *Model) Reasons(log *window.Log, columns []int, s window.Seq) string {
	contributions := m.trees.Contributions(m.appendFeatures(nil, log, columns, s))
	var features []int
	for i, c := range contributions {
		if c != 0 {
			features = append(features, i)
		}
	}
	slices.SortStableFunc(features, func(a, b int) int { return cmp.Compare(math.Abs(contributions[b]), math.Abs(contributions[a])) })
	var reasons []string
	for _, i := range features[:min(len(features), shownReasons)] {
		text := cmp.Or(string(log.Text(log.Value(s, columns[i]))), "unknown")
		if n := decimal.Parse(text); n.Known() && len(text) > 8 {
			text = n.Round(4).String()
		}
		reasons = append(reasons, fmt.Sprintf("%s=%s (%+.2f)", m.trees.Features[i].Name, text, contributions[i]))
	}
	return strings.Join(reasons, ", ")
}
