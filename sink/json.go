package sink

import (
	"encoding/base64"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/window"
)

// The lengths in bytes to which texts are cut if a message is too large. longText is tried first.
const (
	longText  = 1024
	shortText = 32
)

// AppendAlert appends a as one JSON object, without a newline. It allocates
// only to grow dst.
//
// If maxBytes is positive and the object would be longer, it is shortened and
// marked "truncated": very long texts are cut, and then the oldest edges are
// left out. Its id, rule, severity and times always remain, so a limit below
// 512 bytes may be exceeded.
func AppendAlert(dst []byte, a *detector.Alert, maxBytes int) []byte {
	fits := func(b []byte) bool { return maxBytes <= 0 || len(b)-len(dst) <= maxBytes }
	full := encoder{}.alert(dst, a, a.Edges)
	if fits(full) {
		return full
	}
	dst = full[:len(dst)]
	for _, e := range []encoder{{cut: longText}, {cut: shortText}, {cut: shortText, bare: true}} {
		room := maxBytes - (len(e.alert(dst, a, nil)) - len(dst))
		if edges := e.newestThatFit(a.Edges, room, dst[len(dst):]); len(edges) > 0 {
			return e.alert(dst, a, edges)
		}
	}
	bare := detector.Alert{ID: a.ID, Rule: a.Rule, Start: a.Start, End: a.End, EdgeCount: max(a.EdgeCount, len(a.Edges)), Capped: a.Capped, Late: a.Late, Again: a.Again}
	return encoder{cut: shortText, bare: true}.alert(dst, &bare, nil)
}

// AppendNotice appends n as one JSON object, shortened as by [AppendAlert].
func AppendNotice(dst []byte, n *Notice, maxBytes int) []byte {
	out := encoder{}.notice(dst, n)
	for cut := longText; maxBytes > 0 && len(out)-len(dst) > maxBytes && cut > 0; cut /= 2 {
		out = encoder{cut: cut, bare: cut < longText}.notice(out[:len(dst)], n)
	}
	return out
}

// AppendReject appends r as one JSON object. A key or value that is not UTF-8
// is written in base64. If maxBytes is positive and the object would be longer,
// it keeps only the start of the key and the value, and is marked "truncated".
func AppendReject(dst []byte, r *Reject, maxBytes int) []byte {
	out := encoder{}.reject(dst, r)
	for cut := maxBytes / 2; maxBytes > 0 && len(out)-len(dst) > maxBytes && cut > 0; cut /= 2 {
		out = encoder{cut: cut}.reject(out[:len(dst)], r)
	}
	return out
}

// An encoder writes JSON. Its zero value leaves nothing out.
type encoder struct {
	cut  int  // if positive, the greatest length of a text that came from input
	bare bool // leave out attributes, descriptions and tags
}

func (e encoder) alert(b []byte, a *detector.Alert, edges []detector.MatchedEdge) []byte {
	b = appendString(append(b, `{"id":`...), a.ID)
	b = appendString(append(b, `,"rule":`...), a.Rule.Name)
	if a.Rule.Hash != "" {
		b = appendString(append(b, `,"rule_hash":`...), a.Rule.Hash)
	}
	b = appendString(append(b, `,"severity":`...), a.Rule.Severity)
	if len(a.Rule.Tags) > 0 && !e.bare {
		b = append(b, `,"tags":[`...)
		for i, tag := range a.Rule.Tags {
			b = appendString(comma(b, i), tag)
		}
		b = append(b, ']')
	}
	if a.Rule.Description != "" && !e.bare {
		b = e.text(append(b, `,"description":`...), a.Rule.Description)
	}
	if a.Rule.Shadow || a.Capped {
		b = append(b, `,"shadow":true`...)
	}
	if a.Capped {
		b = append(b, `,"capped":true`...)
	}
	if a.Again > 0 {
		b = strconv.AppendInt(append(b, `,"again":`...), int64(a.Again), 10)
	}
	if a.Late {
		b = append(b, `,"late":true`...)
	}
	b = appendTime(append(b, `,"start":`...), time.Unix(0, a.Start))
	b = appendTime(append(b, `,"end":`...), time.Unix(0, a.End))
	if len(a.Key) > 0 {
		b = e.nodes(append(b, `,"key":`...), a.Key)
	}
	if len(a.Values) > 0 {
		b = e.values(append(b, `,"values":`...), a.Values)
	}
	b = e.nodes(append(b, `,"nodes":`...), a.Nodes)
	if count := max(a.EdgeCount, len(a.Edges)); e.cut > 0 || count > len(edges) {
		b = strconv.AppendInt(append(b, `,"truncated":true,"edge_count":`...), int64(count), 10)
	}
	b = append(b, `,"edges":[`...)
	for i := range edges {
		b = e.edge(comma(b, i), edges[i].As, &edges[i].Edge)
	}
	return append(b, "]}"...)
}

