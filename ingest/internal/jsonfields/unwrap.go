package jsonfields

import (
	"bytes"
	"slices"
	"strings"

	"github.com/weir/weir/ingest/internal/assemble"
)

// composite offers the object or array at text[at:end] as a value. One that only wraps a value,
// such as a union, a decimal or a time in parts, is replaced by that value.
func (x *Extractor) composite(n *node, at, end, depth int) {
	if inner, _ := unionValue(x.text, at); inner != invalid {
		x.value(n, inner, depth+1)
		return
	}
	v := assemble.Value{Text: assemble.View(x.text[at:end]), Kind: assemble.Composite}
	if name, _ := firstMember(x.text, at); name == "scale" && len(n.fits) > 0 && hasBase64Value(v.Text) {
		if decimal, err := variableScaleDecimal(v.Text); err == nil {
			v = decimal
		}
	}
	if slices.ContainsFunc(n.fits, func(f fit) bool { return x.wants[f.want].Role == assemble.Time }) {
		if text := timeInParts(v.Text); text != "" {
			v = assemble.Value{Text: text}
		}
	}
	x.offer(n, v)
}

// hasBase64Value is true of {"scale":2,"value":"AdTy"}, but not of {"scale":2,"value":"1250"}.
func hasBase64Value(object string) bool {
	parts := strings.Split(object, `"`)
	return len(parts) == 7 && strings.Trim(parts[5], "0123456789") != ""
}

// unionValue returns the offset of the value in an object that only states its
// type, such as {"string":"x"}, and the offset after the object. Otherwise it returns invalid.
func unionValue(text []byte, at int) (inner, end int) {
	name, inner := firstMember(text, at)
	if inner == invalid || !isTypeName(name) {
		return invalid, invalid
	}
	if end = skipValue(text, inner); end != invalid {
		end = closing(text, skipSpace(text, end), "}")
	}
	if end == invalid {
		return invalid, invalid
	}
	return inner, end
}

// isTypeName knows the names in Avro's JSON encoding of a union, in MongoDB's extended JSON and in DynamoDB's.
func isTypeName(name string) bool {
	switch name {
	case "string", "int", "long", "float", "double", "boolean", "bytes", "array", "map",
		"$numberInt", "$numberLong", "$numberDouble", "$numberDecimal", "$date", "$oid", "$uuid", "S", "N", "BOOL", "M", "L":
		return true
	}
	dot := strings.LastIndexByte(name, '.') // as in com.example.Party
	return dot > 0 && dot < len(name)-1 && name[dot+1]-'A' < 26 && name[0]-'a' < 26
}

// firstMember returns the first name of an object as it is spelled, and the offset of its value, or invalid.
func firstMember(text []byte, at int) (name string, valueAt int) {
	if !hasAt(text, at, "{") {
		return "", invalid
	}
	return memberAt(text, at+1)
}

func memberAt(text []byte, at int) (name string, valueAt int) {
	if at = skipSpace(text, at); !hasAt(text, at, `"`) {
		return "", invalid
	}
	end, _ := skipString(text, at)
	if end == invalid || !hasAt(text, skipSpace(text, end), ":") {
		return "", invalid
	}
	return assemble.View(text[at+1 : end-1]), skipSpace(text, skipSpace(text, end)+1)
}

// inString calls read on the object or array inside a string, and reports whether there is a valid one.
func (x *Extractor) inString(text string, depth int, read func(at int) int) bool {
	inner := bytes.TrimSpace(assemble.Bytes(text))
	if !startsContainer(inner) {
		return false
	}
	check := Extractor{text: inner}
	if check.value(ignored, 0, depth+1) != len(inner) {
		return false
	}
	outer := x.text
	x.text = inner
	read(0)
	x.text = outer
	return true
}

func startsContainer(text []byte) bool { return len(text) > 0 && (text[0] == '{' || text[0] == '[') }

// startsDocument also accepts a document that has been encoded once more, as a string.
func startsDocument(text []byte) bool {
	return startsContainer(text) || hasAt(text, 0, `"{`) || hasAt(text, 0, `"[`) || hasAt(text, 0, `"\"`)
}

// Scalar returns the text of a JSON scalar, also if it is nested in objects that hold nothing else.
func Scalar(text []byte) (value string, ok bool) {
	text = bytes.TrimSpace(text)
	for depth := 0; hasAt(text, 0, "{") && depth < MaxDepth; depth++ {
		_, at := firstMember(text, 0)
		if at == invalid || text[len(text)-1] != '}' {
			return "", false
		}
		text = bytes.TrimSpace(text[at : len(text)-1])
	}
	switch {
	case len(text) == 0 || startsContainer(text) || skipValue(text, 0) != len(text):
		return "", false
	case string(text) == "null":
		return "", true
	case text[0] != '"':
		return assemble.View(text), true
	case bytes.IndexByte(text, '\\') < 0:
		return assemble.View(text[1 : len(text)-1]), true
	}
	return new(Extractor).unescape(text), true
}
