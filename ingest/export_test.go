package ingest

import "time"

// SetPatience sets how long a denied schema is asked for again.
func (r *Registry) SetPatience(d time.Duration) { r.client.Patience = d }
