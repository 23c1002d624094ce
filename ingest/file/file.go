// Package file reads edges from files, and delivers them in log order.
//
// A file's form is told by its content: delimited text, an edge list, JSON Lines,
// a JSON array or Parquet, plain or compressed, in any common encoding. Where it
// could be read in two ways, reading fails with a message that names the flag of
// the weir command that settles it. A row that cannot be read is reported and skipped.
//
// Memory is bounded by the sort's budget or, when streaming, by the edges within
// the lateness. A row of text costs no allocation when it is sorted.
package file

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/text/encoding"

	"github.com/weir/weir/ingest"
	"github.com/weir/weir/ingest/file/internal/text"
	"github.com/weir/weir/ingest/internal/assemble"
	"github.com/weir/weir/window"
)

// DefaultSortMemory is the sort's budget in bytes, if [Options] sets none.
const DefaultSortMemory = 256 << 20

// Options says how files are read. The zero value sorts edges with no attributes.
type Options struct {
	// Mapping's Format is for topics, and is not looked at.
	Mapping ingest.Mapping
	// Attributes names the attributes that edges get. It is an error if a header
	// lacks one, and a note if no JSON record has it.
	Attributes []string
	// Keep names further attributes, which a file may lack.
	Keep []string
	// AllFields makes every column, or member of a JSON record, an attribute too.
	AllFields bool
	// CompileFilter is needed if the mapping has a filter.
	CompileFilter func(condition string) (ingest.Filter, error)
	// Topic, if set, is the value of the fields topic and kafka.topic where a file lacks them.
	Topic string
	// Encoding names the encoding of text that has no byte-order mark.
	Encoding string
	// Stdin is read for the path "-". The default is os.Stdin.
	Stdin io.Reader

	// Stream delivers edges while the input is read, instead of sorting it. An
	// edge is held until one at least Lateness newer is seen, and is a bad row if
	// a newer one has been delivered.
	Stream   bool
	Lateness time.Duration
	// OnLate, if set, takes the streamed edges that would be bad rows, but are at most
	// AllowedLateness older than the newest one delivered. They come in the order of the
	// input, when it stalls or ends, and before delivery has gone on to more than 5/4 of
	// AllowedLateness after the oldest of them. They are valid until it returns.
	OnLate          func(edges []window.Edge) error
	AllowedLateness time.Duration
	// SortMemory is the most bytes that the sort holds. The rest goes to a temporary file.
	SortMemory int
	// Workers is the most goroutines that parse text for the sort; 0 is 1. It does not
	// change the result. With more than one, the filter must be safe for concurrent use.
	Workers int

	// Strict makes the first bad row an error.
	Strict bool
	// OnBadRow is told of each row that is skipped, OnNote of each choice made and
	// each doubt, and OnProgress of every few thousand rows. Any may be nil.
	OnBadRow   func(*BadRow)
	OnNote     func(string)
	OnProgress func(Summary)
}

// Validate returns the faults of the options, joined. It reads no file.
func (o *Options) Validate() error {
	_, err := o.newReading()
	return err
}

// A BadRow is a row that is not an edge, though it should be.
type BadRow struct {
	// Place is like payments.csv:17, or payments.json, record 17 where lines do not count.
	Place string
	Err   error
}

func (b *BadRow) Error() string { return b.Place + ": " + b.Err.Error() }
func (b *BadRow) Unwrap() error { return b.Err }

// A Summary counts what has been read.
type Summary struct {
	// Edges, BadRows and Skipped add up to the rows read. A row is skipped if the
	// filter leaves it out, or if it is a change event that adds no edge.
	Edges, BadRows, Skipped int64
	// Bytes is how much of the files has been read, and Size is their total, or 0 if that is unknown.
	Bytes, Size int64
	// First and Last are the oldest and the newest time delivered.
	First, Last int64
}

