package syntax

// A SingleEdge is the pattern in a history's of.
type SingleEdge struct {
	Name string
	// Ends names the source and the destination. A name may be "".
	Ends       [2]string
	Undirected bool
}

// ParseSingleEdge parses a pattern of one edge.
func ParseSingleEdge(text string) (SingleEdge, *Error) {
	const hint = `write one edge, such as "(src)-[h]->(dst)", "(*payer)-[h]->(dst)" or "(src)-[h]-(*)"`
	var edge SingleEdge
	var err *Error
	s := scanner{text: text}
	expect := func(token string) {
		if err == nil && !s.accept(token) {
			err = s.expected(`"` + token + `"`).Hinting(hint)
		}
	}
	node := func() string {
		expect("(")
		s.accept("*")
		defer expect(")")
		return s.word()
	}
	left := node()
	arrow, backward := s.offset(), s.accept("<")
	if expect("-"); s.accept("[") {
		edge.Name = s.word()
		expect("]")
	}
	expect("-")
	forward := s.accept(">")
	right := node()
	switch {
	case err != nil:
	case !s.done():
		err = s.expected("the end").Hinting(hint)
	case forward && backward:
		err = Errorf(arrow, "an edge has at most one arrowhead").Hinting(hint)
	case edge.Name != "" && (edge.Name == left || edge.Name == right):
		err = Errorf(arrow, "the name %q is already taken", edge.Name).Hinting("the edge needs a name of its own")
	}
	if backward {
		left, right = right, left
	}
	edge.Ends, edge.Undirected = [2]string{left, right}, forward == backward
	return edge, err
}
