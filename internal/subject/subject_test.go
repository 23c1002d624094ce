package subject

import "testing"

func TestWildcardsOnEitherSide(t *testing.T) {
	for _, c := range []struct {
		pattern, filter   string
		covered, overlaps bool
	}{
		{"a.b", "a.b", true, true},
		{"a.b", "a.c", false, false},
		{"a.*", "a.*", true, true},
		{"a.*", "a.b", false, true},
		{"a.*.*", "a.>", true, true},
		{"a.*.*", "a.*", false, false},
		{"a", "a.>", false, false},
		{"a.>", "a", false, false},
		{"a.>", "*.b.c", false, true},
		{"a.>", "a.*", false, true},
		{"a.>", ">", true, true},
		{"a.>", "b.>", false, false},
	} {
		filters := []string{"other", c.filter}
		if covered, overlaps := Covered(c.pattern, filters), Overlaps(c.pattern, filters); covered != c.covered || overlaps != c.overlaps {
			t.Errorf("%s under %s: covered %v, overlaps %v", c.pattern, c.filter, covered, overlaps)
		}
	}
}
