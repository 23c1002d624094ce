package file

import (
	"errors"
	"io"

	"github.com/weir/weir/ingest/file/internal/columnar"
	"github.com/weir/weir/ingest/file/internal/spill"
)

func (s *source) readParquet(input io.Reader) error {
	whole := s.regular
	if whole == nil { // The index is at the end, so a stream has to be stored.
		stored, err := spill.NewTempFile()
		if err != nil {
			return err
		}
		defer stored.Discard()
		size, err := io.Copy(stored, input)
		if err != nil {
			return s.readError(err)
		}
		whole = io.NewSectionReader(stored, 0, size)
	}
	file, err := columnar.Open(whole)
	if err != nil {
		return s.errorf("%w", err)
	}
	defer file.Close()
	if err := s.newBuilder(s.options.Mapping, file.Header); err != nil {
		return err
	}
	columns, err := s.bind(file.Header)
	if err != nil {
		return err
	}
	s.unit = "row"
	return s.readParquetRows(file, columns)
}

func (s *source) readParquetRows(file *columnar.File, columns []int) error {
	file.Select(columns)
	for number := int64(1); ; number++ {
		err := file.Next(s.builder.Values)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return s.errorf("%w", err)
		}
		if s.regular != nil { // Reading is by column, so progress is reckoned from the rows.
			s.consumed.Store(s.before.Bytes + int64(float64(s.regular.Size())*float64(number)/float64(max(file.Rows, number))))
		}
		if err := s.row(number); err != nil {
			return err
		}
	}
}
