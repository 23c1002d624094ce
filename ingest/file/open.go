package file

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"context"
	"errors"
	"io"
	"os"
	"sync/atomic"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/weir/weir/ingest"
	"github.com/weir/weir/ingest/file/internal/spill"
	"github.com/weir/weir/ingest/file/internal/text"
)

const (
	bufferBytes = 128 << 10
	// sampleBytes is how much text is looked at to tell a file's format, if its rows are short.
	sampleBytes = 64 << 10
	// maxLayers is how many layers of compression are undone, as in a .gz that was compressed again.
	maxLayers = 3
)

func (in *input) readFile(ctx context.Context, file inputFile) error {
	ctx, stop := context.WithCancel(ctx) // ends the goroutines that read ahead
	defer stop()
	s := &fileReader{input: in, out: in.orderer, ctx: ctx, file: file, name: file.path, before: in.summary}
	s.observer = in.inspector.Source(file.path, s.report)
	defer s.close()
	content := in.options.Stdin
	if file.path == stdinPath {
		if s.name = "stdin"; content == nil {
			content = os.Stdin
		}
	} else {
		f, err := os.Open(file.path)
		if err != nil {
			return openError(file.path, err)
		}
		defer f.Close()
		if info, err := f.Stat(); err == nil && info.Mode().IsRegular() {
			s.regular = io.NewSectionReader(f, 0, info.Size())
		}
		content = f
	}
	if content = (countingReader{content, &in.consumed}); s.regular == nil {
		content = readAhead(ctx, io.NopCloser(content))
	}
	if err := s.read(bufio.NewReaderSize(content, bufferBytes)); err != nil && !errors.Is(err, errNoRows) {
		return err
	}
	return s.finish()
}

// read unpacks the content, and hands it to the reader of its format.
func (r *fileReader) read(content *bufio.Reader) error {
	r.live = r.regular == nil && r.options.Stream
	for range maxLayers {
		unpacked, err := unpack(content)
		if err != nil {
			return r.readError(err)
		}
		if unpacked == nil {
			break
		}
		content, r.regular = bufio.NewReaderSize(readAhead(r.ctx, unpacked), bufferBytes), nil
	}
	start, _ := content.Peek(content.Buffered()) // unpack has read the first bytes
	switch {
	case bytes.HasPrefix(start, []byte("PAR1")):
		return r.readWhole(content, r.readParquet)
	case bytes.HasPrefix(start, []byte("PK\x03\x04")):
		return r.readWhole(content, r.readWorkbook)
	}
	if format := foreignBinary(start); format != "" {
		return r.errorf("this is %s", format)
	}
	decoded := text.Decode(content, r.encoding, func() {
		r.notef("not UTF-8, so read as Windows-1252; set --encoding if names look wrong")
	})
	return r.readText(text.NewScanner(flushingReader{decoded, r}, ingest.MaxRecordBytes))
}

// readWhole is for a format whose index is at its end, so that a stream has to be stored first.
func (r *fileReader) readWhole(content io.Reader, read func(*io.SectionReader) error) error {
	if r.regular != nil {
		return read(r.regular)
	}
	stored, err := spill.NewTempFile()
	if err != nil {
		return err
	}
	defer stored.Discard()
	size, err := io.Copy(stored, content)
	if err != nil {
		return r.readError(err)
	}
	return read(io.NewSectionReader(stored, 0, size))
}

func (r *fileReader) readText(lines *text.Scanner) error {
	for r.wantsSample(lines) && lines.Fill() { //nolint:revive // the condition does the work
	}
	if err := lines.Err(); err != nil {
		return r.readError(err)
	}
	if start := lines.Ahead()[:min(len(lines.Ahead()), 1024)]; bytes.Count(start, []byte{0}) > len(start)/8 {
		return r.errorf("this is not text in a known encoding, Parquet, Excel, gzip, zstd or bzip2; if it is text, set --encoding")
	}
	if format := foreignText(lines.Ahead()); format != "" {
		return r.errorf("this is %s", format)
	}
	if records := jsonFraming(lines); records != notJSON {
		return r.readJSON(lines, records)
	}
	return r.readTable(lines, r.options.Mapping)
}

// wantsSample reports whether more text is needed to tell the format. For a live stream one line
// must be enough, since the next may take long to come.
func (r *fileReader) wantsSample(lines *text.Scanner) bool {
	complete := bytes.Count(lines.Ahead(), []byte("\n"))
	if r.live {
		return complete == 0
	}
	return len(lines.Ahead()) < sampleBytes || complete < 10
}

// unpack returns nil if the content is not compressed.
func unpack(content *bufio.Reader) (io.ReadCloser, error) {
	switch start, _ := content.Peek(4); {
	case bytes.HasPrefix(start, []byte("\x1f\x8b")):
		return gzip.NewReader(content)
	case string(start) == "\x28\xb5\x2f\xfd" || len(start) == 4 && start[0]&0xf0 == 0x50 && string(start[1:]) == "\x2a\x4d\x18":
		decoder, err := zstd.NewReader(content, zstd.WithDecoderConcurrency(1))
		if err != nil {
			return nil, err
		}
		return decoder.IOReadCloser(), nil
	case bytes.HasPrefix(start, []byte("BZh")):
		if start, _ = content.Peek(10); bytes.HasSuffix(start, []byte("1AY&SY")) {
			return io.NopCloser(bzip2.NewReader(content)), nil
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
		// Hiding r's WriteTo makes the copy use our large buffer, so the goroutines switch less often.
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

// A flushingReader delivers the edges that are ready before each read of a live stream, which may block.
type flushingReader struct {
	io.Reader
	fileReader *fileReader
}

func (r flushingReader) Read(p []byte) (int, error) {
	if r.fileReader.live {
		if r.fileReader.failure = r.fileReader.orderer.flush(); r.fileReader.failure != nil {
			return 0, r.fileReader.failure
		}
	}
	return r.Reader.Read(p)
}
