package file

import (
	"errors"
	"io"

	"github.com/weir/weir/ingest/file/internal/columnar"
)

func (r *fileReader) readParquet(whole *io.SectionReader) error {
	file, err := columnar.Open(whole)
	if err != nil {
		return r.errorf("%w", err)
	}
	defer file.Close()
	if r.unit = "row"; len(r.options.Mapping.Each) > 0 {
		return r.readNestedParquet(file)
	}
	if err := r.newBuilder(r.options.Mapping, file.Header); err != nil {
		return err
	}
	columns, cells, err := r.bind(file.Header)
	if err != nil && len(file.Lists) > 0 {
		return errors.Join(err, r.errorf("for an edge from each element of a list, set %s", r.builder.Example("each", file.Lists[0])))
	}
	if err != nil {
		return err
	}
	file.Select(columns.Index)
	return r.readParquetRows(file, func() error { return file.Next(r.builder.Values) }, func(number int64) error {
		cells.Open(r.builder.Values)
		return r.row(number)
	})
}

// readNestedParquet reads rows as JSON, whose reader knows how to expand lists.
func (r *fileReader) readNestedParquet(file *columnar.File) error {
	j, err := r.newJSONFile(func() []byte { return nil })
	if err != nil {
		return err
	}
	var record []byte
	next := func() (err error) {
		record, err = file.NextJSON(record[:0])
		return err
	}
	return r.readParquetRows(file, next, func(number int64) error { return j.readRecord(number, record) })
}

func (r *fileReader) readParquetRows(file *columnar.File, next func() error, take func(number int64) error) error {
	for number := int64(1); ; number++ {
		err := next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return r.errorf("%w", err)
		}
		if r.regular != nil { // Reading is by column, so progress is reckoned from the rows.
			r.consumed.Store(r.before.Bytes + int64(float64(r.regular.Size())*float64(number)/float64(max(file.Rows, number))))
		}
		if err := take(number); err != nil {
			return err
		}
	}
}
