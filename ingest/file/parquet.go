package file

import (
	"errors"
	"io"

	"github.com/weir/weir/ingest/file/internal/columnar"
)

func (s *source) readParquet(whole *io.SectionReader) error {
	file, err := columnar.Open(whole)
	if err != nil {
		return s.errorf("%w", err)
	}
	defer file.Close()
	if s.unit = "row"; len(s.options.Mapping.Each) > 0 {
		return s.readNestedParquet(file)
	}
	if err := s.newBuilder(s.options.Mapping, file.Header); err != nil {
		return err
	}
	columns, cells, err := s.bind(file.Header)
	if err != nil && len(file.Lists) > 0 {
		return errors.Join(err, s.errorf("for an edge from each element of a list, set %s", s.builder.Example("each", file.Lists[0])))
	}
	if err != nil {
		return err
	}
	file.Select(columns.Index)
	return s.readParquetRows(file, func() error { return file.Next(s.builder.Values) }, func(number int64) error {
		cells.Open(s.builder.Values)
		return s.row(number)
	})
}

// readNestedParquet reads rows as JSON, whose reader knows how to expand lists.
func (s *source) readNestedParquet(file *columnar.File) error {
	j, err := s.newJSONFile(func() []byte { return nil })
	if err != nil {
		return err
	}
	var record []byte
	next := func() (err error) {
		record, err = file.NextJSON(record[:0])
		return err
	}
	return s.readParquetRows(file, next, func(number int64) error { return j.readRecord(number, record) })
}

func (s *source) readParquetRows(file *columnar.File, next func() error, take func(number int64) error) error {
	for number := int64(1); ; number++ {
		err := next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return s.errorf("%w", err)
		}
		if s.regular != nil { // Reading is by column, so progress is reckoned from the rows.
			s.consumed.Store(s.before.Bytes + int64(float64(s.regular.Size())*float64(number)/float64(max(file.Rows, number))))
		}
		if err := take(number); err != nil {
			return err
		}
	}
}
