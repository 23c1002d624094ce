// Package file reads edges from files, and delivers them in time order.
//
// Call [Read]. Of its [Options], most programs need only Mapping and Attributes.
//
// A file's format is told by its content: delimited text, an edge list, JSON Lines,
// a JSON array, Parquet or an Excel workbook, plain or compressed, in any common
// encoding. Where it could be read in two ways, reading fails with a message that
// names the flag of the weir command that settles it. A row that cannot be read is
// reported and skipped.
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
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/text/encoding"

	"github.com/weir/weir/ingest"
	"github.com/weir/weir/ingest/file/internal/text"
	"github.com/weir/weir/ingest/internal/assemble"
	"github.com/weir/weir/ingest/internal/inspect"
	"github.com/weir/weir/window"
)

// DefaultSortMemory is the sort's budget in bytes, if [Options] sets none.
const DefaultSortMemory = 256 << 20

// Options says how files are read. The zero value sorts edges with no attributes.
type Options struct {
	// Mapping's Format and KeyFormat are for topics, and are not looked at.
	Mapping ingest.Mapping
	// Attributes names the attributes that edges get. It is an error if a header
	// lacks one, and a note if no JSON record has it.
	Attributes []string
	// Keep names further attributes, which a file may lack.
	Keep []string
	// AllFields makes every column, or field of a JSON record, an attribute too.
	AllFields bool
	// CompileFilter is needed if the mapping has a filter.
	CompileFilter func(condition string) (ingest.Filter, error)
	// Topic, if set, is the value of the fields topic and kafka.topic where a file lacks them.
	Topic string
	// Encoding names the encoding of text that has no byte-order mark.
	Encoding string
	// Sheet names the sheet of an Excel workbook. The default is its first visible one.
	Sheet string
	// Needs lets the reading warn of input that the rules cannot match.
	Needs ingest.RuleNeeds
	// Stdin is read for the path "-". The default is os.Stdin.
	Stdin io.Reader

	// Stream delivers edges while the input is read, instead of sorting it. An
	// edge is held until one at least Lateness newer is seen, and is a bad row if
	// a newer one has been delivered.
	Stream   bool
	Lateness time.Duration
	// OnLate, if set, takes the streamed edges that come too late for deliver, but are at most
	// AllowedLateness older than the newest one delivered. They come in batches, in input order,
	// and are valid until it returns. A batch is sent when the input stalls or ends, and before
	// delivery gets more than 5/4 of AllowedLateness past its oldest edge.
	OnLate          func(edges []window.Edge) error
	AllowedLateness time.Duration
	// SortMemory is the most bytes that the sort holds. The rest goes to a temporary file.
	SortMemory int
	// Workers is the most goroutines that parse text for the sort; 0 is 1. It does not
	// change the result. With more than one, the filter must be safe for concurrent use.
	Workers int
	// Overlap, if set, has edges delivered while the input is still being read. It
	// cannot be combined with AllFields.
	Overlap *Overlap
	// Select, if set, picks the edges to deliver, which saves sorting and matching the rest. Those
	// are still checked and counted. Read then drops repeated edges itself, since the caller might
	// not have seen the first copy. Select must be safe for concurrent use, and cannot be combined
	// with OnLate.
	Select func(*window.Edge) bool

	// Strict makes the first bad row an error.
	Strict bool
	// OnBadRow is told of each row that is skipped, OnNote of each choice made and
	// each doubt, and OnProgress of every few thousand rows. Any may be nil.
	OnBadRow   func(*BadRow)
	OnNote     func(string)
	OnProgress func(Summary)
}

// An Overlap lets [Read] deliver edges on the guess that the input is in time order, as
// most exports are, so that reading and matching run side by side. The caller must keep
// the results to itself until the guess is decided.
//
// OnBadRow, OnNote and OnProgress are then called concurrently with deliver.
type Overlap struct {
	// Decide is called once, concurrently with deliver, which may wait for it. It gets false if the
	// input is out of order or cannot be read. All results so far must then be discarded.
	Decide func(inOrder bool)
	// Restart is called after the last batch to discard. Delivery then starts again, from the sorted input.
	Restart func()
}

// Validate returns the faults of the options, joined. It reads no file.
func (o *Options) Validate() error {
	_, err := o.newInput()
	return err
}

// A BadRow is a row that is not an edge, though it should be.
type BadRow struct {
	// Place is like payments.csv:17, or payments.json, record 17 where lines do not count.
	Place string
	Err   error
	// ID is the id that its edge would have had, or "" if the row cannot be read that far.
	ID string
}

func (b *BadRow) Error() string { return b.Place + ": " + b.Err.Error() }
func (b *BadRow) Unwrap() error { return b.Err }

