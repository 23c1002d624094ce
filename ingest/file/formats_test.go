package file_test

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress/uncompressed"
	"github.com/parquet-go/parquet-go/format"
	"github.com/xuri/excelize/v2"

	"github.com/weir/weir/ingest"
	"github.com/weir/weir/ingest/file"
)

func workbookOf(t *testing.T, date1904 bool) string {
	book := excelize.NewFile()
	style := func(column string, s excelize.Style) error {
		id, err := book.NewStyle(&s)
		return errors.Join(err, book.SetCellStyle("Sheet1", column+"4", column+"6", id))
	}
	_, err := book.NewSheet("Fees")
	first, second := time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC), time.Date(2026, 3, 25, 0, 0, 0, 0, time.UTC)
	err = errors.Join(err, book.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &date1904}),
		book.SetSheetRow("Sheet1", "A1", &[]any{"Payments, March"}),
		book.SetSheetRow("Sheet1", "A3", &[]any{"From", "To", "Date", "Time", "Amount", "Settled", "Memo"}),
		book.SetSheetRow("Sheet1", "A4", &[]any{"Zoë", 7, first, 0.395833333333333, 1200.5, first.Add(time.Hour - time.Second/4), "two\nlines, \"quoted\""}),
		book.SetSheetRow("Sheet1", "A6", &[]any{"#9", 481012587700840, second, 0.875, 0.1 + 0.2}),
		book.SetSheetRow("Fees", "A1", &[]any{"src", "dst", "time"}), book.SetSheetRow("Fees", "A2", &[]any{"x", "y", 1772357400}),
		style("B", excelize.Style{CustomNumFmt: new("000")}), style("C", excelize.Style{NumFmt: 14}), style("D", excelize.Style{NumFmt: 20}),
		style("E", excelize.Style{CustomNumFmt: new(`#,##0 "days";[Red]-0`)}), style("F", excelize.Style{CustomNumFmt: new("d. mmm")}))
	content, writeErr := book.WriteToBuffer()
	if err = errors.Join(err, writeErr); err != nil {
		t.Fatal(err)
	}
	return content.String()
}

func TestWorkbook(t *testing.T) {
	want := []string{
		`Zoë>007 2026-03-01T09:30:00Z amount=1200.5 settled=2026-03-01 00:59:59.75 memo=two lines, "quoted"`,
		"#9>481012587700840 2026-03-25T21:00:00Z amount=0.3",
	}
	for _, date1904 := range []bool{false, true} {
		r := read(t, workbookOf(t, date1904), file.Options{Attributes: []string{"amount", "settled", "memo"}, Strict: true})
		if diff := cmp.Diff(want, r.edges); diff != "" || r.err != nil || !slices.Equal(r.ids, []string{"4", "6"}) || !strings.Contains(r.notes[0], `"Fees", set --sheet`) {
			t.Errorf("%v, with the ids %q and the notes %q\n%s", r.err, r.ids, r.notes, diff)
		}
	}
	path := write(t, "book.xlsx", workbookOf(t, false))
	if r := readPaths(t, file.Options{Sheet: "fees"}, path); !slices.Equal(r.edges, []string{"x>y 2026-03-01T09:30:00Z"}) {
		t.Errorf("the second sheet gives %+v", r)
	}
	if r := readPaths(t, file.Options{Sheet: "April"}, path); !strings.Contains(fmt.Sprint(r.err), `The sheets are "Sheet1", "Fees"`) {
		t.Errorf("got %v", r.err)
	}
}

func parquetOf[Row any](t *testing.T, rows []Row, options ...parquet.WriterOption) string {
	var content bytes.Buffer
	if err := parquet.Write(&content, rows, options...); err != nil {
		t.Fatal(err)
	}
	return content.String()
}

func TestListsInParquet(t *testing.T) {
	type output struct {
		To    []string `parquet:"addresses,list"`
		Value *int64   `parquet:"value,optional"`
	}
	type transaction struct {
		Time    time.Time `parquet:"time,timestamp(millisecond)"`
		From    []string  `parquet:"from"`
		Outputs []output  `parquet:"outputs,list"`
	}
	at := time.Unix(1772357400, 0)
	content := parquetOf(t, []transaction{
		{at, []string{"a"}, []output{{[]string{"b", "c"}, new(int64(5))}, {nil, new(int64(6))}, {[]string{"d"}, nil}}},
		{at, []string{"a"}, nil},
		{at, []string{"e", "f"}, []output{{[]string{"g"}, new(int64(7))}}},
	})
	m := ingest.Mapping{Dst: "outputs.addresses", Each: []string{"from", "outputs.addresses"}}
	r := read(t, content, file.Options{Mapping: m, Attributes: []string{"value"}, Strict: true})
	want := "a>b value=5,a>c value=5,a>d,e>g value=7,f>g value=7"
	if got := strings.ReplaceAll(strings.Join(r.edges, ","), " 2026-03-01T09:30:00Z", ""); got != want || strings.Join(r.ids, " ") != "1#1 1#2 1#3 3#1 3#2" {
		t.Errorf("got %s with the ids %q (%v)", got, r.ids, r.err)
	}
	if r = read(t, content, file.Options{}); !strings.Contains(fmt.Sprint(r.err), "set --each from") {
		t.Errorf("without each, got %v", r.err)
	}
}

