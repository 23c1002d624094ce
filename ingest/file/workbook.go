package file

import (
	"io"

	"github.com/weir/weir/ingest/file/internal/text"
	"github.com/weir/weir/ingest/file/internal/workbook"
	"github.com/weir/weir/ingest/internal/assemble"
)

func (r *fileReader) readWorkbook(whole *io.SectionReader) error {
	sheet, err := workbook.Open(whole, r.options.Sheet)
	if err != nil {
		return r.errorf("%w", err)
	}
	if len(sheet.Others) > 0 && r.options.Sheet == "" {
		r.notef("reading the sheet %s; for one of %s, set --sheet", assemble.Quote(sheet.Name), assemble.List(sheet.Others))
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
	m := r.options.Mapping
	m.Delimiter, m.Quote, r.unit = ",", "double", "row"
	return r.readTable(lines, m)
}
