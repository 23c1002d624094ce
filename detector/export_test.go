package detector

// SetPatience lets a test make rules turn to their indexes on chains as short as its own.
func SetPatience(rules []*Rule, patience int) {
	for _, r := range rules {
		r.program.Patience = patience
	}
}

// ShrinkGroupCache lets a rule keep only as many edges of groups as its window earns it.
func ShrinkGroupCache(r *Rule) { r.program.Aggregation.BaseWeight = 0 }
