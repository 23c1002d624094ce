package main

import (
	"cmp"
	"sync"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/sink"
)

// An alertWriter prints batches of alerts. It can print one while the next is matched.
type alertWriter struct {
	printer *sink.Printer
	// inBackground makes write return before its batch is printed.
	inBackground bool

	printing sync.WaitGroup
	batch    []detector.Alert
	err      error
}

// write keeps the batch, and returns an empty slice for the caller to fill next. In the
// background, a failure to print is returned by the following call.
func (w *alertWriter) write(batch []detector.Alert) (empty []detector.Alert, err error) {
	if err := w.wait(); err != nil {
		return batch[:0], err
	}
	empty, w.batch = w.batch[:0], batch
	if w.inBackground {
		w.printing.Go(w.print)
		return empty, nil
	}
	w.print()
	return empty, w.err
}

func (w *alertWriter) print() {
	for i := range w.batch {
		w.err = cmp.Or(w.err, w.printer.Alert(&w.batch[i]))
	}
	w.err = cmp.Or(w.err, w.printer.Flush())
}

// wait returns when all has been printed.
func (w *alertWriter) wait() error {
	w.printing.Wait()
	return w.err
}
