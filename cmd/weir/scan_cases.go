package main

import (
	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/cases"
	"github.com/weir/weir/sink"
)

// scanCases gathers the alerts of a scan into cases. It prints nothing before the
// end, since any alert may join two of them.
type scanCases struct {
	index          *cases.Index
	alerts, shadow int64
}

// add leaves out the alerts of shadow rules, as the console does.
func (s *scanCases) add(a detector.Alert) {
	if a.Rule.Shadow {
		s.shadow++
		return
	}
	s.alerts++
	s.index.Add(&a, uint64(s.alerts))
}

// print writes the cases, and returns their number in words.
func (s *scanCases) print(printer *sink.Printer) (string, error) {
	ids := s.index.Chronological()
	for _, id := range ids {
		c, _ := s.index.Case(id, 0)
		if err := cases.Print(printer, &c); err != nil {
			return "", err
		}
	}
	printed := counted(len(ids), "case")
	if s.shadow > 0 {
		printed += ", leaving out " + counted(s.shadow, "shadow alert")
	}
	return printed, printer.Flush()
}
