package file

import (
	"errors"
	"io"
	"math"
	"sync"

	"github.com/weir/weir/ingest/file/internal/text"
	"github.com/weir/weir/ingest/internal/assemble"
	"github.com/weir/weir/window"
)

const (
	// partBytes is how much text one goroutine parses at a time, and maxParts the
	// most goroutines: beyond that, the one that sorts cannot keep up.
	partBytes = 256 << 10
	maxParts  = 8
	// soloLines is how many lines the source reads itself between two rounds of parts.
	soloLines = 64
)

// A lineReader is the reader of a format whose rows start on lines of their own.
type lineReader interface {
	// readLine reads the row that starts with the scanner's last line.
	readLine(lines *text.Scanner, line []byte) error
	// fork returns a like reader for a copy of the source, and join takes in what such a one has learnt.
	fork(s *source) lineReader
	join(fork lineReader)
}

// readLines reads the rest of a file, on several goroutines if it may.
func (s *source) readLines(lines *text.Scanner, reader lineReader) error {
	var workers []*worker
	if s.options.Workers > 1 && !s.options.Stream && !s.options.AllFields { // the last can add wants at any row
		for range min(s.options.Workers, maxParts) {
			workers = append(workers, &worker{})
		}
	}
	for {
		// The first rows mostly settle how the file is spelled, which workers must know.
		if more, err := s.readUpTo(lines.LastLine()+soloLines, lines, reader); !more {
			return err
		}
		if len(workers) > 0 && s.inference.held == nil && !s.builder.Sampling() {
			if err := s.readParts(lines, reader, workers); err != nil {
				return err
			}
		}
	}
}

// readUpTo reads the rows that start in the lines up to the given one.
func (s *source) readUpTo(last int64, lines *text.Scanner, reader lineReader) (more bool, _ error) {
	for lines.LastLine() < last {
		line, err := lines.Next()
		switch {
		case err == nil:
			err = reader.readLine(lines, line)
		case errors.Is(err, io.EOF):
			return false, nil
		case errors.Is(err, text.ErrTooLong):
			err = s.tooLong(lines.Line, lines)
		default:
			err = s.readError(err)
		}
		if err != nil {
			return false, err
		}
	}
	return true, nil
}

// readParts has the text ahead parsed in parts, all at once. Each worker guesses
// that its part starts with a row, changes no inference and needs no warning,
// and stops at a bad row. What it has done is taken only if it guessed right, and
// the source reads the rest itself, so the result is that of one goroutine.
func (s *source) readParts(lines *text.Scanner, reader lineReader, workers []*worker) error {
	lines.TopUp(len(workers) * partBytes)
	ahead := min(len(lines.Ahead()), len(workers)*partBytes)
	last := lines.Slice(ahead, ahead).Line
	var running sync.WaitGroup
	for i, w := range workers {
		if w.begin(s, reader, lines.Slice(i*ahead/len(workers), (i+1)*ahead/len(workers))); i > 0 {
			running.Go(w.read)
		}
	}
	workers[0].read()
	running.Wait()
	for _, w := range workers {
		if more, err := s.readUpTo(w.before, lines, reader); !more {
			return err
		}
		if lines.LastLine() == w.before && w.guessedRight(s) {
			if err := w.handOver(s, lines, reader); err != nil {
				return err
			}
		}
	}
	// Otherwise a file with many bad rows would have the same text parsed again and again.
	_, err := s.readUpTo(last, lines, reader)
	return err
}

// A worker parses a part of a file with a copy of its source, and takes that copy's edges.
type worker struct {
	source *source
	reader lineReader
	part   *text.Scanner
	// before is the number of the line before the part, and inference is as it was then.
	before    int64
	inference inference
	warned    bool
	edges     batch
}

func (w *worker) begin(s *source, reader lineReader, part *text.Scanner) {
	w.part, w.before = part, part.Line
	w.edges.reset()
	if w.source != nil && w.guessedRight(s) {
		w.source.summary = Summary{} // the copy is still true, and a new one would be garbage
		return
	}
	options := Options{Strict: true, SortMemory: 1 << 20, Select: s.options.Select}
	w.source = &source{
		input: &input{options: &options, codec: s.codec},
		out:   w, ctx: s.ctx, file: s.file, builder: s.builder.Clone(), constants: s.constants, announced: true, inference: s.inference.clone(),
	}
	w.source.builder.Observe(w, false)
	w.reader, w.inference, w.warned = reader.fork(w.source), s.inference.clone(), false
}

func (w *worker) read() {
	defer w.source.close()
	// Whatever stops it, the source meets again, since it goes on from the worker's last line.
	_, _ = w.source.readUpTo(math.MaxInt64, w.part, w.reader)
}

func (w *worker) guessedRight(s *source) bool {
	return !w.warned && w.inference.equal(&s.inference) && w.inference.equal(&w.source.inference) && s.ctx.Err() == nil
}

func (w *worker) handOver(s *source, lines *text.Scanner, reader lineReader) error {
	for bytes := w.edges.bytes; len(bytes) > 0; {
		time, packed, rest := cutEdge(bytes)
		if err := s.out.add(time, packed); err != nil {
			return err
		}
		bytes = rest
	}
	s.summary.Edges += w.source.summary.Edges
	s.summary.Unused += w.source.summary.Unused
	s.summary.Skipped += w.source.summary.Skipped
	reader.join(w.reader)
	lines.Skip(w.part)
	s.progress()
	return nil
}

func (w *worker) add(time int64, packed []byte) error {
	w.edges.add(time, packed)
	return nil
}

func (*worker) admits(int64) error { return nil }

// A worker is the observer of its builder, which shows it no rows.

func (w *worker) Warn(assemble.Cause, string)                     { w.warned = true }
func (*worker) Edge(*assemble.Builder, *window.Edge, string) bool { return false }
func (*worker) Filtered(*assemble.Builder) bool                   { return false }
