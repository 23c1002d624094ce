// Package jsonfields takes the wanted fields out of JSON documents in one pass.
//
// A field is known by its dotted path, in which array elements count from 1,
// so {"a":{"b":1}} and {"a.b":1} are alike. The whole document is checked,
// wanted or not. Once its names have been seen, a document costs no allocation.
package jsonfields

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/weir/weir/ingest/internal/assemble"
)

// MaxDepth is the deepest nesting of objects and arrays that is accepted.
const MaxDepth = 64

// The kinds of error that Extract wraps, besides [assemble.ErrAmbiguous].
var (
	ErrSyntax = errors.New("not valid JSON")
	ErrDepth  = fmt.Errorf("nested deeper than the limit of %d", MaxDepth)
)

// An Extractor finds fields. It is not safe for concurrent use.
type Extractor struct {
	// Values has the value of each want after Extract. It points into the
	// document and into memory that the next call reuses.
	Values []assemble.Value

	wants   []assemble.Want
	found   []match
	paths   paths
	text    []byte // the document
	tooDeep bool
	scratch []byte
}

// New returns an extractor that fills values, which runs parallel to wants.
func New(wants []assemble.Want, values []assemble.Value) *Extractor {
	return &Extractor{Values: values, wants: wants, found: make([]match, len(wants)), paths: paths{wants: wants}}
}

// Path returns the path at which the last document had a want, or "".
func (x *Extractor) Path(want int) string {
	if n := x.found[want].node; n != nil {
		return n.path
	}
	return ""
}

// Extract fills Values from one object or array.
func (x *Extractor) Extract(document []byte) error {
	clear(x.Values)
	clear(x.found)
	x.text, x.scratch, x.tooDeep = document, x.scratch[:0], false
	at := skipSpace(document, 0)
	if at == len(document) || document[at] != '{' && document[at] != '[' {
		return fmt.Errorf("%w: %s is not an object", ErrSyntax, assemble.Quote(assemble.View(document)))
	}
	if at = x.value(x.paths.start(), at, 0); x.tooDeep {
		return ErrDepth
	} else if at == invalid {
		return syntaxError(document)
	}
	if rest := document[skipSpace(document, at):]; len(rest) > 0 {
		return fmt.Errorf("%w: %s follows the end of the record", ErrSyntax, assemble.Quote(assemble.View(rest)))
	}
	return x.checkRivals()
}

// value reads the value at a path, and returns the offset after it, or invalid.
func (x *Extractor) value(n *node, at, depth int) (end int) {
	if at == len(x.text) {
		return invalid
	}
	kind, hasEscapes := assemble.Composite, false
	switch c := x.text[at]; {
	case c == '"':
		kind = assemble.Text
		end, hasEscapes = skipString(x.text, at)
	case c != '{' && c != '[':
		kind, end = assemble.Literal, skipLiteral(x.text, at)
	case depth == MaxDepth:
		x.tooDeep = true
		return invalid
	case c == '{':
		end = x.object(n, at, depth+1)
	default:
		end = x.array(n, at, depth+1)
	}
	if end == invalid || len(n.fits) == 0 {
		return end
	}
	switch raw := x.text[at:end]; {
	case hasEscapes:
		x.offer(n, assemble.Value{Text: x.unescape(raw)})
	case kind == assemble.Text:
		x.offer(n, assemble.Value{Text: assemble.View(raw[1 : len(raw)-1])})
	case raw[0] == 'n':
		x.offer(n, assemble.Value{})
	default:
		x.offer(n, assemble.Value{Text: assemble.View(raw), Kind: kind})
	}
	return end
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
	if at = skipSpace(x.text, at+1); hasAt(x.text, at, "]") {
		return at + 1
	}
	for position := int64(1); ; position++ {
		n := ignored
		if parent.enter {
			x.scratch = slices.Grow(x.scratch, len("9223372036854775807"))
			n = x.paths.child(parent, strconv.AppendInt(x.scratch[len(x.scratch):], position, 10))
		}
		if at = x.value(n, at, depth); at == invalid {
			return invalid
		}
		if at = skipSpace(x.text, at); !hasAt(x.text, at, ",") {
			return closing(x.text, at, "]")
		}
		at = skipSpace(x.text, at+1)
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
		// Mending it could make two names one. This byte has it refused as bad UTF-8.
		x.scratch = append(x.scratch, 0xff)
	}
	return assemble.View(x.scratch[start:])
}

// lenient leaves repeated names and bad UTF-8 to be judged in wanted fields alone.
var lenient = []jsontext.Options{jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true)}

// syntaxError has the library say what is wrong with a document.
func syntaxError(document []byte) error {
	_, err := jsontext.NewDecoder(bytes.NewBuffer(document), lenient...).ReadValue()
	if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok && !errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("%w at byte %d: %w", ErrSyntax, syntax.ByteOffset+1, syntax.Err)
	}
	return fmt.Errorf("%w: it ends too soon", ErrSyntax)
}
