package lightgbm_test

import (
	"encoding/json"
	"math"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/weir/weir/detector/internal/lightgbm"
)

func read(t testing.TB, name string) string {
	t.Helper()
	text, err := os.ReadFile("testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func parse(t testing.TB, name string) *lightgbm.Model {
	t.Helper()
	m, err := lightgbm.Parse(read(t, name+".txt"))
	if err != nil {
		t.Fatalf("%s: %v", name, err)
	}
	return m
}

func TestScoresAndContributionsAreLightGBMs(t *testing.T) {
	models := map[string]*lightgbm.Model{}
	for line := range strings.Lines(read(t, "results.jsonl")) {
		var want struct {
			Model         string
			Values        []*float64
			Score         float64
			Contributions []float64
		}
		if err := json.Unmarshal([]byte(line), &want); err != nil {
			t.Fatal(err)
		}
		if models[want.Model] == nil {
			models[want.Model] = parse(t, want.Model)
		}
		var values []float64
		for _, v := range want.Values {
			if v == nil {
				v = new(math.NaN())
			}
			values = append(values, *v)
		}
		m := models[want.Model]
		if got := m.Score(values); !(math.Abs(got-want.Score) <= 1e-14) {
			t.Errorf("%s scores %v as %v, want %v", want.Model, values, got, want.Score)
		}
		if diff := cmp.Diff(want.Contributions, m.Contributions(values), cmpopts.EquateApprox(0, 1e-10)); diff != "" {
			t.Errorf("%s, contributions to %v (-want +got):\n%s", want.Model, values, diff)
		}
	}
	if len(models) != 6 {
		t.Errorf("tried %d models, want 6", len(models))
	}
}

func TestPandasCategoriesGoToTheirFeature(t *testing.T) {
	for _, f := range parse(t, "binary").Features {
		if has := len(f.Categories) == 40 && f.Categories[7] == "kind 07"; has != (f.Name == "kind") {
			t.Errorf("%s has the categories %q", f.Name, f.Categories)
		}
	}
}

func TestWhatCannotBeScoredIsRefused(t *testing.T) {
	good := read(t, "binary.txt")
	edited := func(pattern, with string) string { return regexp.MustCompile(pattern).ReplaceAllString(good, with) }
	for want, text := range map[string]string{
		"not a LightGBM text model":    `{"name": "tree"}`,
		"only a model with one output": read(t, "multiclass.txt"),
		"linear trees":                 read(t, "linear.txt"),
		"cut short":                    good[:len(good)/2],
		`version is "v9"`:              edited(`version=v4`, "version=v9"),
		`objective, "novel"`:           edited(`objective=.*`, "objective=novel"),
		"do not agree":                 edited(`feature_names=amount `, "feature_names="),
		`split_feature cannot be "4"`:  edited(`split_feature=\d`, "split_feature=4"),
		"leaf_value has 23 values":     edited(`leaf_value=\S+ `, "leaf_value="),
		"do not form a tree":           edited(`left_child=\S+`, "left_child=0"),
		"set of categories":            edited(`num_cat=\d+`, "num_cat=0"),
		"which features":               edited(`\[categorical_feature: .*`, ""),
	} {
		if _, err := lightgbm.Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func FuzzWhatParsesCanBeScored(f *testing.F) {
	f.Add(read(f, "forest.txt"), 1.5)
	f.Fuzz(func(_ *testing.T, text string, value float64) {
		if m, err := lightgbm.Parse(text); err == nil {
			values := make([]float64, len(m.Features))
			for i := range values {
				values[i] = value * float64(i)
			}
			m.Score(values)
			m.Contributions(values)
		}
	})
}
