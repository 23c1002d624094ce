package window

// An Edge is one timestamped interaction between two nodes.
//
// A [Log] copies what it keeps, so the strings of an Edge may point into a
// buffer that is reused once the edge has been appended.
type Edge struct {
	// ID tells a second delivery of an edge from a second edge: edges that
	// agree in ID, Src, Dst and Time are one. An edge without an ID is given
	// its position in the log, counted from 1.
	ID string
	// Src and Dst name the nodes. Names are opaque text.
	Src, Dst string
	// Time is in nanoseconds since the Unix epoch.
	Time int64
	// Attrs holds the attributes that the edge has, in any order.
	Attrs []Attr
}

// An Attr is a named value on an edge.
//
// Values have no types. One that is spelled as a JSON number, such as 120.50,
// is that exact number wherever a number is needed; anything else, such as 007,
// is only text.
type Attr struct {
	Name, Value string
}
