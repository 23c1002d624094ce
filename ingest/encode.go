package ingest

import (
	"strconv"
	"strings"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/weir/weir/ingest/internal/jsonfields"
	"github.com/weir/weir/window"
)

// encodedHeader marks a record whose id, ends and time have been mapped already.
const encodedHeader = "weir-edge"

// Encode returns the key, value and headers of a record that holds the edge as
// JSON. A header marks it, so that a [Decoder] reads the same id, ends and time
// from it whatever its mapping. Attributes with one of those four names are left out.
//
// The key is the edge's time. Edges of one time then share a partition, and keep their order.
func Encode(e window.Edge) Record {
	b := append(make([]byte, 0, 128+32*len(e.Attrs)), '{')
	if e.ID != "" {
		b = append(appendQuoted(append(b, `"id":`...), e.ID), ',')
	}
	b = appendQuoted(append(b, `"src":`...), e.Src)
	b = appendQuoted(append(b, `,"dst":`...), e.Dst)
	b = time.Unix(0, e.Time).UTC().AppendFormat(append(b, `,"time":"`...), time.RFC3339Nano)
	b = append(b, '"')
	for _, a := range e.Attrs {
		if a.Name == "id" || a.Name == "src" || a.Name == "dst" || a.Name == "time" {
			continue
		}
		if b = append(appendQuoted(append(b, ','), a.Name), ':'); isBareJSON(a.Value) {
			b = append(b, a.Value...)
		} else {
			b = appendQuoted(b, a.Value)
		}
	}
	return Record{
		Key:     strconv.AppendInt(nil, e.Time, 10),
		Value:   append(b, '}'),
		Headers: []Header{{encodedHeader, []byte{'1'}}},
	}
}

func appendQuoted(dst []byte, text string) []byte {
	dst, _ = jsontext.AppendQuote(dst, text) // fails only on bad UTF-8, which it replaces
	return dst
}

// isBareJSON reports whether text is a number, boolean, object or array that
// would be read back as the same text.
func isBareJSON(text string) bool {
	if text == "" || !strings.ContainsAny(text[:1], "0123456789-{[tf") || strings.TrimSpace(text) != text || !jsontext.Value(text).IsValid() {
		return false
	}
	if text[0] != '{' && text[0] != '[' {
		return true
	}
	for tokens := jsontext.NewDecoder(strings.NewReader(text)); tokens.StackDepth() < jsonfields.MaxDepth; {
		if _, err := tokens.ReadToken(); err != nil {
			return true
		}
	}
	return false
}

// encodedMapping keeps the parts of a mapping that still apply to a record from [Encode].
func encodedMapping(m Mapping) Mapping {
	return Mapping{
		Src: "src", Dst: "dst", Time: "time", ID: "id",
		SrcPrefix: m.SrcPrefix, DstPrefix: m.DstPrefix, Filter: m.Filter, Attributes: m.Attributes, Decimal: m.Decimal,
		Fold: m.Fold, IgnoreNodes: m.IgnoreNodes,
	}
}
