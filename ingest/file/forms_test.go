package file_test

import (
	"bytes"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/google/go-cmp/cmp"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/weir/weir/ingest"
	"github.com/weir/weir/ingest/file"
)

const (
	header    = "from,to,time,amount\n"
	row1      = "Zoë,007,2026-03-01T09:30:00Z,1200.50\n"
	row2      = "007,4810125877008405952,2026-03-25T21:00:00Z,7.25\n"
	cleanCSV  = header + row1 + row2
	record1   = `{"from":"Zoë","to":"007","time":"2026-03-01T09:30:00Z","amount":1200.50}`
	record2   = `{"from":"007","to":4810125877008405952,"time":1774472400,"amount":"7.25"}`
	cleanJSON = record1 + "\n" + record2 + "\n"
)

var (
	withAmount = file.Options{Attributes: []string{"amount"}}
	cleanEdges = []string{"Zoë>007 2026-03-01T09:30:00Z amount=1200.50", "007>4810125877008405952 2026-03-25T21:00:00Z amount=7.25"}
)

func encoded(e encoding.Encoding, text string) string {
	out, err := e.NewEncoder().String(text)
	if err != nil {
		panic(err)
	}
	return out
}

func packed[W io.WriteCloser](newWriter func(io.Writer) W, text string) string {
	var out bytes.Buffer
	w := newWriter(&out)
	_, _ = io.WriteString(w, text)
	w.Close()
	return out.String()
}

func gzipped(text string) string { return packed(gzip.NewWriter, text) }

func zstandard(text string) string {
	return packed(func(w io.Writer) *zstd.Encoder { e, _ := zstd.NewWriter(w); return e }, text)
}

