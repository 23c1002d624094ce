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
	"strconv"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/weir/weir/ingest/internal/assemble"
)

// MaxDepth is the deepest nesting of objects and arrays that is accepted.
const MaxDepth = 64

// maxCachedBytes bounds the memory spent on remembering names, for documents that never repeat theirs.
const maxCachedBytes = 1 << 20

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
	root    *node
	cached  int
	source  bytes.Buffer
	decoder jsontext.Decoder
	text    []byte // the document
	scratch []byte
}

// A node is a path that documents have had, with what to do on meeting it.
type node struct {
	path     string
	fits     []fit
	enter    bool // some want lies below
	children map[string]*node
}

type fit struct {
	want int
	rank assemble.Rank
}

// A match is the best field so far for a want.
type match struct {
	rank assemble.Rank
	node *node
	// rival fits as well but has another value, and lesser fits less well.
	rival, lesser *node
}

// New returns an extractor that fills values, which runs parallel to wants.
func New(wants []assemble.Want, values []assemble.Value) *Extractor {
	return &Extractor{Values: values, wants: wants, found: make([]match, len(wants)), root: &node{enter: true}}
}

// Path returns the path at which the last document had a want, or "".
func (x *Extractor) Path(want int) string {
	if n := x.found[want].node; n != nil {
		return n.path
	}
	return ""
}

// lenient leaves repeated names and bad UTF-8 to be judged in wanted fields alone.
var lenient = []jsontext.Options{jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true)}

// Extract fills Values from one object or array.
func (x *Extractor) Extract(document []byte) error {
	clear(x.Values)
	clear(x.found)
	if x.cached > maxCachedBytes {
		x.root, x.cached = &node{enter: true}, 0
	}
	x.text, x.scratch = document, x.scratch[:0]
	x.source = *bytes.NewBuffer(document)
	x.decoder.Reset(&x.source, lenient...)
	if kind := x.decoder.PeekKind(); kind != '{' && kind != '[' {
		return fmt.Errorf("%w: %s is not an object", ErrSyntax, assemble.Quote(assemble.View(document)))
	}
	if err := x.container(x.root); err != nil {
		return explain(err)
	}
	if rest := bytes.TrimSpace(document[x.decoder.InputOffset():]); len(rest) > 0 {
		return fmt.Errorf("%w: %s follows the end of the record", ErrSyntax, assemble.Quote(assemble.View(rest)))
	}
	return x.checkRivals()
}

// container reads an object or an array.
func (x *Extractor) container(parent *node) error {
	open, err := x.decoder.ReadToken()
	if err != nil {
		return err
	}
	if x.decoder.StackDepth() > MaxDepth {
		return ErrDepth
	}
	isObject := open.Kind() == '{'
	for position := int64(1); ; position++ {
		if kind := x.decoder.PeekKind(); kind == '}' || kind == ']' {
			_, err := x.decoder.ReadToken()
			return err
		}
		var name []byte
		if isObject {
			if name, err = x.decoder.ReadValue(); err != nil {
				return err
			}
		} else if parent.enter {
			name = strconv.AppendInt(x.scratch[len(x.scratch):], position, 10)
		}
		if err := x.member(x.child(parent, name)); err != nil {
			return err
		}
	}
}

// ignored stands for every path below one that leads to no want.
var ignored = &node{}

func (x *Extractor) child(parent *node, name []byte) *node {
	if !parent.enter {
		return ignored
	}
	if n, ok := parent.children[string(name)]; ok {
		return n
	}
	n := &node{path: unquote(name)}
	if parent != x.root {
		n.path = parent.path + "." + n.path
	}
	below := assemble.Fold(n.path) + "."
	for i, w := range x.wants {
		if rank := w.Fit(n.path); rank != assemble.NoFit {
			n.fits = append(n.fits, fit{i, rank})
		}
		n.enter = n.enter || strings.HasPrefix(assemble.Fold(w.Name), below)
	}
	if x.cached <= maxCachedBytes {
		if parent.children == nil {
			parent.children = map[string]*node{}
		}
		parent.children[string(name)] = n
		x.cached += 128 + len(name) + len(n.path)
	}
	return n
}

