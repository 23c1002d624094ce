package jsonfields

import (
	"bytes"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

// Names visits the paths of a document's object members, down to a depth. It
// stops without a word where the document is broken, which [Extractor] reports.
func Names(document []byte, depth int, visit func(path string)) {
	decoder := jsontext.NewDecoder(bytes.NewBuffer(document), lenient...)
	for {
		level := decoder.StackDepth()
		kind, position := decoder.StackIndex(level)
		isName := kind == '{' && position%2 == 0
		if next := decoder.PeekKind(); !isName && level > 0 && (next == '[' || next == '{' && level >= depth) {
			if decoder.SkipValue() != nil {
				return
			}
			continue
		}
		token, err := decoder.ReadToken()
		if err != nil {
			return
		}
		if isName && token.Kind() == '"' {
			if level == 1 {
				visit(token.String())
			} else {
				visit(strings.Join(slices.Collect(decoder.StackPointer().Tokens()), "."))
			}
		}
	}
}
