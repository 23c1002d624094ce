package window

// Texts returns the number of attribute texts that the log holds.
func (l *Log) Texts() int { return l.texts.index.count }