// newestThatFit returns the longest suffix of edges that takes at most room
// bytes. It overwrites scratch.
func (e encoder) newestThatFit(edges []detector.MatchedEdge, room int, scratch []byte) []detector.MatchedEdge {
	for i := len(edges) - 1; i >= 0; i-- {
		scratch = e.edge(scratch[:0], edges[i].As, &edges[i].Edge)
		if room -= len(scratch) + len(","); room < 0 {
			return edges[i+1:]
		}
	}
	return edges
}

func (e encoder) edge(b []byte, as string, edge *window.Edge) []byte {
	b = append(b, '{')
	if as != "" {
		b = append(appendString(append(b, `"as":`...), as), ',')
	}
	b = e.text(append(b, `"id":`...), edge.ID)
	b = e.text(append(b, `,"src":`...), edge.Src)
	b = e.text(append(b, `,"dst":`...), edge.Dst)
	b = appendTime(append(b, `,"time":`...), time.Unix(0, edge.Time))
	b = append(b, `,"attrs":{`...)
	if !e.bare {
		for i, attr := range edge.Attrs {
			b = e.value(appendName(comma(b, i), attr.Name), attr.Value)
		}
	}
	return append(b, "}}"...)
}

func (e encoder) nodes(b []byte, nodes []detector.Binding) []byte {
	b = append(b, '{')
	for i, n := range nodes {
		b = e.text(appendName(comma(b, i), n.Name), n.Value)
	}
	return append(b, '}')
}

func (e encoder) values(b []byte, values []detector.Binding) []byte {
	b = append(b, '{')
	for i, v := range values {
		b = appendName(comma(b, i), v.Name)
		if v.Value == "" {
			b = append(b, "null"...)
		} else {
			b = e.value(b, v.Value)
		}
	}
	return append(b, '}')
}

func (e encoder) notice(b []byte, n *Notice) []byte {
	b = appendString(append(b, `{"kind":`...), n.Kind)
	if n.Rule != "" {
		b = appendString(append(b, `,"rule":`...), n.Rule)
	}
	b = e.text(append(b, `,"message":`...), n.Message)
	if !n.Time.IsZero() {
		b = appendTime(append(b, `,"time":`...), n.Time)
	}
	if n.Edge != nil {
		b = e.edge(append(b, `,"edge":`...), "", n.Edge)
	}
	if n.Gap != nil {
		b = appendString(append(b, `,"gap":{"topic":`...), n.Gap.Topic)
		b = strconv.AppendInt(append(b, `,"partition":`...), int64(n.Gap.Partition), 10)
		b = strconv.AppendInt(append(b, `,"from":`...), n.Gap.From, 10)
		b = strconv.AppendInt(append(b, `,"to":`...), n.Gap.To, 10)
		b = append(b, '}')
	}
	if e.cut > 0 {
		b = append(b, `,"truncated":true`...)
	}
	return append(b, '}')
}

func (e encoder) reject(b []byte, r *Reject) []byte {
	b = appendString(append(b, `{"reason":`...), r.Reason)
	b = e.text(append(b, `,"message":`...), r.Message)
	b = appendString(append(b, `,"topic":`...), r.Topic)
	b = strconv.AppendInt(append(b, `,"partition":`...), int64(r.Partition), 10)
	b = strconv.AppendInt(append(b, `,"offset":`...), r.Offset, 10)
	if !r.Time.IsZero() {
		b = appendTime(append(b, `,"time":`...), r.Time)
	}
	if r.Key != nil {
		b = e.bytes(b, "key", r.Key)
	}
	if r.Value != nil {
		b = e.bytes(b, "value", r.Value)
	}
	if e.cut > 0 {
		b = strconv.AppendInt(append(b, `,"truncated":true,"value_bytes":`...), int64(len(r.Value)), 10)
	}
	return append(b, '}')
}

// bytes appends a member that holds data exactly: as text if it is text.
func (e encoder) bytes(b []byte, name string, data []byte) []byte {
	b = append(append(b, `,"`...), name...)
	if utf8.Valid(data) {
		return e.text(append(b, `":`...), string(data))
	}
	if e.cut > 0 {
		data = data[:min(len(data), e.cut)]
	}
	return append(base64.StdEncoding.AppendEncode(append(b, `_base64":"`...), data), '"')
}

// value appends an attribute as the JSON type that it spells.
func (e encoder) value(b []byte, s string) []byte {
	if (e.cut == 0 || len(s) <= e.cut) && (s == "true" || s == "false" || isSafeNumber(s)) {
		return append(b, s...)
	}
	return e.text(b, s)
}

func (e encoder) text(b []byte, s string) []byte {
	if e.cut == 0 || len(s) <= e.cut {
		return appendString(b, s)
	}
	end := e.cut
	for end > 0 && !utf8.RuneStart(s[end]) {
		end--
	}
	b = appendString(b, s[:end])
	return append(b[:len(b)-1], `…"`...)
}

func comma(b []byte, i int) []byte {
	if i > 0 {
		return append(b, ',')
	}
	return b
}
