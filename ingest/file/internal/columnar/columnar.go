// Package columnar reads the rows of a Parquet file as the values of fields.
//
// Only the selected columns are read, a page at a time. A nested field is known
// by its dotted path. Lists and maps are left out, unless whole rows are read as JSON.
package columnar

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/weir/weir/ingest/internal/assemble"
)

const bufferValues = 1024

// A File is an open Parquet file.
type File struct {
	// Header names the columns.
	Header []string
	// Lists names the top-level fields that hold lists.
	Lists []string
	Rows  int64

	leaves []parquet.LeafColumn // parallel to Header
	groups []parquet.RowGroup   // those not yet begun
	group  parquet.RowGroup
	left   int64 // rows of the current group
	// cursors has one for each selected value, or nil where there is no column.
	cursors []*cursor
	scratch []byte
	// rows and row serve NextJSON.
	rows parquet.Rows
	row  [1]parquet.Row
}

type cursor struct {
	leaf    parquet.LeafColumn
	convert converter
	reader  parquet.ColumnChunkValueReader
	buffer  [bufferValues]parquet.Value
	unread  []parquet.Value
}

// Open reads a file's index.
func Open(r *io.SectionReader) (f *File, err error) {
	defer guard(&err)
	file, err := parquet.OpenFile(r, r.Size(), parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
	if err != nil {
		return nil, damaged(err)
	}
	if err := checkCodecs(file.Metadata()); err != nil {
		return nil, err
	}
	f = &File{Rows: file.NumRows(), groups: file.RowGroups()}
	for _, path := range file.Schema().Columns() {
		if leaf, ok := file.Schema().Lookup(path...); ok && leaf.MaxRepetitionLevel == 0 {
			f.Header, f.leaves = append(f.Header, strings.Join(path, ".")), append(f.leaves, leaf)
		} else if !slices.Contains(f.Lists, path[0]) {
			f.Lists = append(f.Lists, path[0])
		}
	}
	return f, nil
}

// checkCodecs refuses the compressions that the library lacks, which it would report as damage.
func checkCodecs(metadata *format.FileMetaData) error {
	for _, group := range metadata.RowGroups {
		for _, column := range group.Columns {
			if codec := column.MetaData.Codec; codec == format.Lz4 || codec == format.LZO {
				return fmt.Errorf("the Parquet file is compressed with Hadoop's %s, which cannot be read; write it again with Snappy, zstd or LZ4_RAW, as pyarrow can", codec)
			}
		}
	}
	return nil
}

// guard turns the library's panic on a damaged file into an error.
func guard(err *error) {
	if cause := recover(); cause != nil {
		*err = damaged(fmt.Errorf("%v", cause))
	}
}

func damaged(cause error) error {
	// The cause is not wrapped, since it may be io.EOF.
	return fmt.Errorf("the Parquet file is damaged, cut short or encrypted: %s", cause.Error())
}

// Select gives the index in Header of each value that Next is to fill, or [assemble.NoColumn].
func (f *File) Select(columns []int) {
	f.cursors = make([]*cursor, len(columns))
	for i, column := range columns {
		if column != assemble.NoColumn {
			f.cursors[i] = &cursor{leaf: f.leaves[column], convert: converterOf(f.leaves[column].Node.Type())}
		}
	}
}

// Next fills values from the next row, or returns io.EOF. They are valid until the next call.
func (f *File) Next(values []assemble.Value) (err error) {
	defer guard(&err)
	for f.left <= 0 {
		if len(f.groups) == 0 {
			return io.EOF
		}
		f.beginGroup()
	}
	f.left--
	f.scratch = f.scratch[:0]
	for i, c := range f.cursors {
		if values[i] = (assemble.Value{}); c == nil {
			continue
		}
		v, err := c.next()
		if err != nil {
			return damaged(err)
		}
		if !v.IsNull() {
			start := len(f.scratch)
			f.scratch, values[i].Kind = c.convert(f.scratch, v)
			values[i].Text = assemble.View(f.scratch[start:])
		}
	}
	return nil
}

func (f *File) beginGroup() {
	f.Close()
	f.group, f.groups, f.left = f.groups[0], f.groups[1:], f.groups[0].NumRows()
	for _, c := range f.cursors {
		if c != nil {
			c.reader, c.unread = parquet.NewColumnChunkValueReader(f.group.ColumnChunks()[c.leaf.ColumnIndex]), nil
		}
	}
}

func (c *cursor) next() (parquet.Value, error) {
	if len(c.unread) == 0 {
		n, err := c.reader.ReadValues(c.buffer[:])
		if n == 0 || err != nil && !errors.Is(err, io.EOF) {
			return parquet.Value{}, fmt.Errorf("column %s ends too soon: %w", assemble.Quote(strings.Join(c.leaf.Path, ".")), err)
		}
		c.unread = c.buffer[:n]
	}
	v := c.unread[0]
	c.unread = c.unread[1:]
	return v, nil
}

// Close releases the pages in use.
func (f *File) Close() {
	if f.rows != nil {
		_ = f.rows.Close() // it only returns buffers to a pool
		f.rows = nil
	}
	for _, c := range f.cursors {
		if c != nil && c.reader != nil {
			_ = c.reader.Close() // it only returns buffers to a pool
			c.reader = nil
		}
	}
}
