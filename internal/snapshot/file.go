// Package snapshot keeps the snapshots of a group's graphs in a JetStream object store.
//
// A snapshot is one object, which becomes visible only when all of it is stored and its
// writer has been confirmed as the graph's owner. Its content is
//
//	the line "weir snapshot 1", with the version
//	an S2 stream, whose blocks are compressed and each have a CRC-32C, of
//	  a line with the [Header] in JSON
//	  the detector's state
package snapshot

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/klauspost/compress/s2"

	"github.com/weir/weir/ingest/kafka"
)

const (
	version    = 1
	firstLine  = "weir snapshot %d\n"
	blockBytes = 256 << 10
)

// A Header says what a snapshot covers.
type Header struct {
	Boundary kafka.Boundary `json:"boundary"`
	Saved    time.Time      `json:"saved"`
	// Backfilled says that the state came from an export. It then also has the export's edges
	// of the boundary's own time, and Overlap has a hash of the ends of each.
	Backfilled bool     `json:"backfilled,omitempty"`
	Overlap    []uint64 `json:"overlap,omitempty"`
}

// Encode writes a snapshot whose state comes from write.
func Encode(w io.Writer, h *Header, write func(io.Writer) error) error {
	if _, err := fmt.Fprintf(w, firstLine, version); err != nil {
		return err
	}
	compressed := s2.NewWriter(w, s2.WriterConcurrency(1), s2.WriterBlockSize(blockBytes))
	if err := json.NewEncoder(compressed).Encode(h); err != nil {
		return err
	}
	if err := write(compressed); err != nil {
		return err
	}
	return compressed.Close()
}

// Decode returns a snapshot's header and its state. No byte of either is passed on before
// its checksum has been checked.
func Decode(r io.Reader) (*Header, io.Reader, error) {
	in := bufio.NewReader(r)
	line, err := in.ReadSlice('\n')
	if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, bufio.ErrBufferFull) {
		return nil, nil, err
	}
	var written int
	if _, err := fmt.Sscanf(string(line), firstLine, &written); err != nil {
		return nil, nil, errors.New("it is not a snapshot")
	}
	if written != version {
		return nil, nil, fmt.Errorf("it has version %d, and this release reads version %d", written, version)
	}
	state, h := bufio.NewReaderSize(s2.NewReader(in), 64<<10), new(Header)
	if line, err = state.ReadBytes('\n'); err == nil {
		err = json.Unmarshal(line, h)
	}
	if err != nil {
		return nil, nil, fmt.Errorf("reading its header: %w", err)
	}
	return h, state, nil
}
