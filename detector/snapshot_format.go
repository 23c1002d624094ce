package detector

import (
	"bufio"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/weir/weir/window"
)

// snapshotVersion numbers the format of a snapshot:
//
//	a block with the header, in JSON
//	for each log of the header, blocks of edges and then an empty block
//	the histories, as the enricher writes them
//
// A block is a varint length and that many bytes. An edge is its time, as a signed varint
// difference from the edge before it in the block, and then its id, its ends and each
// column, all as a varint length and text.
const snapshotVersion = 1

const (
	// blockBytes ends a block of edges, and so bounds how long copying one holds up the detector.
	blockBytes = 128 << 10
	// maxBlockBytes bounds what a damaged length can make a reader allocate.
	maxBlockBytes = 256 << 20
)

var errDamagedSnapshot = errors.New("the snapshot of the window is damaged")

type snapshotHeader struct {
	Version int           `json:"version"`
	Until   int64         `json:"until"`
	Columns []savedColumn `json:"columns"`
	// Logs has the main log first.
	Logs []savedLog `json:"logs"`
}

type savedColumn struct {
	Name string `json:"name"`
	// Definition identifies how the values were computed. It is empty for an input.
	Definition string `json:"definition,omitempty"`
	// Stale is set if recent edges lack the attribute, because no rule read it any more.
	Stale bool `json:"stale,omitempty"`
}

type savedLog struct {
	Reach time.Duration `json:"reach"`
	// Rules holds the fingerprints of the rules that searched it.
	Rules []string `json:"rules"`
}

func writeSnapshotHeader(w io.Writer, h *snapshotHeader) error {
	text, err := json.Marshal(h)
	if err != nil {
		return err
	}
	return writeBlock(w, text)
}

func writeBlock(w io.Writer, block []byte) error {
	if _, err := w.Write(binary.AppendUvarint(nil, uint64(len(block)))); err != nil {
		return err
	}
	_, err := w.Write(block)
	return err
}

func appendSavedEdge(dst []byte, log *window.Log, s window.Seq, previous int64, columns int) []byte {
	dst = appendText(binary.AppendVarint(dst, log.Time(s)-previous), log.ID(s))
	dst = appendText(dst, log.Name(log.Slot(s).Node(window.Src)))
	dst = appendText(dst, log.Name(log.Slot(s).Node(window.Dst)))
	for column := range columns {
		dst = appendText(dst, log.Text(log.Value(s, column)))
	}
	return dst
}

func appendText(dst, text []byte) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(text))), text...)
}

// A snapshotReader reads the header and the logs of a snapshot.
type snapshotReader struct {
	*bufio.Reader
	snapshotHeader
	block []byte
	edges []window.Edge
	attrs []window.Attr
}

func newSnapshotReader(from io.Reader) (*snapshotReader, error) {
	r := &snapshotReader{Reader: bufio.NewReaderSize(from, 64<<10)}
	if err := r.readBlock(); err != nil {
		return nil, err
	}
	err := json.Unmarshal(r.block, &r.snapshotHeader)
	switch {
	case r.Version > snapshotVersion:
		return nil, fmt.Errorf("the snapshot of the window has version %d, and this release reads version %d", r.Version, snapshotVersion)
	case err != nil, len(r.Logs) == 0:
		return nil, errDamagedSnapshot
	}
	return r, nil
}

func (r *snapshotReader) readBlock() error {
	length, err := binary.ReadUvarint(r)
	if length > maxBlockBytes {
		return errDamagedSnapshot
	}
	if err == nil {
		r.block = slices.Grow(r.block[:0], int(length))[:length]
		_, err = io.ReadFull(r, r.block)
	}
	if err != nil {
		return fmt.Errorf("reading the snapshot of the window: %w", err)
	}
	return nil
}

// readLog passes on the edges of the next log. They hold until take returns.
func (r *snapshotReader) readLog(take func([]window.Edge) error) error {
	for {
		if err := r.readBlock(); err != nil || len(r.block) == 0 {
			return err
		}
		if !r.parseBlock() {
			return errDamagedSnapshot
		}
		if err := take(r.edges); err != nil {
			return fmt.Errorf("%w: %w", errDamagedSnapshot, err)
		}
	}
}

// parseBlock reports whether the block was sound.
func (r *snapshotReader) parseBlock() (sound bool) {
	all, at, now := string(r.block), 0, int64(0)
	r.edges, r.attrs, sound = r.edges[:0], r.attrs[:0], true
	text := func() string {
		length, n := binary.Uvarint(r.block[at:])
		if sound = sound && n > 0 && length <= uint64(len(all)-at-n); !sound {
			return ""
		}
		at += n + int(length)
		return all[at-int(length) : at]
	}
	for sound && at < len(all) {
		step, n := binary.Varint(r.block[at:])
		if n <= 0 {
			return false
		}
		at, now = at+n, now+step
		e, first := window.Edge{Time: now, ID: text(), Src: text(), Dst: text()}, len(r.attrs)
		for _, column := range r.Columns {
			if value := text(); value != "" {
				r.attrs = append(r.attrs, window.Attr{Name: column.Name, Value: value})
			}
		}
		e.Attrs = r.attrs[first:]
		r.edges, sound = append(r.edges, e), sound && now < r.Until
	}
	return sound
}
