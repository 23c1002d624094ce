package cases

import (
	"cmp"
	"encoding/binary"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/weir/weir/window"
)

// An arena holds byte strings end to end, each after its length.
type arena []byte

// A textRef is the position of a string in an arena.
type textRef uint64

func (a *arena) add(text []byte) textRef {
	ref := textRef(len(*a))
	*a = appendField(*a, text)
	return ref
}

func (a arena) get(ref textRef) []byte {
	text, _ := cutField(a[ref:])
	return text
}

func appendField[T string | []byte](dst []byte, text T) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(text))), text...)
}

func cutField(b []byte) (field, rest []byte) {
	length, start := binary.Uvarint(b)
	return b[start:][:length], b[start:][length:]
}

// asPublished replaces each byte that is not UTF-8, as an alert's JSON does. An
// alert then gives the same case from the detector as from the stream.
func asPublished(text string) string {
	if utf8.ValidString(text) {
		return text
	}
	return string([]rune(text))
}

// appendEdgeID appends the fields that identify an edge. Their hash is the edge's ID.
func appendEdgeID[T string | []byte](b []byte, time int64, id, src, dst T) []byte {
	b = binary.BigEndian.AppendUint64(b, uint64(time))
	return appendField(appendField(appendField(b, id), src), dst)
}

// packAlertID returns an alert's own id and, if it differs, the ID that it is kept under.
func packAlertID(own string, key ID) []byte {
	packed := appendField(nil, own)
	if own != key.String() {
		packed = append(packed, key[:]...)
	}
	return packed
}

// packEdge appends an edge's own id and its attributes.
func packEdge(dst []byte, id string, attrs []window.Attr) []byte {
	dst = appendField(dst, id)
	for _, attr := range attrs {
		dst = appendField(appendField(dst, asPublished(attr.Name)), asPublished(attr.Value))
	}
	return dst
}

// unpackAttrs returns the attributes that packEdge wrote, sorted by name.
func unpackAttrs(packed []byte) []window.Attr {
	var attrs []window.Attr
	for _, rest := cutField(packed); len(rest) > 0; {
		var name, value []byte
		name, rest = cutField(rest)
		value, rest = cutField(rest)
		attrs = append(attrs, window.Attr{Name: string(name), Value: string(value)})
	}
	slices.SortFunc(attrs, compareAttrs)
	return attrs
}

// packedAttr returns one attribute of what packEdge wrote, or nil.
func packedAttr(packed []byte, wanted string) []byte {
	for _, rest := cutField(packed); len(rest) > 0; {
		var name, value []byte
		name, rest = cutField(rest)
		if value, rest = cutField(rest); string(name) == wanted {
			return value
		}
	}
	return nil
}

// unionOfAttrs merges what two alerts say of one edge. They differ if the rules
// changed between them. Of two values it keeps the first in sort order, so that
// the order of the alerts does not matter.
func unionOfAttrs(a, b []window.Attr) []window.Attr {
	all := slices.Concat(a, b)
	slices.SortFunc(all, compareAttrs)
	return slices.CompactFunc(all, func(x, y window.Attr) bool { return x.Name == y.Name })
}

func compareAttrs(a, b window.Attr) int {
	return cmp.Or(strings.Compare(a.Name, b.Name), strings.Compare(a.Value, b.Value))
}