// Read passes the edges of the files to deliver, in log order: by time, then by
// file, then by row. A batch is valid only until deliver returns.
//
// An edge with no id gets its line number, or its number among the records of a
// JSON array or a Parquet file. If there are several files, the file's name and
// a colon come first. A file with no usable row is an error.
func Read(ctx context.Context, paths []string, o Options, deliver func(batch []window.Edge) error) (Summary, error) {
	r, err := o.newReading()
	if err != nil {
		return Summary{}, err
	}
	if r.summary.Size, err = totalSize(paths); err != nil {
		return Summary{}, err
	}
	r.batch = batch{deliver: func(edges []window.Edge) error { return r.deliver(ctx, edges, deliver) }}
	if r.queue = newSorted(r.sortBudget(), &r.batch, o.Workers > 1); o.Stream {
		r.queue = newStreamed(&o, &r.batch)
	}
	defer r.queue.close()
	for i, path := range paths {
		if err := r.readFile(ctx, path, idPrefix(paths, i)); err != nil {
			return r.summary, err
		}
		r.progress()
	}
	err = r.queue.finish()
	return r.summary, err
}

// A reading is one call of [Read].
type reading struct {
	options  *Options
	filter   ingest.Filter
	encoding encoding.Encoding

	queue     queue
	batch     batch
	summary   Summary
	delivered bool
	consumed  atomic.Int64
	// choices is the last note on the fields chosen, which like files do not repeat.
	choices string
}

func (o *Options) newReading() (*reading, error) {
	r := &reading{options: o}
	faults := []error{(*assemble.Mapping)(&o.Mapping).Validate(spell)}
	var err error
	if r.encoding, err = text.Encoding(o.Encoding); err != nil {
		faults = append(faults, fmt.Errorf("--encoding: %w", err))
	}
	switch {
	case o.Mapping.Filter == "":
	case o.CompileFilter == nil:
		faults = append(faults, errors.New("--filter: there is no CompileFilter in the options"))
	default:
		if r.filter, err = o.CompileFilter(o.Mapping.Filter); err != nil {
			faults = append(faults, fmt.Errorf("--filter: %w", err))
		}
	}
	if o.Lateness < 0 {
		faults = append(faults, errors.New("--lateness: must not be negative"))
	}
	if o.AllowedLateness < 0 {
		faults = append(faults, errors.New("--allowed-lateness: must not be negative"))
	}
	return r, errors.Join(faults...)
}

// spell names a setting of the mapping by its flag.
func spell(key string) string {
	if key == "attributes" {
		return "--attr"
	}
	return assemble.AsFlag(key)
}

// The sort's memory is shared with the rows that wait for their file to be settled.
func (r *reading) holdBudget() int { return cmp.Or(r.options.SortMemory, DefaultSortMemory) / 8 }
func (r *reading) sortBudget() int { return 7 * r.holdBudget() }

func (r *reading) deliver(ctx context.Context, edges []window.Edge, deliver func([]window.Edge) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if !r.delivered {
		r.summary.First, r.delivered = edges[0].Time, true
	}
	r.summary.Last = edges[len(edges)-1].Time
	return deliver(edges)
}

func (r *reading) progress() {
	if r.summary.Bytes = r.consumed.Load(); r.options.OnProgress != nil {
		r.options.OnProgress(r.summary)
	}
}

// totalSize also finds a wrong path before any time is spent on the others.
func totalSize(paths []string) (total int64, err error) {
	known := true
	for _, path := range paths {
		if path == stdinPath {
			known = false
			continue
		}
		info, err := os.Stat(path)
		if err != nil {
			return 0, openError(path, err)
		}
		if info.IsDir() {
			return 0, fmt.Errorf("%s is a folder; name the files in it, as in %s", path, filepath.Join(path, "*"))
		}
		total, known = total+info.Size(), known && info.Mode().IsRegular()
	}
	if !known {
		return 0, nil
	}
	return total, nil
}

// idPrefix leaves out the folder where it can, so that ids do not depend on where a command is run.
func idPrefix(paths []string, i int) string {
	if len(paths) == 1 {
		return ""
	}
	name := filepath.Base(paths[i])
	if slices.ContainsFunc(paths, func(other string) bool { return other != paths[i] && filepath.Base(other) == name }) {
		name = filepath.ToSlash(paths[i])
	}
	return name + ":"
}
