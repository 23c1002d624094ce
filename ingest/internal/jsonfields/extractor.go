// Package jsonfields takes the wanted fields out of JSON records in one pass.
//
// A field is known by its dotted path, in which array elements count from 1,
// so {"a":{"b":1}} and {"a.b":1} are alike. The whole document is checked,
// wanted or not. Once its names have been seen, a document costs no allocation.
//
// An [Extractor] reads one document. A [Reader] splits a record into documents,
// takes off their envelopes, and fills a builder with each of their rows.
package jsonfields

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/weir/weir/ingest/internal/assemble"
)

// MaxDepth is the deepest nesting of objects and arrays that is accepted.
const MaxDepth = 64

// The kinds of error that Extract wraps, besides [assemble.ErrAmbiguous].
var (
	ErrSyntax = errors.New("not valid JSON")
	ErrDepth  = fmt.Errorf("nested deeper than the limit of %d", MaxDepth)

	errSeveral = fmt.Errorf("%w: more follows the end of the first value", ErrSyntax)
)

// An Extractor finds fields. It is not safe for concurrent use.
type Extractor struct {
	// Values has the value of each wanted field after Extract. It points into the
	// document and into memory that the next call reuses.
	Values []assemble.Value

	wants   []assemble.WantedField
	found   []match
	paths   paths
	each    expansion
	text    []byte // the document
	tooDeep bool
	scratch []byte
	// partlyRead is set, for a warning, to an array of several elements of which only one gave a node.
	partlyRead *node
}

// New returns an extractor of the wanted fields.
func New(wants ...assemble.WantedField) *Extractor {
	return &Extractor{Values: make([]assemble.Value, len(wants)), wants: wants, found: make([]match, len(wants)), paths: paths{wants: wants}}
}

// FieldOf says where the last row had a wanted field.
func (x *Extractor) FieldOf(want int) assemble.Field {
	if m := x.found[want]; m.node != nil {
		return assemble.Field{Path: m.node.path, Rank: m.rank, Depth: m.node.depth}
	}
	return assemble.Field{}
}

// WantsBelow reports whether the path of some wanted field starts with the name.
func (x *Extractor) WantsBelow(name string) bool {
	return slices.ContainsFunc(x.wants, func(w assemble.WantedField) bool { return strings.HasPrefix(w.Name, name+".") })
}

// Extract fills Values from one object or array.
func (x *Extractor) Extract(document []byte) error {
	if err := x.scan(document); err != nil {
		return err
	}
	return x.checkAmbiguity()
}

// scan checks a document, and finds the fields in it and in the elements of its each arrays.
func (x *Extractor) scan(document []byte) error {
	clear(x.Values)
	clear(x.found)
	x.text, x.scratch, x.tooDeep, x.partlyRead = document, x.scratch[:0], false, nil
	x.each.reset()
	at := skipSpace(document, 0)
	if !startsContainer(document[at:]) {
		return fmt.Errorf("%w: %s is not an object", ErrSyntax, assemble.Quote(assemble.View(document)))
	}
	if at = x.container(x.paths.start(), at, 0); x.tooDeep {
		return ErrDepth
	} else if at == invalid {
		return syntaxError(document)
	}
	switch rest := document[skipSpace(document, at):]; {
	case len(rest) == 0:
		return nil
	case startsDocument(bytes.TrimLeft(rest, separators)):
		return errSeveral
	default:
		return fmt.Errorf("%w: %s follows the end of the record", ErrSyntax, assemble.Quote(assemble.View(rest)))
	}
}

// skipValue returns the offset after the value at an offset, or invalid.
func skipValue(text []byte, at int) int {
	x := Extractor{text: text}
	return x.value(ignored, at, 0)
}

// value reads the value at a path, and returns the offset after it, or invalid.
func (x *Extractor) value(n *node, at, depth int) (end int) {
	switch {
	case at == len(x.text):
		return invalid
	case n.element != nil:
		return x.expand(n, at, depth)
	case x.text[at] == '"':
		var hasEscapes bool
		if end, hasEscapes = skipString(x.text, at); end == invalid || n.isUnused() {
			return end
		}
		text := assemble.View(x.text[at+1 : end-1])
		if hasEscapes {
			text = x.unescape(x.text[at:end])
		}
		if x.offer(n, assemble.Value{Text: text}); n.enter {
			x.inString(text, depth, func(at int) int { return x.container(n, at, depth) })
		}
	case x.text[at] == '{' || x.text[at] == '[':
		if end = x.container(n, at, depth); end != invalid && !n.isUnused() {
			x.composite(n, at, end, depth)
		}
	default:
		var isNull bool
		if end, isNull = skipLiteral(x.text, at); isNull {
			x.offer(n, assemble.Value{})
		} else if end != invalid {
			x.offer(n, assemble.Value{Text: assemble.View(x.text[at:end]), Kind: assemble.Literal})
		}
	}
	return end
}

