package lightgbm

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// The limits of a model.
const (
	maxFeatures = 2000
	maxDepth    = 1000
)

// A section is the lines of a model's header, or of one tree, as keys and values.
type section map[string]string

// Parse reads a model as LightGBM 3 or 4 saves it. It refuses one that [Model.Score]
// would not score as LightGBM does.
func Parse(text string) (*Model, error) {
	text = strings.ReplaceAll(text, "\r\n", "\n")
	if !strings.HasPrefix(text, "tree\n") {
		return nil, errors.New("it is not a LightGBM text model; write one with booster.save_model")
	}
	body, trailer, whole := strings.Cut(text, "\nend of trees")
	if !whole {
		return nil, errors.New("it is cut short: the line \"end of trees\" is missing")
	}
	parts := strings.Split(body, "\nTree=")
	m, err := parseHeader(parseSection(parts[0]))
	if err != nil {
		return nil, err
	}
	for i, part := range parts[1:] {
		t, depth, err := parseTree(parseSection(part), len(m.Features))
		if err != nil {
			return nil, fmt.Errorf("tree %d: %w", i, err)
		}
		m.trees, m.depth = append(m.trees, t), max(m.depth, depth)
	}
	if len(m.trees) == 0 {
		return nil, errors.New("it has no trees")
	}
	if err := m.nameCategories(trailer); err != nil {
		return nil, err
	}
	return m, nil
}

func parseSection(text string) section {
	s := section{}
	for line := range strings.SplitSeq(text, "\n") {
		key, value, _ := strings.Cut(line, "=")
		s[key] = value
	}
	return s
}

func parseHeader(header section) (m *Model, err error) {
	if version := header["version"]; version != "v3" && version != "v4" {
		return nil, fmt.Errorf("its version is %.20q, and only v3 and v4 are scored", version)
	}
	if header["num_class"] != "1" || header["num_tree_per_iteration"] != "1" {
		return nil, fmt.Errorf("it has %.20q classes, and only a model with one output is scored; train with the objective binary", header["num_class"])
	}
	m = &Model{}
	for name := range strings.SplitSeq(header["feature_names"], " ") {
		if len(m.Features) == maxFeatures {
			return nil, fmt.Errorf("it has more than %d features", maxFeatures)
		}
		m.Features = append(m.Features, Feature{Name: name})
	}
	if header["feature_names"] == "" || header["max_feature_idx"] != strconv.Itoa(len(m.Features)-1) {
		return nil, errors.New("its feature_names do not agree with its max_feature_idx")
	}
	_, m.averaged = header["average_output"]
	m.link, err = parseObjective(header["objective"])
	return m, err
}

// parseObjective returns the function that gives a score from the trees' total.
func parseObjective(objective string) (func(float64) float64, error) {
	name, option, _ := strings.Cut(strings.TrimSpace(objective), " ")
	switch name {
	case "binary":
		if slope, err := strconv.ParseFloat(strings.TrimPrefix(option, "sigmoid:"), 64); err == nil && slope > 0 {
			return func(x float64) float64 { return 1 / (1 + math.Exp(-slope*x)) }, nil
		}
	case "cross_entropy":
		return func(x float64) float64 { return 1 / (1 + math.Exp(-x)) }, nil
	case "poisson", "gamma", "tweedie":
		return math.Exp, nil
	case "regression", "regression_l1", "huber", "fair", "quantile", "mape", "lambdarank", "rank_xendcg", "custom", "":
		if option == "sqrt" {
			return func(x float64) float64 { return x * math.Abs(x) }, nil
		}
		return func(x float64) float64 { return x }, nil
	}
	return nil, fmt.Errorf("its objective, %.40q, is not one that is scored", objective)
}

// nameCategories reads the values that pandas had for its columns of categories. The
// trailer lists them in the order of the columns, without saying which those are.
func (m *Model) nameCategories(trailer string) error {
	var columns [][]json.RawMessage
	if listed := restOfLine(trailer, "pandas_categorical:"); listed != "" {
		if err := json.Unmarshal([]byte(listed), &columns); err != nil {
			return fmt.Errorf("reading pandas_categorical: %w", err)
		}
	}
	if len(columns) == 0 {
		return nil
	}
	var features []int
	for text := range strings.SplitSeq(strings.TrimSuffix(restOfLine(trailer, "[categorical_feature: "), "]"), ",") {
		if i, err := strconv.Atoi(text); err == nil && i >= 0 && i < len(m.Features) {
			features = append(features, i)
		}
	}
	if slices.Sort(features); len(features) != len(columns) {
		return errors.New("it does not say which features its pandas categories belong to; train with unordered categories, and leave categorical_feature at auto")
	}
	for i, column := range columns {
		categories := make([]string, len(column))
		for j, raw := range column {
			if json.Unmarshal(raw, &categories[j]) != nil {
				categories[j] = string(raw) // a number or a boolean
			}
		}
		m.Features[features[i]].Categories = categories
	}
	return nil
}

// restOfLine returns what follows a prefix on the first line that starts with it.
func restOfLine(text, prefix string) string {
	_, rest, _ := strings.Cut(text, "\n"+prefix)
	rest, _, _ = strings.Cut(rest, "\n")
	return rest
}
