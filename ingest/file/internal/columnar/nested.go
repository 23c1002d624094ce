package columnar

import (
	"errors"
	"io"
	"slices"

	"github.com/go-json-experiment/json/jsontext"
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/weir/weir/ingest/internal/assemble"
)

// NextJSON appends the next row as a JSON object, lists and maps included, or
// returns io.EOF. A file is read either this way or with Next.
func (f *File) NextJSON(dst []byte) (_ []byte, err error) {
	defer guard(&err)
	for f.left <= 0 {
		if len(f.groups) == 0 {
			return dst, io.EOF
		}
		f.beginGroup()
		f.rows = f.group.Rows()
	}
	f.left--
	if n, err := f.rows.ReadRows(f.row[:]); n == 0 {
		return dst, damaged(errors.Join(io.ErrUnexpectedEOF, err))
	}
	var columns [][]parquet.Value
	for _, values := range f.row[0].Range {
		columns = append(columns, values)
	}
	return appendPresent(dst, f.group.Schema(), columns, levels{}), nil
}

// levels has the definition and repetition levels of a node.
type levels struct{ definition, repetition int }

// appendNode appends the value of a node, given the values of each of the columns below it.
func appendNode(dst []byte, node parquet.Node, columns [][]parquet.Value, at levels, inList bool) []byte {
	if node.Required() {
		return appendPresent(dst, node, columns, at)
	}
	at.definition++
	isAbsent := columns[0][0].DefinitionLevel() < at.definition
	switch {
	case node.Optional() && isAbsent:
		return append(dst, "null"...)
	case node.Optional():
		return appendPresent(dst, node, columns, at)
	case isAbsent:
		return append(dst, "[]"...)
	}
	at.repetition++
	rest, element := slices.Clone(columns), make([][]parquet.Value, len(columns))
	for separator := byte('['); len(rest[0]) > 0; separator = ',' {
		for i, values := range rest {
			n := 1
			for n < len(values) && values[n].RepetitionLevel() > at.repetition {
				n++
			}
			element[i], rest[i] = values[:n], values[n:]
		}
		// Parquet's LIST type wraps each element in a repeated group, which JSON does not need.
		if dst = append(dst, separator); inList && len(node.Fields()) == 1 {
			dst = appendNode(dst, node.Fields()[0], element, at, false)
		} else {
			dst = appendPresent(dst, node, element, at)
		}
	}
	return append(dst, ']')
}

func appendPresent(dst []byte, node parquet.Node, columns [][]parquet.Value, at levels) []byte {
	if node.Leaf() {
		switch text, kind := converterOf(node.Type())(nil, columns[0][0]); {
		case kind == assemble.Text:
			dst, _ = jsontext.AppendQuote(dst, text) // fails only on bad UTF-8, which Parquet's strings may not hold
			return dst
		case len(text) == 0:
			return append(dst, "null"...)
		default:
			return append(dst, text...)
		}
	}
	if logical := node.Type().LogicalType(); logical != nil && len(node.Fields()) == 1 {
		if _, isList := logical.Value.(*format.ListType); isList {
			return appendNode(dst, node.Fields()[0], columns, at, true)
		}
	}
	dst = append(dst, '{')
	for i, field := range node.Fields() {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst, _ = jsontext.AppendQuote(dst, field.Name())
		n := countLeaves(field)
		dst, columns = appendNode(append(dst, ':'), field, columns[:n], at, false), columns[n:]
	}
	return append(dst, '}')
}

func countLeaves(node parquet.Node) (n int) {
	if node.Leaf() {
		return 1
	}
	for _, field := range node.Fields() {
		n += countLeaves(field)
	}
	return n
}