func ordinaryForms(t testing.TB) map[string]string {
	replace := func(text string, pairs ...string) string { return strings.NewReplacer(pairs...).Replace(text) }
	pretty := replace(cleanJSON, "{", "{\n  ", `,"`, ",\n  \"", "}", "\n}")
	return map[string]string{
		"clean":             cleanCSV,
		"unsorted":          header + row2 + row1,
		"tabs":              replace(cleanCSV, ",", "\t"),
		"pipes":             replace(cleanCSV, ",", "|"),
		"semicolons":        replace(cleanCSV, ",", ";", "1200.50", "1.200,50", "7.25", "7,25"),
		"blanks":            replace(cleanCSV, ",", " \t ", "\n", " \n  "),
		"stated separator":  "sep=^\n" + replace(cleanCSV, ",", "^"),
		"padded cells":      replace(cleanCSV, ",", " ,\u00a0", "\n", " \n"),
		"all quoted":        `"` + strings.TrimSuffix(replace(cleanCSV, ",", `", "`, "\n", "\"\n\""), `"`),
		"single quotes":     header + "'" + strings.TrimSuffix(replace(row1+row2, ",", "','", "\n", "'\n'"), "'"),
		"Hive":              replace(header+row1+row2, ",", "\x01"),
		"Zeek":              "#separator \\x09\n#fields\t" + replace(header, ",", "\t") + "#types\taddr\taddr\ttime\tcount\n" + replace(row1+row2, ",", "\t") + "#close\t2026-03-26\n",
		"web server log":    "#Version: 1.0\n#Fields: " + replace(cleanCSV, ",", " "),
		"a header like ORC": "ORCID," + header + "1," + row1 + "2," + row2,
		"formula cells":     replace(cleanCSV, "007", `="007"`),
		"CRLF":              replace(cleanCSV, "\n", "\r\n"),
		"CR":                replace(cleanCSV, "\n", "\r"),
		"CR CR LF":          replace(cleanCSV, "\n", "\r\r\n"),
		"no last line end":  strings.TrimSpace(cleanCSV),
		"NUL padding":       replace(cleanCSV, "Zoë", "Zoë\x00\x00"),
		"DOS end":           cleanCSV + "\x1a",
		"UTF-8 mark":        "\ufeff" + cleanCSV,
		"UTF-16LE":          encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), replace(cleanCSV, ",", "\t", "\n", "\r\n")),
		"UTF-16BE":          encoded(unicode.UTF16(unicode.BigEndian, unicode.UseBOM), cleanCSV),
		"UTF-16, no mark":   encoded(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), cleanCSV),
		"UTF-32":            encoded(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), cleanCSV),
		"Windows-1252":      encoded(charmap.Windows1252, cleanCSV),
		"gzip":              gzipped(cleanCSV),
		"gzip members":      gzipped(header+row1) + gzipped(row2),
		"zstd":              zstandard(cleanCSV),
		"bzip2":             sample(t, "clean.csv.bz2"),
		"zstd in gzip":      gzipped(zstandard(cleanJSON)),
		"comments":          "# from, to and time, of \"March\n" + header + "% a, b, c, d\n" + row1 + "#end\n" + row2 + "// done\n",
		"header in comment": "# Directed graph\n# FromNodeId\tToNodeId\tTimestamp\tAmount\n" + replace(row1+row2, ",", "\t"),
		"blank rows":        "\n \n" + header + ",,,\n" + row1 + "\n\t\n" + row2 + ",,,\n\n",
		"title":             "Payments, all accounts\nExported,2026-04-01,by,finance\n,,,\n" + cleanCSV,
		"header case":       " From , TO,Time ,AMOUNT\n" + row1 + row2,
		"other names":       "Sender Account,beneficiary_id,createdAt,amount\n" + row1 + row2,
		"empty columns":     replace(cleanCSV, "\n", ",,\n"),
		"trailing commas":   header + replace(row1+row2, "\n", ",\n"),
		"left-out cells":    replace(header, "\n", ",memo\n") + row1 + row2,
		"index column":      "," + header + "0," + row1 + "1," + row2,
		"# column":          "#," + header + "#1," + row1 + "#2," + row2,
		"joined exports":    header + row1 + "\ufeff" + header + row2,
		"quoted lines":      "memo," + header + "\"two\n\n# lines, \"\"quoted\"\"\"," + row1 + `"a \"b\" c",` + row2,
		"inch marks":        "memo," + header + `5" disk,` + row1 + `"",` + row2,
		"very long cell":    "memo," + header + strings.Repeat("f", 1<<20) + "," + row1 + "," + row2,
		"amounts":           replace(cleanCSV, "1200.50", `"$1,200.50"`, "7.25", "7.25 EUR"),
		"US dates":          replace(cleanCSV, "2026-03-01T09:30:00Z", "3/1/26 9:30 AM", "2026-03-25T21:00:00Z", "3/25/26 9:00 PM"),
		"European dates":    replace(cleanCSV, "2026-03-01T09:30:00Z", "01.03.2026 09:30", "2026-03-25T21:00:00Z", "25.03.2026 21:00"),
		"date and time":     replace(cleanCSV, "time", "Date,Time", "T09", ",9", "T21", ",21"),

		"JSON Lines":        cleanJSON,
		"JSON, untidy":      "\ufeff// payments\r\n\r\n " + record1 + ",\r\n\r\n\ufeff" + record2,
		"JSON, UTF-16":      encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), cleanJSON),
		"JSON array":        "[" + record1 + "," + record2 + "]",
		"JSON long array":   "[" + record1 + "," + strings.Repeat(" ", 5<<20) + record2 + "]",
		"JSON array lines":  "[\n" + record1 + ",\n" + record2 + "\n]\n",
		"JSON two arrays":   "[" + record1 + "]\n[" + record2 + "]\n",
		"JSON run together": record1 + record2,
		"JSON pretty":       pretty,
		"JSON brackets":     "[" + replace(record1, "{", `{"memo":"]}\"\\",`) + "," + record2 + "]",
	}
}

func TestOrdinaryFormsReadAsTheCleanFile(t *testing.T) {
	for name, content := range ordinaryForms(t) {
		t.Run(name, func(t *testing.T) {
			results := map[string]result{"file": readPaths(t, withAmount, write(t, "edges", content))}
			if len(content) < 1000 {
				trickle := withAmount
				trickle.Stdin = iotest.OneByteReader(strings.NewReader(content))
				results["trickle"] = readPaths(t, trickle, "-")
			}
			for way, r := range results {
				if diff := cmp.Diff(cleanEdges, r.edges); diff != "" || r.err != nil || r.badRows != nil {
					t.Errorf("as a %s: %v %q\n%s", way, r.err, r.badRows, diff)
				}
			}
		})
	}
}

