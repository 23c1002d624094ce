package jsonfields

import (
	"fmt"

	"github.com/weir/weir/ingest/internal/assemble"
)

// A match is the best field so far for a want.
type match struct {
	rank assemble.Rank
	node *node
	// rival fits as well but has another value, and lesser fits less well.
	rival, lesser *node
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

// A Rivalry is the error for two fields that fit one want equally well. An
// attribute is missing instead.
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
		case m.rival != nil && w.Role == assemble.Attribute:
			x.Values[i] = assemble.Value{}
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
