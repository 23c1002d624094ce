package jsonfields

import (
	"fmt"

	"github.com/weir/weir/ingest/internal/assemble"
)

// A match is the best field so far for a want.
type match struct {
	rank assemble.Rank
	node *node
	// rival is another field that could be meant. It is a tie if it fits as well and has another value.
	rival *node
	isTie bool
}

// offer gives a field's value to the wants that it fits, or keeps it with the element that it lies in.
func (x *Extractor) offer(n *node, v assemble.Value) {
	switch {
	case len(n.fits) == 0:
	case n.depth > 0:
		x.each.keep(n, v, len(x.wants))
	default:
		x.take(n, v)
	}
}

func (x *Extractor) take(n *node, v assemble.Value) {
	for _, f := range n.fits {
		switch best := &x.found[f.want]; {
		case best.node == nil:
			best.rank, best.node, x.Values[f.want] = f.rank, n, v
		case best.node.depth != n.depth && min(f.rank, best.rank) > assemble.RareName:
			if n.depth > best.node.depth { // an element's field hides the record's
				*best, x.Values[f.want] = match{rank: f.rank, node: n}, v
			}
		case f.rank > best.rank && best.rank == assemble.RareName:
			*best, x.Values[f.want] = match{rank: f.rank, node: n}, v
		case f.rank > best.rank:
			*best, x.Values[f.want] = match{rank: f.rank, node: n, rival: best.node}, v
		case f.rank == best.rank && v.Text != x.Values[f.want].Text:
			best.rival, best.isTie = n, true
		case f.rank < best.rank && f.rank > assemble.RareName && !best.isTie:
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
	for i := range x.found {
		m := &x.found[i]
		if m.rival == nil {
			continue
		}
		w := &x.wants[i]
		canDoWithout := w.Role == assemble.Attribute || m.rank == assemble.RareName || w.IsOptional() && (w.Role != assemble.ID || m.rank == assemble.UsualName)
		switch {
		case m.isTie && canDoWithout:
			x.Values[i], *m = assemble.Value{}, match{}
		case m.isTie, w.Usual && !w.IsOptional() && !assemble.HasOwnNames(x.wants, x.FieldOf):
			return &Rivalry{*w, m.node.path, m.rival.path}
		}
	}
	return nil
}
