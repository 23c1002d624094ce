package assemble

import "github.com/weir/weir/window"

// A Cause is a reason to think that input is being misread. The user is told of each once.
type Cause uint8

// The causes that one row can show.
const (
	RoundedName Cause = iota
	FloatName
	QuotedName
	Placeholder
	UnknownZone
	ZoneField
	UnreadElements
	CompositeKey
	ExtraCells
	SplitAmount
	SwallowedRows
)

// The causes that a sample of rows shows.
const (
	NameVariants Cause = iota + SwallowedRows + 1
	MaskedName
	NumericTimes
	CompositeValue
	BinaryValue
	Base64Value
	PaddedAmount
	TextAmount
	Currencies
	CoarseTimes
	AllFiltered
	NoChains
)

// An Observer is told what a [Builder] has made of its rows.
type Observer interface {
	// Edge and Filtered are called for the first rows, until one of them returns false.
	Edge(b *Builder, e *window.Edge, timeText string) (more bool)
	Filtered(b *Builder) (more bool)
	Warn(cause Cause, message string)
}

// Observe sets the observer, which is shown the next rows if sample is set.
func (b *Builder) Observe(o Observer, sample bool) { b.observer, b.sampling = o, sample }

// Sampling reports whether the observer still looks at rows.
func (b *Builder) Sampling() bool { return b.sampling }

// HasWarned reports whether Warn has had the cause, so that its message need not be made again.
func (b *Builder) HasWarned(cause Cause) bool { return b.warned&(1<<cause) != 0 }

// Warn tells the observer of a cause, once.
func (b *Builder) Warn(cause Cause, message string) {
	if !b.HasWarned(cause) && b.observer != nil {
		b.observer.Warn(cause, message)
	}
	b.warned |= 1 << cause
}