// Each of these has the awkwardness of a public data set, in rows of our own.
func TestAwkwardExports(t *testing.T) {
	type m = ingest.Mapping
	for name, c := range map[string]struct {
		content    string
		mapping    m
		attributes string
		want       []string
	}{
		"SNAP: unsorted, with ties, repeats and loops": {"5 6 20\n1 2 10\n3 3 10\n1 2 10\n", m{}, "",
			[]string{"1>2 1970-01-01T00:00:10Z", "3>3 1970-01-01T00:00:10Z", "1>2 1970-01-01T00:00:10Z", "5>6 1970-01-01T00:00:20Z"}},
		"no header, decimal seconds": {"6,2,-4,1772357400.12345\n", m{Time: "4", Attributes: map[string]string{"rating": "3"}}, "rating",
			[]string{"6>2 2026-03-01T09:30:00.12345Z rating=-4"}},
		"KONECT": {"% asym positive\n% 2 3 3\n1 2\t5\t1772357400\n", m{}, "weight",
			[]string{"1>2 2026-03-01T09:30:00Z weight=5"}},
		"KONECT, bipartite": {"% bip unweighted\n1 1 1 1772357400\n", m{SrcPrefix: "user:", DstPrefix: "item:"}, "",
			[]string{"user:1>item:1 2026-03-01T09:30:00Z"}},
		"pipes and 19 digits": {"fromId|toId|amount|createTime\n9007199254740993001|9007199254740993002|54.7886430753|2026-03-01 09:30:00.5\n", m{}, "amount",
			[]string{"9007199254740993001>9007199254740993002 2026-03-01T09:30:00.5Z amount=54.7886430753"}},
		"day numbers": {"sourceNodeId,targetNodeId,value,time\r\n1,2,16.3,31\r\n", m{TimeUnit: "d"}, "",
			[]string{"1>2 1970-02-01T00:00:00Z"}},
		"repeated names": {"\ufeffTimestamp,From Bank,Account,To Bank,Account,Amount Paid\n2026/03/01 09:30,010,80A,001,80A,3.5\n",
			m{Src: "2+3", Dst: "To Bank+5", Attributes: map[string]string{"amount": "Amount Paid"}}, "amount",
			[]string{"010:80A>001:80A 2026-03-01T09:30:00Z amount=3.5"}},
		"date and time apart": {"Clock,Day,Sender_account,Receiver_account\n09:30:00,2026-03-01,1,2\n", m{Time: "Day+Clock", Timezone: "Asia/Tokyo"}, "",
			[]string{"1>2 2026-03-01T00:30:00Z"}},
		"a clock time that could be a date": {"Day;Clock;src;dst\n13.02.2026;10.45.00;1;2\n01.03.2026;09.30.15;1;2\n", m{Time: "Day+Clock"}, "",
			[]string{"1>2 2026-02-13T10:45:00Z", "1>2 2026-03-01T09:30:15Z"}},
		"past 64 bits": {"hash,from_address,to_address,value,block_timestamp\n0x1,0xa,0xb,123456789012345678901234567,1772357400\n", m{ID: "hash"}, "value",
			[]string{"0xa>0xb 2026-03-01T09:30:00Z value=123456789012345678901234567"}},
		"numbers as names": {"src,dst,time\n1.50,1e3,1772357400\n\"1,000\",+7,1772357400\n", m{}, "",
			[]string{"1.50>1e3 2026-03-01T09:30:00Z", "1,000>+7 2026-03-01T09:30:00Z"}},
		"plus in a name": {"a+b,a,b,ts\nx,y,z,1772357400\n", m{Src: "a+b", Dst: "a"}, "",
			[]string{"x>y 2026-03-01T09:30:00Z"}},
		"names for columns": {"1772357400:x:y:TRUE\n", m{Delimiter: ":", Columns: []string{"ts", "from", "to", "flag"}}, "flag",
			[]string{"x>y 2026-03-01T09:30:00Z flag=true"}},
		"a header that lacks the rows' last separator": {"A,B,When,Qty\nx,y,1772357400,5,\n", m{Src: "1", Dst: "2", Time: "3"}, "Qty",
			[]string{"x>y 2026-03-01T09:30:00Z Qty=5"}},
		"apostrophes": {"src,dst,time\nx,Joe 'Big',1772357400\n's-Gravenhage,y,1772357400\n", m{}, "",
			[]string{"x>Joe 'Big' 2026-03-01T09:30:00Z", "'s-Gravenhage>y 2026-03-01T09:30:00Z"}},
		"positions under a header": {"when,who,whom\n1772357400,x,y\n", m{Src: "2", Dst: "3", Time: "1"}, "",
			[]string{"x>y 2026-03-01T09:30:00Z"}},
		"own names beside usual ones": {"source,src,dst,time,date\nweb,x,y,1772357400,today\n", m{}, "source",
			[]string{"x>y 2026-03-01T09:30:00Z source=web"}},
		"nested JSON": {`{"tx":{"payer":{"id":1},"payee":{"id":2},"at":1772357400,"sum":{"value":"5"}}}`, m{Src: "tx.payer.id", Dst: "tx.payee.id", Time: "tx.at"}, "tx.sum.value",
			[]string{"1>2 2026-03-01T09:30:00Z tx.sum.value=5"}},
		"JSON arrays as rows": {"[\"x\",\"y\",1772357400]\n", m{Src: "1", Dst: "2", Time: "3"}, "",
			[]string{"x>y 2026-03-01T09:30:00Z"}},
	} {
		t.Run(name, func(t *testing.T) {
			r := read(t, c.content, file.Options{Mapping: c.mapping, Attributes: strings.Fields(c.attributes), Strict: true})
			if diff := cmp.Diff(c.want, r.edges); diff != "" || r.err != nil {
				t.Errorf("%v\n%s", r.err, diff)
			}
		})
	}
}

