package file

import (
	"encoding/binary"
	"errors"
	"io"
	"maps"
	"math"
	"slices"
	"sync"

	"github.com/weir/weir/ingest/file/internal/text"
)

const (
	// partBytes is how much text one goroutine parses at a time, and maxParts the
	// most goroutines: beyond that, the one that sorts cannot keep up.
	partBytes = 256 << 10
	maxParts  = 8
	// soloLines is how many lines the source reads itself between two rounds of parts.
	soloLines = 64
)

// A lineReader is the reader of a form whose rows start on lines of their own.
type lineReader interface {
	// readLine reads the row that starts with the scanner's last line.
	readLine(lines *text.Scanner, line []byte) error
	// fork returns a like reader for a copy of the source, and join takes in what such a one has learnt.
	fork(s *source) lineReader
	join(fork lineReader)
}

// readLines reads the rest of a file, on several goroutines if it may.
func (s *source) readLines(lines *text.Scanner, reader lineReader) error {
	var helpers []*helper
	if s.options.Workers > 1 && !s.options.Stream && !s.options.AllFields { // the last can add wants at any row
		for range min(s.options.Workers, maxParts) {
			helpers = append(helpers, &helper{})
		}
	}
	for {
		// The first rows mostly settle how the file is spelled, which helpers must know.
		if more, err := s.readUpTo(lines.LastLine()+soloLines, lines, reader); !more {
			return err
		}
		if len(helpers) > 0 && s.survey.held == nil {
			if err := s.readParts(lines, reader, helpers); err != nil {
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
			err = s.bad(lines.Line, err)
		default:
			err = s.readError(err)
		}
		if err != nil {
			return false, err
		}
	}
	return true, nil
}

// readParts has the text ahead parsed in parts, all at once. Each helper guesses
// that its part starts with a row and changes nothing in the survey, and stops at a
// bad row. What it has done is taken only if it guessed right, and the source reads
// the rest itself, so the result is that of one goroutine.
func (s *source) readParts(lines *text.Scanner, reader lineReader, helpers []*helper) error {
	lines.TopUp(len(helpers) * partBytes)
	ahead := min(len(lines.Ahead()), len(helpers)*partBytes)
	last := lines.Slice(ahead, ahead).Line
	var running sync.WaitGroup
	for i, h := range helpers {
		if h.begin(s, reader, lines.Slice(i*ahead/len(helpers), (i+1)*ahead/len(helpers))); i > 0 {
			running.Go(h.read)
		}
	}
	helpers[0].read()
	running.Wait()
	for _, h := range helpers {
		if more, err := s.readUpTo(h.before, lines, reader); !more {
			return err
		}
		if lines.LastLine() == h.before && h.guessedRight(s) {
			if err := h.handOver(s, lines, reader); err != nil {
				return err
			}
		}
	}
	// Otherwise a file with many bad rows would have the same text parsed again and again.
	_, err := s.readUpTo(last, lines, reader)
	return err
}

// A helper parses a part of a file with a copy of its source, and takes that copy's edges.
type helper struct {
	source *source
	reader lineReader
	part   *text.Scanner
	// before is the number of the line before the part, and survey and names are as they were then.
	before int64
	survey survey
	names  int
	// edges has each edge's time in 8 bytes, its size in 4, and its packed form.
	edges []byte
}

func (h *helper) begin(s *source, reader lineReader, part *text.Scanner) {
	h.part, h.before, h.edges = part, part.Line, h.edges[:0]
	if h.source != nil && h.guessedRight(s) && h.names == len(s.batch.names) {
		h.source.summary = Summary{} // the copy is still true, and a new one would be garbage
		return
	}
	options := Options{Topic: s.options.Topic, Strict: true, SortMemory: 1 << 20}
	h.source = &source{
		reading: &reading{options: &options, batch: batch{names: slices.Clone(s.batch.names), numbers: maps.Clone(s.batch.numbers)}},
		intake:  h, ctx: s.ctx, idPrefix: s.idPrefix, builder: s.builder.Clone(), topicWants: s.topicWants, survey: s.survey.clone(),
	}
	h.reader, h.survey, h.names = reader.fork(h.source), s.survey.clone(), len(s.batch.names)
}

func (h *helper) read() {
	defer h.source.close()
	// Whatever stops it, the source meets again, since it goes on from the helper's last line.
	_, _ = h.source.readUpTo(math.MaxInt64, h.part, h.reader)
}

func (h *helper) guessedRight(s *source) bool {
	return h.survey.equal(&s.survey) && h.survey.equal(&h.source.survey) && len(h.source.batch.names) == h.names && s.ctx.Err() == nil
}

func (h *helper) handOver(s *source, lines *text.Scanner, reader lineReader) error {
	for edges := h.edges; len(edges) > 0; {
		time, size := int64(binary.LittleEndian.Uint64(edges)), binary.LittleEndian.Uint32(edges[8:])
		if err := s.queue.add(time, edges[12:12+size]); err != nil {
			return err
		}
		edges = edges[12+size:]
	}
	s.summary.Edges += h.source.summary.Edges
	s.summary.Skipped += h.source.summary.Skipped
	reader.join(h.reader)
	lines.Skip(h.part)
	s.progress()
	return nil
}

func (h *helper) add(time int64, packed []byte) error {
	h.edges = binary.LittleEndian.AppendUint64(h.edges, uint64(time))
	h.edges = append(binary.LittleEndian.AppendUint32(h.edges, uint32(len(packed))), packed...)
	return nil
}

func (*helper) admits(int64) error { return nil }
