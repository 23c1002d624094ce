package file

import (
	"io"

	"github.com/weir/weir/ingest/file/internal/text"
	"github.com/weir/weir/ingest/file/internal/workbook"
	"github.com/weir/weir/ingest/internal/assemble"
)

func (s *source) readWorkbook(whole *io.SectionReader) error {
	sheet, err := workbook.Open(whole, s.options.Sheet)
	if err != nil {
		return s.errorf("%w", err)
	}
	if len(sheet.Others) > 0 && s.options.Sheet == "" {
		s.notef("reading the sheet %s; for one of %s, set --sheet", assemble.Quote(sheet.Name), assemble.List(sheet.Others))
	}
	csv, writer := io.Pipe()
	closed := make(chan struct{})
	go func() {
		defer close(closed)
		defer sheet.Close()
		writer.CloseWithError(sheet.WriteCSV(writer))
	}()
	defer func() {
		csv.Close()
		<-closed
	}()
	lines := text.NewScanner(csv, assemble.MaxRecordBytes)
	lines.TopUp(sampleBytes)
	m := s.options.Mapping
	m.Delimiter, m.Quote, s.unit = ",", "double", "row"
	return s.readTable(lines, m)
}