func TestRefusalNamesTheCauseAndTheFlag(t *testing.T) {
	const head = "src,dst,time,amount\n"
	for content, mentions := range map[string][]string{
		"":                          {"has no rows"},
		head:                        {"has no rows"},
		"[]":                        {"has no rows"},
		"hello\nworld\n":            {`"hello"`, "--delimiter"},
		"PK\x03\x04rest":            {"Excel"},
		"\x00\x00\x01\x00\x00\x02":  {"not text", "--encoding"},
		"PAR1 and no more":          {"Parquet file is damaged"},
		gzipped(cleanCSV)[:40]:      {"cut short"},
		"1 2 3 4\n":                 {"no header", "--src 1 --dst 2 --time 4"},
		"% asym positive\n1 2 1\n":  {"no header", "--time"},
		"% bip positive\n1 2 1 5\n": {"bipartite", "--src-prefix"},
		"1 2 3\n":                   {`"amount"`, "no header", "--columns"},

		"a,b,when,amount\nx,y,1,2\n":                       {"set --src and --dst and --time", `"a", "b", "when"`},
		"from,sender,to,time,amount\nx,y,z,1,2\n":          {`both "from" and "sender"`, "--src from"},
		"from,to,time,timestamp,amount\nx,y,1,2,3\n":       {`both "time" and "timestamp"`, "--time time"},
		"src,dst,time,amount,amount\nx,y,1,2,3\n":          {"columns 4 and 5", "--attr amount=4"},
		"src,dst,time,Amount Paid\nx,y,1,2\n":              {`did you mean "Amount Paid"`, `--attr "amount=Amount Paid"`},
		"src,dst,time,ammount\nx,y,1,2\n":                  {`did you mean "ammount"`},
		head + "x,y,1,5\ndst,src,time,amount\ny,x,2,5\n":   {"stdin:3", "another header", "separate files"},
		head + "x,y,soon,1\nx,,1,1\n":                      {"no usable row", "stdin:2", `"soon"`},
		head + "x,y,01/02/2026,1\nx,y,03/02/2026,1\n":      {"stdin:2", `"01/02/2026"`, "--date-order"},
		head + "x,y,13/02/2026,1\nx,y,02/14/2026,1\n":      {"stdin:3", "month first", "stdin:2", "--date-order"},
		head + "x,y,1,5\nx,y,2,\"1,234\"\n":                {"stdin:3", `"1,234"`, "--decimal"},
		head + "x,y,1,1.5\nx,y,1,1.234\nx,y,2,\"1,5\"\n":   {"stdin:4", "decimal comma", "--decimal"},
		"src;dst;time;amount\nx;y;1;1.234\n":               {`"1.234"`, "--decimal"},
		head + "x,y,20260301,1\nx,y,20260302,1\n":          {"20260301", "--time-format %Y%m%d"},
		head + "x,y,2026030109,1\n":                        {"--time-format %Y%m%d%H or --time-unit s"},
		head + "x,y,202603010930,1\n":                      {"--time-format %Y%m%d%H%M or --time-unit ms"},
		head + "x,y,46082.395833,1\n":                      {"--time-format excel"},
		`{"from":"x","source":"web","to":"y","ts":1}`:      {`both "from" and "source"`, "--src from"},
		`{"data":[` + record1 + `]}`:                       {"set --src", `"data"`},
		`{"op":"c","before":null,"after":` + record1 + `}`: {"--envelope debezium"},
	} {
		r := read(t, content, withAmount)
		for _, mention := range mentions {
			if !strings.Contains(fmt.Sprint(r.err), mention) || r.edges != nil {
				t.Errorf("%q gives %q and the error %v, which should mention %s", content, r.edges, r.err, mention)
			}
		}
	}
}

