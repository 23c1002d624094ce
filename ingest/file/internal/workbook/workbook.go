// Package workbook turns a sheet of an Excel workbook into CSV, so that its title,
// header and rows are found as in any other table.
package workbook

import (
	"archive/zip"
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/weir/weir/ingest/internal/assemble"
)

// maxUnpackedBytes bounds what a workbook's archive may expand to.
const maxUnpackedBytes = 4 << 30

// A Sheet is an open sheet of a workbook.
type Sheet struct {
	// Name is the sheet's, and Others has those of the other visible ones.
	Name   string
	Others []string
	file   *excelize.File
	// epoch is the day that the workbook counts its dates from.
	epoch time.Time
}

// Open opens the named sheet, or the first visible one. Its error names any other kind of zip archive.
func Open(r *io.SectionReader, name string) (_ *Sheet, err error) {
	if err := checkArchive(r); err != nil {
		return nil, err
	}
	defer guard(&err)
	file, err := excelize.OpenReader(io.NewSectionReader(r, 0, r.Size()), excelize.Options{UnzipSizeLimit: maxUnpackedBytes})
	if err != nil {
		return nil, unreadable(err)
	}
	s := &Sheet{file: file, epoch: time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)}
	if properties, err := file.GetWorkbookProps(); err == nil && properties.Date1904 != nil && *properties.Date1904 {
		s.epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	}
	for _, sheet := range file.GetSheetList() {
		switch visible, _ := file.GetSheetVisible(sheet); {
		case s.Name == "" && (strings.EqualFold(sheet, name) || name == "" && visible):
			s.Name = sheet
		case visible:
			s.Others = append(s.Others, sheet)
		}
	}
	if s.Name == "" {
		s.Close()
		return nil, fmt.Errorf("there is no sheet %s. The sheets are %s", assemble.Quote(name), assemble.List(s.Others))
	}
	return s, nil
}

func checkArchive(r *io.SectionReader) error {
	archive, err := zip.NewReader(r, r.Size())
	if err != nil {
		return errors.New("this starts like a zip archive or an Excel workbook, but its end is missing")
	}
	has := func(name string) bool {
		return slices.ContainsFunc(archive.File, func(f *zip.File) bool { return f.Name == name })
	}
	switch {
	case has("xl/workbook.bin"):
		return errors.New("this is a binary Excel workbook; save it as .xlsx")
	case has("content.xml"):
		return errors.New("this is an OpenDocument file; save the sheet as .xlsx or CSV")
	case !has("xl/workbook.xml"):
		return errors.New("this is a zip archive; unpack it, or pipe it in through unzip -p")
	}
	return nil
}

// guard turns a panic of the library's on a broken workbook into an error.
func guard(err *error) {
	if cause := recover(); cause != nil {
		*err = unreadable(fmt.Errorf("%v", cause))
	}
}

func unreadable(cause error) error {
	return fmt.Errorf("the Excel workbook cannot be read: %s; save the sheet as CSV", cause.Error())
}

// Close removes the library's temporary files.
func (s *Sheet) Close() { s.file.Close() }

// WriteCSV writes a line for each row, so a line break in a cell becomes a space.
// Dates are written in ISO's order and numbers with all their digits, however the sheet shows them.
func (s *Sheet) WriteCSV(w io.Writer) (err error) {
	defer guard(&err)
	if err := s.replaceNumberFormats(); err != nil {
		return unreadable(err)
	}
	rows, err := s.file.Rows(s.Name)
	if err != nil {
		return unreadable(err)
	}
	defer rows.Close()
	out, width := bufio.NewWriter(w), 0
	var line []byte
	for rows.Next() {
		cells, err := rows.Columns()
		if err != nil {
			return unreadable(err)
		}
		line, width = line[:0], max(width, len(cells))
		for _, cell := range cells {
			line = append(s.appendCell(line, cell), ',')
		}
		line = append(line, strings.Repeat(",", width-len(cells))...) // a row leaves out its empty last cells
		if _, err := out.Write(append(line[:max(len(line)-1, 0)], '\n')); err != nil {
			return err
		}
	}
	if err := rows.Error(); err != nil {
		return unreadable(err)
	}
	return out.Flush()
}

var quoted = strings.NewReplacer(`"`, `""`, "\r\n", " ", "\n", " ", "\r", " ")

func (s *Sheet) appendCell(dst []byte, cell string) []byte {
	if serial, isDate := strings.CutPrefix(cell, dateMark); isDate {
		return s.appendDate(dst, serial)
	}
	if cell = strings.TrimSpace(cell); strings.ContainsAny(cell, ",\"\r\n") || strings.HasPrefix(cell, "#") && cell != "#N/A" || strings.HasPrefix(cell, "%") {
		return append(dst, `"`+quoted.Replace(cell)+`"`...)
	}
	return append(dst, cell...)
}

// appendDate spells a count of days. The library's own spelling would round it to the second.
func (s *Sheet) appendDate(dst []byte, serial string) []byte {
	days, err := strconv.ParseFloat(serial, 64)
	if err != nil {
		return append(dst, serial...)
	}
	moment := time.UnixMilli(s.epoch.UnixMilli() + int64(math.Round(days*float64(24*time.Hour/time.Millisecond)))).UTC()
	switch {
	case days < 1:
		return moment.AppendFormat(dst, "15:04:05.999")
	case days == math.Trunc(days):
		return moment.AppendFormat(dst, time.DateOnly)
	}
	return moment.AppendFormat(dst, "2006-01-02 15:04:05.999")
}

// dateMark is put before each date. XML cannot hold this character, so no other cell starts with it.
const dateMark = "\x01"

// replaceNumberFormats changes the styles so that dates come as dateMark and a count of days, and
// other numbers as stored. It keeps a format such as 00000, which gives an account number its
// zeros.
func (s *Sheet) replaceNumberFormats() error {
	layout := `"` + dateMark + `"0.000000000`
	dateStyle, err := s.file.NewStyle(&excelize.Style{CustomNumFmt: &layout})
	if err != nil {
		return err
	}
	codes := map[int]string{}
	for _, f := range s.file.Styles.NumFmts.NumFmt {
		codes[f.NumFmtID] = f.FormatCode
	}
	literals := regexp.MustCompile(`"[^"]*"|\[[^\]]*\]|[\\_*].|(?i:general)`)
	styles, none := s.file.Styles.CellXfs.Xf, -1
	for i, style := range styles {
		if style.NumFmtID == nil {
			continue
		}
		switch code, isCustom := codes[*style.NumFmtID]; {
		case isCustom && strings.ContainsAny(literals.ReplaceAllString(code, ""), "ydhsYDHS"), !isCustom && isBuiltInDate(*style.NumFmtID):
			styles[i].NumFmtID = styles[dateStyle].NumFmtID
		case len(code) < 2 || strings.Trim(code, "0") != "":
			styles[i].NumFmtID = &none
		}
	}
	return nil
}

func isBuiltInDate(id int) bool {
	return 14 <= id && id <= 22 || 27 <= id && id <= 36 || 45 <= id && id <= 47 || 50 <= id && id <= 58
}
