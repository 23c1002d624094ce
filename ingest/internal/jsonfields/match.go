package jsonfields

import (
	"fmt"

	"github.com/weir/weir/ingest/internal/assemble"
)

// A match is the field of the document that fits a wanted field best so far.
type match struct {
	rank assemble.Rank
	node *node
	// runnerUp is another field that could be meant. isTie is set if it fits as well and has another value.
	runnerUp *node
	isTie    bool
}

// offer makes a field a candidate for each wanted field that it fits. Inside an element of
// an each array it is put aside until that element's row is read.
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
			*best, x.Values[f.want] = match{rank: f.rank, node: n, runnerUp: best.node}, v
		case f.rank == best.rank && v.Text != x.Values[f.want].Text:
			best.runnerUp, best.isTie = n, true
		case f.rank < best.rank && f.rank > assemble.RareName && !best.isTie:
			best.runnerUp = n
		}
	}
}

// An AmbiguityError tells of two fields that fit a role equally well. For an attribute that
// is no error: the attribute is then missing.
type AmbiguityError struct {
	WantedField   assemble.WantedField
	First, Second string
}

func (r *AmbiguityError) Error() string {
	if r.First == r.Second {
		return fmt.Sprintf("%v: the field %s appears twice, with different values", assemble.ErrAmbiguous, assemble.Quote(r.First))
	}
	return fmt.Sprintf("%v: both %s and %s could be %s", assemble.ErrAmbiguous, assemble.Quote(r.First), assemble.Quote(r.Second), r.WantedField.Name)
}

func (r *AmbiguityError) Unwrap() error { return assemble.ErrAmbiguous }

func (x *Extractor) checkAmbiguity() error {
	for i := range x.found {
		m := &x.found[i]
		if m.runnerUp == nil {
			continue
		}
		w := &x.wants[i]
		canDoWithout := w.Role == assemble.Attribute || m.rank == assemble.RareName || w.IsOptional() && (w.Role != assemble.ID || m.rank == assemble.UsualName)
		switch {
		case w.Role == assemble.Zone || w.Role == assemble.Currency: // either of tz and utc_offset will do
		case m.isTie && canDoWithout:
			x.Values[i], *m = assemble.Value{}, match{}
		case m.isTie, w.Usual && !w.IsOptional() && !assemble.HasOwnNames(x.wants, x.FieldOf):
			return &AmbiguityError{*w, m.node.path, m.runnerUp.path}
		}
	}
	return nil
}