func TestTheWholeFileSettlesSpellings(t *testing.T) {
	const head = "src\tdst\ttime\tamount\n"
	for _, c := range []struct {
		rows    string
		mapping ingest.Mapping
		want    string
	}{
		{"x\ty\t01/02/2026\t1,234\nx\ty\t13/02/2026\t1\nx\ty\t14/02/2026\t2,5\n", ingest.Mapping{}, "x>y 2026-02-01T00:00:00Z amount=1.234"},
		{"x\ty\t01/02/2026\t1,234\nx\ty\t02/13/2026\t2.5\n", ingest.Mapping{}, "x>y 2026-01-02T00:00:00Z amount=1234"},
		{"x\ty\t2026-01-02\t1.234\nx\ty\t2026-01-03\t1.234,5\n", ingest.Mapping{}, "x>y 2026-01-02T00:00:00Z amount=1234"},
		{"x\ty\t2026-01-02\t1.234\n", ingest.Mapping{}, "x>y 2026-01-02T00:00:00Z amount=1.234"},
		{"x\ty\t01/02/2026\t1,234\n", ingest.Mapping{DateOrder: "dmy", Decimal: "point"}, "x>y 2026-02-01T00:00:00Z amount=1234"},
	} {
		r := read(t, head+c.rows, file.Options{Mapping: c.mapping, Attributes: []string{"amount"}, Strict: true})
		if r.err != nil || len(r.edges) != strings.Count(c.rows, "\n") || r.edges[0] != c.want || r.ids[0] != "2" {
			t.Errorf("%q gives %q with ids %q (%v), want first %s", c.rows, r.edges, r.ids, r.err, c.want)
		}
	}
}

func TestCompactDatesAreRefusedWhateverTheDateOrder(t *testing.T) {
	r := read(t, "x y 20260301\n", file.Options{Mapping: ingest.Mapping{DateOrder: "dmy"}})
	if !strings.Contains(fmt.Sprint(r.err), "--time-format") {
		t.Errorf("got %q (%v)", r.edges, r.err)
	}
}

func TestNotes(t *testing.T) {
	for content, want := range map[string]string{
		"src,dst,time,amount\nx,y,1772357400,1\n":             "",
		"TX_ID,From,To Account,ts,amount\n1,x,y,1772357400,1": `stdin: using --src From --dst "To Account" --time ts --id TX_ID`,
		"Title\nsrc,dst,time,amount\nx,y,1772357400,1\n":      "stdin: passed over 1 line(s) above the table, which starts after line 2",
		"src,dst,time,amount\n\xe9,y,1772357400,1\n":          "stdin: not UTF-8, so read as Windows-1252; set --encoding if names look wrong",
		"src,dst,time,amount\nx,y,3,1\n":                      "stdin: times such as 3 were read as a count from 1970, which puts them before 1980; if they count days or hours, set --time-unit to d or h, and if they are dates, set --time-format",
		"src,dst,time,amount\nx,4.81013E+18,1772357400,1\n":   `stdin: warning: the node "4.81013E+18" looks like a number that a spreadsheet has rounded, so different nodes may have become one; export that column as text`,
		"src,dst,time,amount\nx,y,1.77236E+12,1\n":            "stdin: warning: the time 1.77236E+12 looks like a number that a spreadsheet has rounded, so the order of edges may be lost; export that column as text",
		"src,dst,time,amount\nx,y,1.7723574E+12,1\n":          "",
		`{"src":1,"dst":2,"time":1772357400,"amount":null}`:   "",
		`{"src":1,"dst":2,"time":1772357400,"amounts":1}`:     `stdin: warning: there is no field "amount" for an attribute; did you mean "amounts"? Then use that name, or set --attr amount=amounts`,
	} {
		if r := read(t, content, withAmount); r.err != nil || strings.Join(r.notes, "\n") != want {
			t.Errorf("%q gives the notes %q (%v), want %q", content, r.notes, r.err, want)
		}
	}
}

func TestEncodingCanBeNamed(t *testing.T) {
	r := read(t, encoded(charmap.Windows1251, "Иван Пётр 1772357400\n"), file.Options{Encoding: "windows-1251"})
	if diff := cmp.Diff([]string{"Иван>Пётр 2026-03-01T09:30:00Z"}, r.edges); diff != "" || r.notes != nil {
		t.Errorf("%v %q\n%s", r.err, r.notes, diff)
	}
}

// FuzzRead checks that no input causes a panic, and that whatever is delivered is sound and in order.
func FuzzRead(f *testing.F) {
	for _, content := range ordinaryForms(f) {
		if len(content) < 1000 {
			f.Add(content, false)
		}
	}
	f.Add("% asym\n1 2 1,234 1/2/26\n1 2 1.5 13/2/26", true)
	f.Fuzz(func(t *testing.T, content string, stream bool) {
		checkSound(t, content, file.Options{Keep: []string{"amount"}, Stream: stream, AllFields: stream})
	})
}
