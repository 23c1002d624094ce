package syntax

import (
	"math/big"
	"regexp"
	"strings"
)

// A SingleEdge is the pattern in a history's of.
type SingleEdge struct {
	Name string
	// Ends names the nodes along the arrow. A name may be "".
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

var (
	sizePattern = regexp.MustCompile(`^(\d{1,12}(?:\.\d{1,12})?) ?([A-Za-z]+)$`)
	sizeUnits   = map[string]int64{"b": 1, "kb": 1e3, "mb": 1e6, "gb": 1e9, "kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30}
)

// ParseSize parses a positive number of bytes, such as 512MiB.
func ParseSize(text string) (int64, *Error) {
	if parts := sizePattern.FindStringSubmatch(text); parts != nil {
		amount, _ := new(big.Rat).SetString(parts[1]) // the expression admits only decimals
		amount.Mul(amount, big.NewRat(sizeUnits[strings.ToLower(parts[2])], 1))
		if size := new(big.Int).Quo(amount.Num(), amount.Denom()); size.IsInt64() && size.Sign() > 0 {
			return size.Int64(), nil
		}
	}
	return 0, Errorf(0, "%q is not a size", text).Hinting("a size is a number with one of the units KB, MB, GB, KiB, MiB, GiB, such as 512MiB")
}