// hadoopLZ4 only claims to be that codec.
type hadoopLZ4 struct{ uncompressed.Codec }

func (*hadoopLZ4) CompressionCodec() format.CompressionCodec { return format.Lz4 }

func zipOf(name string) string {
	var content bytes.Buffer
	archive := zip.NewWriter(&content)
	_, _ = archive.Create(name)
	archive.Close()
	return content.String()
}

func TestOtherFormatsAreNamed(t *testing.T) {
	type edge struct{ Src, Dst, Time int64 }
	for content, want := range map[string]string{
		parquetOf(t, []edge{{1, 2, 3}}, parquet.Compression(&hadoopLZ4{})): "Hadoop's LZ4",

		"ORC\x08\x00\x01":                              "an ORC file",
		"ARROW1\x00\x00":                               "Arrow",
		"SQLite format 3\x00":                          "SQLite",
		"%PDF-1.7\n":                                   "PDF",
		"\ufeff<?xml version=\"1.0\"?>\n<a/>":          "is XML",
		"-- payments\nINSERT INTO t VALUES (1,2,3);\n": "is SQL",
		"<Document>\n  <Entry>a, b, c</Entry>\n":       "is XML",
		"<html><table>":                                "is HTML",
		"{'src': 1, 'dst': 2, 'time': 3}":              "Python",
		gzipped("Obj\x01\x04"):                         "Avro",
		zipOf("edges.csv"):                             "unzip -p",
		zipOf("content.xml"):                           "OpenDocument",
		strings.Repeat("title\n", 100) + row1:          "at most 99 may stand above the header",
	} {
		if r := read(t, content, file.Options{}); !strings.Contains(fmt.Sprint(r.err), want) || strings.Contains(fmt.Sprint(r.err), "damaged") {
			t.Errorf("%.30q gives %v, want %s", content, r.err, want)
		}
	}
}

func TestAFolderOfPartitions(t *testing.T) {
	root := t.TempDir()
	for name, content := range map[string]string{
		"kind=wire/desk=A%2FB/part-0": "a b 1772357400\n", "kind=card/part-0": "src,dst,time,kind\nc,d,1772357401,own\n",
		"kind=card/part-1": "src,dst,time\n", "_SUCCESS": "", ".tmp/part-0": "junk", "kind=wire/desk=__HIVE_DEFAULT_PARTITION__/part-9": "e f 1772357402\n",
	} {
		path := filepath.Join(root, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(content), 0o600)); err != nil {
			t.Fatal(err)
		}
	}
	r := readPaths(t, file.Options{Attributes: []string{"kind"}, Keep: []string{"desk"}}, root)
	want := []string{"a>b 2026-03-01T09:30:00Z kind=wire desk=A/B", "c>d 2026-03-01T09:30:01Z kind=own", "e>f 2026-03-01T09:30:02Z kind=wire"}
	if diff := cmp.Diff(want, r.edges); diff != "" || r.err != nil {
		t.Errorf("%v\n%s", r.err, diff)
	}
}

func TestAWholeExportUnderOneField(t *testing.T) {
	const edges = ingest.MaxRecordEdges + 20_000
	content := `{"count":1,"results":[` + strings.Repeat(`{"src":"a","dst":"b","ts":1772357400},`, edges) + `{}]}`
	r := read(t, content, file.Options{Mapping: ingest.Mapping{Each: []string{"results"}}})
	if len(r.edges) != edges || len(r.badRows) != 1 || r.ids[edges-1] != fmt.Sprint("1#", edges) {
		t.Errorf("got %d edges and the bad rows %q (%v)", len(r.edges), r.badRows, r.err)
	}
	if r = read(t, content, file.Options{}); !strings.Contains(fmt.Sprint(r.err), "set --each") {
		t.Errorf("without each, got %v", r.err)
	}
}

func TestAWarningFarIntoAFileIsGivenOnce(t *testing.T) {
	rows := strings.Repeat("acc-1,acc-2,1772357401\n", 40_000)
	for _, workers := range []int{1, 2} {
		r := read(t, "src,dst,time\n"+rows+"acc-1,N/A,1772357401\n"+rows+"N/A,acc-1,1772357401\n", file.Options{Workers: workers})
		if len(r.notes) != 1 || !strings.Contains(r.notes[0], "--ignore-node N/A") || len(r.edges) != 80_002 {
			t.Errorf("%d workers give %d edges and the notes %q", workers, len(r.edges), r.notes)
		}
	}
}
