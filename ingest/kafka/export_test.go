package kafka

// Shift moves a checkpoint's offsets on, as if it had read records that are gone.
func (c *Checkpoint) Shift(records int64) {
	for i := range c.progress {
		p := &c.progress[i]
		p.Start, p.Offset, p.Seen = p.Start+records, p.Offset+records, p.Seen+records
	}
}
