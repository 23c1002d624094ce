package file

import (
	"bytes"
	"errors"
	"io"

	"github.com/weir/weir/ingest/file/internal/layout"
	"github.com/weir/weir/ingest/file/internal/text"
	"github.com/weir/weir/ingest/internal/assemble"
	"github.com/weir/weir/ingest/internal/jsonfields"
)

const (
	// sampleRecords is how many records show which names a file uses.
	sampleRecords = 200
	// maxFields bounds the names that are collected, for records that never repeat theirs.
	maxFields = 2000
	// maxWrapperBytes is the size of the largest record if the mapping has each, since
	// a whole export may then be one record.
	maxWrapperBytes = 256 << 20

	recordUnit = "record"
)

// A framing is the way in which a file sets its JSON records apart.
type framing uint8

const (
	notJSON framing = iota
	byLines
	// byBrackets is for an array of records, and for records that span or share lines.
	byBrackets
)

func jsonFraming(lines *text.Scanner) framing {
	sample := lines.RawSample()
	first, _ := byLines.next(sample)
	isLong := first == nil // an array on one line can be longer than any record
	if isLong {
		first = bytes.TrimSpace(lines.Ahead())
	}
	if bytes.HasPrefix(first, []byte(`"{\"`)) { // records that were encoded twice
		return byLines
	}
	if len(first) == 0 || first[0] != '{' && first[0] != '[' {
		return notJSON
	}
	inside := bytes.TrimSpace(first[1:])
	switch {
	case len(inside) == 0:
		return byBrackets
	case first[0] == '[' && (bytes.ContainsAny(inside[:1], "{[]") || bytes.HasPrefix(inside, []byte(`"{`))):
		return byBrackets
	case first[0] == '[' && first[len(first)-1] == ']' && bytes.ContainsAny(inside[:1], `"-0123456789`):
		return byLines
	case first[0] == '[' || inside[0] != '"' && inside[0] != '}':
		return notJSON // a header such as [From], or a GUID in braces
	case isLong:
		return byBrackets
	}
	// If the first line is unclosed and the second starts no record, records span lines.
	if second, err := byLines.next(sample); err == nil && second[0] != '{' && first[len(first)-1] != '}' {
		return byBrackets
	}
	return byLines
}

// next returns a record, or an error of the scanner's.
func (f framing) next(lines *text.Scanner) ([]byte, error) {
	if f == byBrackets {
		return lines.NextRecord()
	}
	for {
		line, err := lines.Next()
		if record := recordOf(line); record != nil || err != nil {
			return record, err
		}
	}
}

// recordOf returns nil for a blank line or a comment.
func recordOf(line []byte) []byte {
	if len(line) > 0 && line[0] == '{' && line[len(line)-1] == '}' {
		return line
	}
	// Joined files have byte-order marks within, and RFC 7464 has record separators.
	line = bytes.TrimRight(bytes.TrimLeft(line, " \t\ufeff\x1e"), " \t,\x1a")
	if marker, _ := layout.Marker(assemble.View(line)); len(line) == 0 || marker > 0 {
		return nil
	}
	return line
}

// A jsonFile is a file of JSON records.
type jsonFile struct {
	*fileReader
	reader  *jsonfields.Reader
	takeRow func(error) error
	number  int64 // of the current record
	// names has the paths in the sample.
	names []string
	// With AllFields, nameFinder makes each new name an attribute, and nameCount counts them.
	nameFinder *jsonfields.NameFinder
	nameCount  int
	// seen says which of the wanted fields some record has had. anyRead is set once a record has been parsed.
	seen    []bool
	anyRead bool
}

// newJSONFile takes the records of a sample from next, until that returns nil.
func (r *fileReader) newJSONFile(next func() []byte) (*jsonFile, error) {
	j := &jsonFile{fileReader: r}
	if err := j.chooseNames(next); err != nil {
		return nil, err
	}
	if j.start(); r.options.AllFields {
		j.nameFinder = jsonfields.NewNameFinder(r.builder, false, func(name string) {
			if j.nameCount <= maxFields && j.builder.AddAttribute(name) {
				j.nameCount++
			}
		})
	}
	return j, nil
}

func (j *jsonFile) start() {
	j.reader, j.takeRow, j.seen = jsonfields.NewReader(j.builder), j.addRow, make([]bool, len(j.builder.Wanted))
}

