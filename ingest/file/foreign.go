package file

import (
	"bytes"
	"regexp"
)

const (
	viaPyArrow = "convert it to Parquet, as with pyarrow"
	toCSV      = "export the table as CSV"
)

// A foreignFormat is one that cannot be read, with how it starts and what to do.
type foreignFormat struct{ start, advice string }

var foreignBinaries = []foreignFormat{
	{"\xd0\xcf\x11\xe0", "an old Excel workbook, or one with a password; save it as .xlsx without one"},
	{"\xfd7zX", "compressed with xz; pipe it in through xzcat"},
	{"\x04\x22\x4d\x18", "compressed with LZ4; pipe it in through lz4cat"},
	{"\xff\x06\x00\x00sNaPpY", "compressed with Snappy; unpack it first"},
	{"\x1f\x9d", "compressed with compress; pipe it in through zcat"},
	{"7z\xbc\xaf", "a 7-Zip archive; unpack it first"},
	{"Rar!\x1a", "a RAR archive; unpack it first"},
	{"Obj\x01", "an Avro container file; convert it to JSON Lines, as with avro-tools tojson"},
	{"ORC", "an ORC file; " + viaPyArrow},
	{"ARROW1", "an Arrow or Feather file; " + viaPyArrow},
	{"FEA1", "a Feather file; " + viaPyArrow},
	{"\xff\xff\xff\xff", "an Arrow stream; " + viaPyArrow},
	{"PARE", "an encrypted Parquet file; write it again without encryption"},
	{"SQLite format 3", "an SQLite database; " + toCSV + ", as with sqlite3 -csv -header"},
	{"\x00\x01\x00\x00Standard ", "an Access database; " + toCSV},
	{"$FL2", "an SPSS file; " + toCSV},
	{"ElfFile", "a Windows event log; convert it to JSON Lines, as with evtx_dump"},
	{"\x89HDF", "an HDF5 file; " + toCSV},
	{"\x80\x04\x95", "a Python pickle; " + toCSV},
	{"\x80\x05\x95", "a Python pickle; " + toCSV},
	{"\xd4\xc3\xb2\xa1", "a packet capture; make a connection log of it, as with zeek -r"},
	{"\x0a\x0d\x0d\x0a", "a packet capture; make a connection log of it, as with zeek -r"},
}

// foreignBinary names the format of a file from its first bytes, or returns "".
func foreignBinary(start []byte) string {
	start = start[:min(len(start), 512)]
	hasAt := func(offset int, text string) bool {
		return bytes.HasPrefix(start[min(offset, len(start)):], []byte(text))
	}
	switch isText := !bytes.ContainsFunc(start, func(r rune) bool { return r < '\t' }); {
	case hasAt(0, "%PDF-"):
		return "a PDF document; ask for the statement as CSV"
	case isText: // so a header that starts with ORCID is not taken for ORC
		return ""
	case hasAt(257, "ustar"):
		return "a tar archive; unpack it first"
	case hasAt(8, "DUCK"):
		return "a DuckDB database; " + toCSV + " or Parquet"
	}
	for _, f := range foreignBinaries {
		if hasAt(0, f.start) {
			return f.advice
		}
	}
	return ""
}

// In foreignTexts, each start is a regular expression.
var foreignTexts = []foreignFormat{
	{`(?i)<(!doctype html|html|table)\b`, "HTML, as some exports called .xls are; open it in a spreadsheet, and save it as .xlsx or CSV"},
	{`OFXHEADER:`, "an OFX statement; convert it to CSV"},
	{`<(\?xml|!--|[A-Za-z][\w:.-]*(\s+[\w:.-]+=|>\s*<))`, "XML; convert it to JSON, as with yq -p xml -o json, and name its list of entries with --each"},
	{`(\{1:F\d\d|:20:.*\s+:2[15]:)`, "a SWIFT MT message; convert it to CSV"},
	{`(--.*\s+)*(INSERT INTO|CREATE TABLE|[-\s]+(MySQL|MariaDB|PostgreSQL database) dump)\b`, "SQL; load it into a database, and " + toCSV},
	{"```", "in a Markdown fence; remove the first and the last line"},
	{`-----BEGIN PGP`, "encrypted with PGP; pipe it in through gpg --decrypt"},
	{`(---\s+)?- \w+: `, "YAML; convert it to JSON, as with yq -o json"},
	{`version https://git-lfs`, "a pointer of Git LFS; fetch the file with git lfs pull"},
	{`\[?\s*\{'`, "Python's spelling of a dict, not JSON; write the records with json.dumps"},
}

// foreignText is foreignBinary for decoded text.
func foreignText(start []byte) string {
	if start = bytes.TrimSpace(start[:min(len(start), 512)]); len(start) == 0 || !bytes.ContainsAny(start[:1], "<O{:[IC-v`") {
		return ""
	}
	for _, f := range foreignTexts {
		if regexp.MustCompile("^" + f.start).Match(start) {
			return f.advice
		}
	}
	return ""
}