// A Summary counts what has been read.
type Summary struct {
	// Edges, BadRows and Skipped add up to the rows read. A row is skipped if the
	// filter leaves it out, if it has an ignored node, or if it is a change event that
	// adds no edge. Each edge of a record that holds several is a row.
	Edges, BadRows, Skipped int64
	// Bytes is how much of the files has been read, and Size is their total, or 0 if that is unknown.
	Bytes, Size int64
	// First and Last are the times of the oldest and the newest edge. They are set at the end.
	First, Last int64
	// Unused counts the edges that [Options.Select] left out. Repeats, which is set at the end,
	// counts the repeated edges that Read dropped because Select is set. Both are part of Edges.
	Unused, Repeats int64
}

// Read passes the edges of the files to deliver, in log order: by time, then by
// file, then by row. A batch is valid only until deliver returns. A folder
// stands for the files below it.
//
// An edge with no id gets its line number, or its number among the records of a
// JSON array or a Parquet file. If there are several files, the file's name and
// a colon come first. A file with no usable row is an error.
func Read(ctx context.Context, paths []string, o Options, deliver func(batch []window.Edge) error) (Summary, error) {
	in, err := o.newInput()
	if err != nil {
		return Summary{}, err
	}
	files, size, err := listFiles(paths)
	if err != nil {
		return Summary{}, err
	}
	in.summary.Size = size
	in.inspector = inspect.New(inspect.Options{Chains: o.Needs.Chains, DistinctTimes: o.Needs.DistinctTimes, Live: o.Stream && size == 0, Sources: len(files)})
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	out := &output{ctx: ctx, codec: in.codec, deliver: deliver, dropsRepeats: o.Select != nil}
	if o.Stream {
		in.orderer = newStreamer(&o, out)
	} else {
		in.orderer = newSorter(in.sortBudget(), o.Overlap, out)
	}
	defer in.orderer.close()
	switch {
	case o.Overlap != nil:
		err = out.deliverWhile(func() error {
			defer in.orderer.close() // a delivery may be waiting for its decision
			return in.readAll(ctx, files, in.orderer.finish)
		}, stop)
	case o.Workers > 1 && !o.Stream:
		err = in.readAll(ctx, files, func() error { return out.deliverWhile(in.orderer.finish, stop) })
	default:
		err = in.readAll(ctx, files, in.orderer.finish)
	}
	in.summary.First, in.summary.Last, in.summary.Repeats = out.first, out.last, out.repeats
	return in.summary, err
}

func (in *input) readAll(ctx context.Context, files []inputFile, finish func() error) error {
	for i, f := range files {
		err := in.readFile(ctx, f)
		isEmptyPart := errors.Is(err, errNoRows) && f.inFolder && (i < len(files)-1 || in.summary.Edges > 0)
		if err != nil && !isEmptyPart {
			return err
		}
		in.progress()
	}
	return finish()
}

// An input is all the files of one call of [Read]. A [fileReader] turns the rows of each
// into packed edges, the orderer puts those in time order, and an [output] delivers them.
type input struct {
	options   *Options
	filter    assemble.Filter
	encoding  encoding.Encoding
	inspector *inspect.Inspector

	codec    *codec
	orderer  orderer
	summary  Summary
	consumed atomic.Int64
	// choices is the last note on which fields were chosen, so that similar files do not repeat it.
	choices string
}

func (o *Options) newInput() (*input, error) {
	in := &input{options: o, codec: newCodec(slices.Concat(o.Attributes, o.Keep))}
	faults := []error{(*assemble.Mapping)(&o.Mapping).Validate(assemble.AsFlag)}
	var err error
	if in.encoding, err = text.Encoding(o.Encoding); err != nil {
		faults = append(faults, fmt.Errorf("--encoding: %w", err))
	}
	if in.filter, err = assemble.CompileFilter(o.Mapping.Filter, assemble.AsFlag, o.CompileFilter); err != nil {
		faults = append(faults, err)
	}
	if o.Select != nil && o.OnLate != nil || o.Overlap != nil && o.AllFields {
		faults = append(faults, errors.New("the options have both Select and OnLate, or both Overlap and AllFields"))
	}
	if o.Lateness < 0 {
		faults = append(faults, errors.New("--lateness: must not be negative"))
	}
	if o.AllowedLateness < 0 {
		faults = append(faults, errors.New("--allowed-lateness: must not be negative"))
	}
	return in, errors.Join(faults...)
}

// An eighth of the sort's memory is for rows that wait until their file shows how to read a date or a number.
func (in *input) holdBudget() int { return cmp.Or(in.options.SortMemory, DefaultSortMemory) / 8 }
func (in *input) sortBudget() int { return 7 * in.holdBudget() }

func (in *input) progress() {
	if in.summary.Bytes = in.consumed.Load(); in.options.OnProgress != nil {
		in.options.OnProgress(in.summary)
	}
}
