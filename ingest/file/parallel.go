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
	// partBytes is how much text one goroutine parses at a time. maxParts bounds those goroutines,
	// since the one that collects their edges could not keep up with more.
	partBytes = 256 << 10
	maxParts  = 8
	// serialLines is how many lines are read on one goroutine between two rounds of parts.
	serialLines = 64
)

// A lineReader is the reader of a format whose rows start on lines of their own.
type lineReader interface {
	// readLine reads the row that starts with the scanner's last line.
	readLine(lines *text.Scanner, line []byte) error
	// readPlain is an optional fast path. It reads the simple rows that come next, up to line last.
	readPlain(lines *text.Scanner, last int64) error
	// fork returns a copy of the reader for another goroutine, and join adds what the copy
	// has learnt about the file to the original.
	fork(s *fileReader) lineReader
	join(fork lineReader)
}

// readLines reads the rest of a file, on several goroutines if it may.
func (r *fileReader) readLines(lines *text.Scanner, reader lineReader) error {
	var parsers []*partParser
	for {
		count, serial := r.parserCount(), int64(progressRows)
		if count > 1 {
			serial = serialLines
		}
		// The first rows mostly show how dates and numbers are spelled, which the parsers must know.
		if more, err := r.readUpTo(lines.LastLine()+serial, lines, reader); !more {
			return err
		}
		if count < 2 || r.inference.held != nil || r.builder.Sampling() {
			continue
		}
		for len(parsers) < count {
			parsers = append(parsers, &partParser{edges: make([]byte, 0, 2*partBytes)})
		}
		if err := r.readParts(lines, reader, parsers[:count]); err != nil {
			return err
		}
	}
}

// parserCount returns how many goroutines may parse now.
func (r *fileReader) parserCount() int {
	switch {
	case r.options.Stream || r.options.AllFields: // with AllFields, any row can change the builder
		return 1
	case r.orderer.isDelivering():
		return min(r.options.Workers-1, maxParts) // the matching has a core to itself
	}
	return min(r.options.Workers, maxParts)
}

// readUpTo reads the rows that start in the lines up to the given one.
func (r *fileReader) readUpTo(last int64, lines *text.Scanner, reader lineReader) (more bool, _ error) {
	for lines.LastLine() < last {
		before := lines.LastLine()
		if err := reader.readPlain(lines, last); err != nil {
			return false, err
		}
		if lines.LastLine() > before {
			continue
		}
		line, err := lines.Next()
		switch {
		case err == nil:
			err = reader.readLine(lines, line)
		case errors.Is(err, io.EOF):
			return false, nil
		case errors.Is(err, text.ErrTooLong):
			err = r.tooLong(lines.Line, lines)
		default:
			err = r.readError(err)
		}
		if err != nil {
			return false, err
		}
	}
	return true, nil
}

// readParts splits the text ahead into parts, and parses them all at once.
//
// A part's edges are used only if the part starts with a row rather than inside a quoted
// cell, shows nothing new about the file's spelling, and causes no warning. Its parser
// also stops at a bad row. Whatever is left is read again here, in order, so the result
// is the same as with one goroutine.
func (r *fileReader) readParts(lines *text.Scanner, reader lineReader, parsers []*partParser) error {
	lines.TopUp(len(parsers) * partBytes)
	ahead := min(len(lines.Ahead()), len(parsers)*partBytes)
	last := lines.Slice(ahead, ahead).Line
	var running sync.WaitGroup
	for i, p := range parsers {
		if p.begin(r, reader, lines.Slice(i*ahead/len(parsers), (i+1)*ahead/len(parsers))); i > 0 {
			running.Go(p.read)
		}
	}
	parsers[0].read()
	running.Wait()
	for _, p := range parsers {
		if more, err := r.readUpTo(p.before, lines, reader); !more {
			return err
		}
		if lines.LastLine() == p.before && p.isUsable(r) {
			if err := p.handOver(r, lines, reader); err != nil {
				return err
			}
		}
	}
	// Otherwise a file with many bad rows would have the same text parsed again and again.
	_, err := r.readUpTo(last, lines, reader)
	return err
}

// A partParser parses a part of a file with its own copy of the fileReader, and collects the edges.
type partParser struct {
	fileReader *fileReader
	reader     lineReader
	part       *text.Scanner
	// before is the number of the line before the part, and inference is a copy from that point.
	before    int64
	inference inference
	warned    bool
	// edges has the bytes of a batch.
	edges []byte
}

func (p *partParser) begin(r *fileReader, reader lineReader, part *text.Scanner) {
	p.part, p.before = part, part.Line
	p.edges = p.edges[:0]
	if p.fileReader != nil && p.isUsable(r) {
		p.fileReader.summary = Summary{} // the copy is still up to date
		return
	}
	options := Options{Strict: true, SortMemory: 1 << 20, Select: r.options.Select}
	p.fileReader = &fileReader{
		input: &input{options: &options, codec: r.codec},
		out:   p, ctx: r.ctx, file: r.file, builder: r.builder.Clone(), constants: r.constants, announced: true, inference: r.inference.clone(),
	}
	p.fileReader.builder.Observe(p, false)
	p.reader, p.inference, p.warned = reader.fork(p.fileReader), r.inference.clone(), false
}

func (p *partParser) read() {
	defer p.fileReader.close()
	// An error is met again, and reported, when the file's own reader goes on from this line.
	_, _ = p.fileReader.readUpTo(math.MaxInt64, p.part, p.reader)
}

func (p *partParser) isUsable(r *fileReader) bool {
	return !p.warned && p.inference.equal(&r.inference) && p.inference.equal(&p.fileReader.inference) && r.ctx.Err() == nil
}

func (p *partParser) handOver(r *fileReader, lines *text.Scanner, reader lineReader) error {
	if err := r.out.addAll(p.edges); err != nil {
		return err
	}
	r.summary.Edges += p.fileReader.summary.Edges
	r.summary.Unused += p.fileReader.summary.Unused
	r.summary.Skipped += p.fileReader.summary.Skipped
	reader.join(p.reader)
	lines.Skip(p.part)
	r.progress()
	return nil
}

func (p *partParser) addAll(edges []byte) error {
	p.edges = append(p.edges, edges...)
	return nil
}

func (*partParser) admits(int64) error { return nil }

// A partParser implements [assemble.Observer] only to learn whether a row caused a warning.

func (p *partParser) Warn(assemble.Cause, string)                     { p.warned = true }
func (*partParser) Edge(*assemble.Builder, *window.Edge, string) bool { return false }
func (*partParser) Filtered(*assemble.Builder) bool                   { return false }