func (x *Extractor) container(n *node, at, depth int) int {
	switch {
	case depth == MaxDepth:
		x.tooDeep = true
		return invalid
	case x.text[at] == '{':
		return x.object(n, at, depth+1)
	}
	return x.array(n, at, depth+1)
}

func (x *Extractor) object(parent *node, at, depth int) int {
	text := x.text
	if at = skipSpace(text, at+1); hasAt(text, at, "}") {
		return at + 1
	}
	// Records mostly list their names in the order of the one before.
	for expected := &parent.first; ; {
		n := *expected
		if n != nil && hasAt(text, at, n.name) {
			at += len(n.name)
		} else if n, at = x.name(parent, at); n == nil {
			return invalid
		} else if n.cached {
			*expected = n
		}
		if at = skipSpace(text, at); !hasAt(text, at, ":") {
			return invalid
		}
		if at = x.value(n, skipSpace(text, at+1), depth); at == invalid {
			return invalid
		}
		if at = skipSpace(text, at); !hasAt(text, at, ",") {
			return closing(text, at, "}")
		}
		at, expected = skipSpace(text, at+1), &n.next
	}
}

func (x *Extractor) name(parent *node, at int) (n *node, end int) {
	if !hasAt(x.text, at, `"`) {
		return nil, invalid
	}
	if end, _ = skipString(x.text, at); end == invalid {
		return nil, invalid
	}
	return x.paths.child(parent, x.text[at:end]), end
}

func (x *Extractor) array(parent *node, at, depth int) int {
	position, endsRead := int64(0), 0
	end := elements(x.text, at, func(at int) int {
		n := ignored
		if x.paths.deep { // a search for names does not tell elements apart
			n = parent
		}
		if position++; parent.enter && !x.paths.deep {
			x.scratch = slices.Grow(x.scratch, len("9223372036854775807"))
			n = x.paths.child(parent, strconv.AppendInt(x.scratch[len(x.scratch):], position, 10))
		}
		if n.hasEnd {
			endsRead++
		}
		return x.value(n, at, depth)
	})
	if endsRead == 1 && position > 1 && parent.path != "" {
		x.partlyRead = parent
	}
	return end
}

// elements calls read with the offset of each element of an array. Both return the offset after what they read, or invalid.
func elements(text []byte, at int, read func(at int) int) int {
	if at = skipSpace(text, at+1); hasAt(text, at, "]") {
		return at + 1
	}
	for {
		if at = read(at); at == invalid {
			return invalid
		}
		if at = skipSpace(text, at); !hasAt(text, at, ",") {
			return closing(text, at, "]")
		}
		at = skipSpace(text, at+1)
	}
}

func closing(text []byte, at int, bracket string) int {
	if !hasAt(text, at, bracket) {
		return invalid
	}
	return at + 1
}

func (x *Extractor) unescape(quoted []byte) string {
	start := len(x.scratch)
	var err error
	if x.scratch, err = jsontext.AppendUnquote(x.scratch, quoted); err != nil {
		// A replacement character could merge two nodes. This byte gets the value refused as bad UTF-8.
		x.scratch = append(x.scratch, 0xff)
	}
	return assemble.View(x.scratch[start:])
}

// lenient accepts repeated names and bad UTF-8, which are errors only in a wanted field.
var lenient = []jsontext.Options{jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true)}

// syntaxError has the library say what is wrong with a document.
func syntaxError(document []byte) error {
	_, err := jsontext.NewDecoder(bytes.NewBuffer(document), lenient...).ReadValue()
	if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok && !errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("%w at byte %d: %w", ErrSyntax, syntax.ByteOffset+1, syntax.Err)
	}
	return fmt.Errorf("%w: it ends too soon", ErrSyntax)
}
