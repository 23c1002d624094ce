package file

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"sync/atomic"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/weir/weir/ingest"
	"github.com/weir/weir/ingest/file/internal/text"
)

const (
	stdinPath   = "-"
	bufferBytes = 128 << 10
	// sampleBytes is how much text is looked at to tell a file's form, if its rows are short.
	sampleBytes = 64 << 10
	// maxLayers allows for a compressed file that was compressed again on its way.
	maxLayers = 3
)

// foreign lists the starts of files that cannot be read, with what to do.
var foreign = map[string]string{
	"PK\x03\x04":       "this is a zip archive or an Excel workbook; unpack it, or save the sheet as CSV",
	"\xd0\xcf\x11\xe0": "this is an old Excel workbook; save the sheet as CSV",
	"\xfd7zX":          "this is compressed with xz; pipe it in through xzcat",
	"\x04\x22\x4d\x18": "this is compressed with lz4; pipe it in through lz4cat",
	"Obj\x01":          "this is an Avro container file; convert it to JSON Lines or Parquet",
}

func openError(path string, err error) error {
	if pathError, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathError.Err
	}
	return fmt.Errorf("%s: %w", path, err)
}

func (r *reading) readFile(ctx context.Context, path, idPrefix string) error {
	ctx, stop := context.WithCancel(ctx) // ends the goroutines that read ahead
	defer stop()
	s := &source{reading: r, intake: r.queue, ctx: ctx, name: path, idPrefix: idPrefix, before: r.summary}
	defer s.close()
	input := r.options.Stdin
	if path == stdinPath {
		if s.name = "stdin"; input == nil {
			input = os.Stdin
		}
	} else {
		f, err := os.Open(path)
		if err != nil {
			return openError(path, err)
		}
		defer f.Close()
		if info, err := f.Stat(); err == nil && info.Mode().IsRegular() {
			s.regular = io.NewSectionReader(f, 0, info.Size())
		}
		input = f
	}
	if input = (countingReader{input, &r.consumed}); s.regular == nil {
		input = readAhead(ctx, io.NopCloser(input))
	}
	if err := s.read(bufio.NewReaderSize(input, bufferBytes)); err != nil {
		return err
	}
	return s.finish()
}

// read unpacks the input, and hands it to the reader of its form.
func (s *source) read(input *bufio.Reader) error {
	s.live = s.regular == nil && s.options.Stream
	for range maxLayers {
		unpacked, err := unpack(input)
		if err != nil {
			return s.readError(err)
		}
		if unpacked == nil {
			break
		}
		input, s.regular = bufio.NewReaderSize(readAhead(s.ctx, unpacked), bufferBytes), nil
	}
	start, _ := input.Peek(4) // the next read repeats an error
	if advice, ok := foreign[string(start)]; ok {
		return s.errorf("%s", advice)
	}
	if string(start) == "PAR1" {
		return s.readParquet(input)
	}
	decoded := text.Decode(input, s.encoding, func() {
		s.notef("not UTF-8, so read as Windows-1252; set --encoding if names look wrong")
	})
	return s.readText(text.NewScanner(flushingReader{decoded, s}, ingest.MaxRecordBytes))
}

func (s *source) readText(lines *text.Scanner) error {
	for s.wantsSample(lines) && lines.Fill() { //nolint:revive // the condition does the work
	}
	if err := lines.Err(); err != nil {
		return s.readError(err)
	}
	if start := lines.Ahead()[:min(len(lines.Ahead()), 1024)]; bytes.Count(start, []byte{0}) > len(start)/8 {
		return s.errorf("this is not text in a known encoding, Parquet, gzip, zstd or bzip2; if it is text, set --encoding")
	}
	if form := jsonForm(lines); form != notJSON {
		return s.readJSON(lines, form)
	}
	return s.readTable(lines)
}

// wantsSample settles for one line of a live stream, whose next may be long in coming.
func (s *source) wantsSample(lines *text.Scanner) bool {
	complete := bytes.Count(lines.Ahead(), []byte("\n"))
	if s.live {
		return complete == 0
	}
	return len(lines.Ahead()) < sampleBytes || complete < 10
}

// unpack returns nil if the input is not compressed.
func unpack(input *bufio.Reader) (io.ReadCloser, error) {
	switch start, _ := input.Peek(4); {
	case bytes.HasPrefix(start, []byte("\x1f\x8b")):
		return gzip.NewReader(input)
	case string(start) == "\x28\xb5\x2f\xfd" || len(start) == 4 && start[0]&0xf0 == 0x50 && string(start[1:]) == "\x2a\x4d\x18":
		decoder, err := zstd.NewReader(input, zstd.WithDecoderConcurrency(1))
		if err != nil {
			return nil, err
		}
		return decoder.IOReadCloser(), nil
	case bytes.HasPrefix(start, []byte("BZh")):
		if start, _ = input.Peek(10); bytes.HasSuffix(start, []byte("1AY&SY")) {
			return io.NopCloser(bzip2.NewReader(input)), nil
		}
	}
	return nil, nil
}

// readAhead reads in another goroutine, so that unpacking overlaps with parsing,
// and a wait for a pipe ends with ctx. The goroutine closes r.
func readAhead(ctx context.Context, r io.ReadCloser) io.Reader {
	reader, writer := io.Pipe()
	context.AfterFunc(ctx, func() { writer.CloseWithError(ctx.Err()) })
	go func() {
		defer r.Close()
		// Hiding r's WriteTo keeps the parts large, and the handovers few.
		_, err := io.CopyBuffer(writer, struct{ io.Reader }{r}, make([]byte, bufferBytes))
		writer.CloseWithError(err)
	}()
	return reader
}

type countingReader struct {
	io.Reader
	count *atomic.Int64
}

func (r countingReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	r.count.Add(int64(n))
	return n, err
}

// A flushingReader delivers what is ready before a live stream is waited for.
type flushingReader struct {
	io.Reader
	source *source
}

func (r flushingReader) Read(p []byte) (int, error) {
	if r.source.live {
		if r.source.failure = r.source.queue.flush(); r.source.failure != nil {
			return 0, r.source.failure
		}
	}
	return r.Reader.Read(p)
}