func unquote(name []byte) string {
	if name[0] != '"' {
		return string(name)
	}
	text, _ := jsontext.AppendUnquote(nil, name) // the decoder has checked it
	return string(text)
}

// member reads the value at a path.
func (x *Extractor) member(n *node) error {
	if kind := x.decoder.PeekKind(); kind == '{' || kind == '[' {
		before := int(x.decoder.InputOffset())
		if err := x.container(n); err != nil {
			return err
		}
		if len(n.fits) > 0 {
			text := bytes.TrimLeft(x.text[before:x.decoder.InputOffset()], " \t\r\n:,")
			x.offer(n, assemble.Value{Text: assemble.View(text), Kind: assemble.Composite})
		}
		return nil
	}
	raw, err := x.decoder.ReadValue()
	if err == nil && len(n.fits) > 0 {
		x.offer(n, x.scalar(raw))
	}
	return err
}

func (x *Extractor) scalar(raw []byte) assemble.Value {
	switch {
	case raw[0] == 'n':
		return assemble.Value{}
	case raw[0] != '"':
		return assemble.Value{Text: assemble.View(raw), Kind: assemble.Literal}
	case bytes.IndexByte(raw, '\\') < 0:
		return assemble.Value{Text: assemble.View(raw[1 : len(raw)-1])}
	}
	start := len(x.scratch)
	var err error
	if x.scratch, err = jsontext.AppendUnquote(x.scratch, raw); err != nil {
		// Mending it could make two names one. This byte has it refused as bad UTF-8.
		x.scratch = append(x.scratch, 0xff)
	}
	return assemble.Value{Text: assemble.View(x.scratch[start:])}
}

func (x *Extractor) offer(n *node, v assemble.Value) {
	for _, f := range n.fits {
		switch best := &x.found[f.want]; {
		case f.rank > best.rank:
			*best, x.Values[f.want] = match{rank: f.rank, node: n, lesser: best.node}, v
		case f.rank < best.rank:
			best.lesser = n
		case v.Text != x.Values[f.want].Text:
			best.rival = n
		}
	}
}

// A Rivalry is the error for two fields that fit one want equally well.
type Rivalry struct {
	Want          assemble.Want
	First, Second string
}

func (r *Rivalry) Error() string {
	if r.First == r.Second {
		return fmt.Sprintf("%v: the field %s appears twice, with different values", assemble.ErrAmbiguous, assemble.Quote(r.First))
	}
	return fmt.Sprintf("%v: both %s and %s could be %s", assemble.ErrAmbiguous, assemble.Quote(r.First), assemble.Quote(r.Second), r.Want.Name)
}

func (r *Rivalry) Unwrap() error { return assemble.ErrAmbiguous }

func (x *Extractor) checkRivals() error {
	for i, m := range x.found {
		switch w := &x.wants[i]; {
		case m.rival != nil && w.Role == assemble.ID && m.rank == assemble.UsualName:
			x.Values[i], x.found[i] = assemble.Value{}, match{} // an edge can do without
		case m.rival != nil:
			return &Rivalry{*w, m.node.path, m.rival.path}
		case m.lesser != nil && w.Usual && w.Role != assemble.ID && !x.hasOwnNames():
			return &Rivalry{*w, m.node.path, m.lesser.path}
		}
	}
	return nil
}

// hasOwnNames reports whether the document is in Weir's own form, where a
// field called source or date is plainly an attribute.
func (x *Extractor) hasOwnNames() bool {
	for i, w := range x.wants {
		if w.Usual && w.Role != assemble.ID && x.found[i].rank < assemble.FoldedName {
			return false
		}
	}
	return true
}

func explain(err error) error {
	if errors.Is(err, ErrDepth) {
		return err
	}
	if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok && !errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("%w at byte %d: %w", ErrSyntax, syntax.ByteOffset+1, syntax.Err)
	}
	return fmt.Errorf("%w: it ends too soon", ErrSyntax)
}