func (r *fileReader) readJSON(lines *text.Scanner, records framing) error {
	sample := lines.RawSample()
	j, err := r.newJSONFile(func() []byte {
		record, _ := records.next(sample)
		return record
	})
	if err != nil {
		return err
	}
	if len(r.options.Mapping.Each) > 0 {
		lines.Limit = maxWrapperBytes
	}
	if records == byLines {
		err = r.readLines(lines, j)
	} else {
		err = j.readBracketed(lines)
	}
	if err == nil {
		j.warnOfUnseen()
	}
	return err
}

func (j *jsonFile) readBracketed(lines *text.Scanner) error {
	j.unit = recordUnit
	for number := int64(1); ; number++ {
		record, err := lines.NextRecord()
		switch {
		case err == nil:
			err = j.readRecord(number, record)
		case errors.Is(err, io.EOF):
			return nil
		case errors.Is(err, text.ErrTooLong):
			err = j.tooLong(number, lines)
		case errors.Is(err, text.ErrCutShort):
			err = j.bad(number, err)
		default:
			return j.readError(err)
		}
		if err != nil {
			return err
		}
	}
}

func (j *jsonFile) readLine(lines *text.Scanner, line []byte) error {
	if record := recordOf(line); record != nil {
		return j.readRecord(lines.Line, record)
	}
	return nil
}

func (*jsonFile) readPlain(*text.Scanner, int64) error { return nil }

func (j *jsonFile) fork(r *fileReader) lineReader {
	fork := &jsonFile{fileReader: r}
	fork.start()
	return fork
}

func (j *jsonFile) join(fork lineReader) {
	if other, ok := fork.(*jsonFile); ok {
		j.anyRead = j.anyRead || other.anyRead
		for i, seen := range other.seen {
			j.seen[i] = j.seen[i] || seen
		}
	}
}

// chooseNames picks one field for each role from a sample of records, and fixes that for the whole
// file. Otherwise a record that lacks "from" would silently be read by its "source".
func (j *jsonFile) chooseNames(next func() []byte) error {
	if err := j.newBuilder(j.options.Mapping, nil); err != nil {
		return err
	}
	known := map[string]bool{}
	finder := jsonfields.NewNameFinder(j.builder, true, func(path string) {
		if folded := assemble.Canonical(path); !known[folded] && len(known) < maxFields {
			known[folded], j.names = true, append(j.names, path)
		}
	})
	for range sampleRecords {
		if record := next(); record != nil {
			finder.Read(record, maxRows(record))
		}
	}
	// With --each, an element's field can hide the record's, which the sample does not show. So none is fixed.
	if err := j.newBuilder(j.options.Mapping, j.names); err != nil || len(j.options.Mapping.Each) > 0 {
		return err
	}
	columns, err := j.builder.Bind(j.names)
	if err != nil {
		return j.errorf("%w", err)
	}
	for i := range j.builder.Wanted {
		if w := &j.builder.Wanted[i]; w.Usual {
			w.Pinned = columns.Fields[i]
		}
	}
	return nil
}

// maxRows limits a record's edges. It grows with the record, which may be a whole export.
func maxRows(record []byte) int { return max(assemble.MaxRecordEdges, len(record)/8) }

func (j *jsonFile) readRecord(number int64, record []byte) error {
	if j.nameFinder != nil {
		before := j.nameCount
		if j.nameFinder.Read(record, maxRows(record)); j.nameCount > maxFields {
			return j.errorf("the records have more than %d different names", maxFields)
		}
		if j.nameCount > before {
			j.reader = jsonfields.NewReader(j.builder)
		}
	}
	j.number = number
	return j.reader.Read(record, maxRows(record), j.takeRow)
}

func (j *jsonFile) addRow(fault error) error {
	if fault != nil {
		if err := j.noEdge(j.number, fault, false); err != nil {
			return err
		}
		return j.tick(1)
	}
	j.anyRead = true
	for i, seen := range j.seen {
		j.seen[i] = seen || j.builder.Values[i].Text != "" || j.reader.Has(i)
	}
	return j.row(j.number)
}

// warnOfUnseen warns of wanted fields that no record had. Without a header, that is known only at the end.
func (j *jsonFile) warnOfUnseen() {
	if len(j.names) == 0 || !j.anyRead || j.summary.Edges+j.summary.Skipped == j.before.Edges+j.before.Skipped && j.firstBad != nil {
		return
	}
	var unseen []assemble.WantedField
	for i, seen := range j.seen {
		if w := j.builder.Wanted[i]; !seen && w.Role > assemble.Time && !w.IsOptional() && !j.needsNoMessage(i) {
			unseen = append(unseen, w)
		}
	}
	j.warnOfAbsent(j.names, unseen)
}
