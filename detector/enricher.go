package detector

import (
	"errors"
	"slices"

	"github.com/weir/weir/detector/internal/enrich"
	"github.com/weir/weir/window"
)

// An Enricher works out the computed attributes of every edge, exactly as a [Detector]
// would, and matches nothing. It is for training a model. It is not safe for concurrent use.
type Enricher struct {
	// Attributes names the attributes that the input must supply, sorted.
	Attributes []string
	// Duplicates counts the second deliveries that were dropped.
	Duplicates int64

	log      *window.Log
	enricher *enrich.Enricher
	// values holds the row in hand. Its cells are views of text, which they share.
	values [][]byte
	text   []byte
}

// NewEnricher returns an enricher for all that a set computes, whether or not a rule reads it.
func NewEnricher(set *RuleSet) *Enricher {
	e := &Enricher{values: make([][]byte, len(set.Computed))}
	var columns []string
	var definitions []*enrich.Definition
	for _, a := range set.Computed {
		columns, definitions = append(columns, a.Name), append(definitions, a.definition)
		e.Attributes = append(e.Attributes, a.Attributes...)
	}
	slices.Sort(e.Attributes)
	e.Attributes = slices.Compact(e.Attributes)
	columns = append(columns, e.Attributes...)
	e.log = window.New(columns...)
	e.enricher = enrich.New(definitions, e.log, columns)
	return e
}

// Append takes edges on the terms of [Detector.Append], and calls row for each with its
// values in the order of [RuleSet.Computed]. An unknown value is empty. The values hold
// only during the call.
//
// It stops at row's first error, and at a history that reaches its memory limit.
func (e *Enricher) Append(edges []window.Edge, row func(edge *window.Edge, values [][]byte) error) error {
	for len(edges) > 0 {
		first := e.log.Head()
		n, refused := e.log.Append(edges[:min(len(edges), longBlock)]...)
		if notices := e.enricher.Fill(first, e.log.Head()); len(notices) > 0 {
			return errors.New(notices[0].Message)
		}
		for i := range n {
			if err := row(&edges[i], e.read(first+window.Seq(i))); err != nil {
				return err
			}
		}
		switch {
		case errors.Is(refused, window.ErrDuplicate):
			e.Duplicates++
			n++
		case refused != nil:
			return refusal(&edges[n], refused)
		}
		edges = edges[n:]
		e.evict()
	}
	return nil
}

func (e *Enricher) read(s window.Seq) [][]byte {
	e.text = e.text[:0]
	for column := range e.values {
		start := len(e.text)
		e.text = e.log.AppendText(e.text, e.log.Value(s, column))
		e.values[column] = e.text[start:len(e.text):len(e.text)]
	}
	return e.values
}

// evict keeps only the edges of the newest time, by which a second delivery is known.
func (e *Enricher) evict() {
	head := e.log.Head()
	e.enricher.Settle(head)
	e.log.Evict(e.log.After(e.log.Time(head-1)-1, e.log.Tail()))
}
