package file

import (
	"bytes"
	"errors"
	"io"
	"slices"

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
)

// A framing is the way in which a file sets its JSON records apart.
type framing uint8

const (
	notJSON framing = iota
	byLines
	// byBrackets is for an array of records, and for records printed over several lines.
	byBrackets
)

func jsonForm(lines *text.Scanner) framing {
	sample := lines.RawSample()
	first, _ := byLines.next(sample)
	if first == nil { // an array on one line can be longer than any record
		first = bytes.TrimSpace(lines.Ahead())
	}
	if len(first) == 0 || first[0] != '{' && first[0] != '[' {
		return notJSON
	}
	inside := bytes.TrimSpace(first[1:])
	switch {
	case len(inside) == 0:
		return byBrackets
	case first[0] == '[' && bytes.ContainsAny(inside[:1], "{[]"):
		return byBrackets
	case first[0] == '[' && first[len(first)-1] == ']' && bytes.ContainsAny(inside[:1], `"-0123456789`):
		return byLines
	case first[0] == '[' || inside[0] != '"' && inside[0] != '}' && inside[0] != '\'':
		return notJSON // a header such as [From], or a GUID in braces
	}
	// A record goes on in the next line unless that starts one of its own.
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
	*source
	reader *jsonfields.Reader
	// names has the paths in the sample, and members the top-level names that are attributes.
	names   []string
	members map[string]bool
	// seen says which wants some record has had, if any has been read.
	seen    []bool
	anyRead bool
}

func (s *source) readJSON(lines *text.Scanner, form framing) error {
	j := &jsonFile{source: s, members: map[string]bool{}}
	if err := j.chooseNames(lines.RawSample(), form); err != nil {
		return err
	}
	var err error
	if form == byLines {
		err = s.readLines(lines, j)
	} else {
		err = j.readBracketed(lines)
	}
	if err != nil {
		return err
	}
	return j.checkSeen()
}

func (j *jsonFile) readBracketed(lines *text.Scanner) error {
	j.unit = "record"
	for number := int64(1); ; number++ {
		record, err := lines.NextRecord()
		switch {
		case err == nil:
			err = j.readRecord(number, record)
		case errors.Is(err, io.EOF):
			return nil
		case errors.Is(err, text.ErrTooLong) || errors.Is(err, text.ErrCutShort):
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

func (j *jsonFile) fork(s *source) lineReader {
	return &jsonFile{source: s, reader: jsonfields.NewReader(s.builder), seen: make([]bool, len(j.seen))}
}

func (j *jsonFile) join(fork lineReader) {
	if other, ok := fork.(*jsonFile); ok {
		j.anyRead = j.anyRead || other.anyRead
		for i, seen := range other.seen {
			j.seen[i] = j.seen[i] || seen
		}
	}
}

// chooseNames fixes the usual names for the whole file, so that a record which
// lacks its from is not read by its source.
func (j *jsonFile) chooseNames(sample *text.Scanner, form framing) error {
	if err := j.newBuilder(j.options.Mapping, nil); err != nil {
		return err
	}
	j.reader = jsonfields.NewReader(j.builder)
	known := map[string]bool{}
	for range sampleRecords {
		record, _ := form.next(sample)
		jsonfields.Names(j.reader.Row(record), jsonfields.MaxDepth, func(path string) {
			if folded := assemble.Fold(path); !known[folded] && len(known) < maxFields {
				known[folded], j.names = true, append(j.names, path)
			}
		})
	}
	if err := j.newBuilder(j.options.Mapping, j.names); err != nil {
		return err
	}
	columns, err := j.builder.Bind(j.names)
	if err != nil {
		return j.errorf("%w", err)
	}
	j.choose(j.names, columns)
	j.reader, j.seen = jsonfields.NewReader(j.builder), make([]bool, len(columns))
	return nil
}

func (j *jsonFile) readRecord(number int64, record []byte) error {
	if j.options.AllFields {
		if err := j.addMembers(record); err != nil {
			return err
		}
	}
	filled, err := j.reader.Read(record)
	if err != nil {
		return j.bad(number, err)
	}
	if !filled {
		j.summary.Skipped++
		return j.tick()
	}
	j.anyRead = true
	for i, seen := range j.seen {
		j.seen[i] = seen || j.builder.Values[i].Text != "" || j.reader.Path(i) != ""
	}
	return j.row(number)
}

// addMembers makes an attribute of each name that is new.
func (j *jsonFile) addMembers(record []byte) error {
	before := len(j.builder.Wants)
	jsonfields.Names(j.reader.Row(record), 1, func(name string) {
		if !j.members[name] && len(j.members) <= maxFields {
			j.members[name] = true
			j.builder.AddAttribute(name)
		}
	})
	if len(j.members) > maxFields {
		return j.errorf("the records have more than %d different names", maxFields)
	}
	if len(j.builder.Wants) > before {
		j.reader = jsonfields.NewReader(j.builder)
	}
	return nil
}

// checkSeen speaks of the fields that no record had. JSON has no header, so only the end of the file tells.
func (j *jsonFile) checkSeen() error {
	if len(j.names) == 0 || !j.anyRead {
		return nil
	}
	var needed, optional []assemble.Want
	for i, seen := range j.seen {
		switch w := j.builder.Wants[i]; {
		case seen || j.canLack(w) || j.isRepeat(i):
		case w.Role > assemble.Time:
			optional = append(optional, w)
		case j.summary.BadRows > j.before.BadRows:
			needed = append(needed, w)
		}
	}
	if len(needed) > 0 && slices.Contains(j.names, "op") && slices.Contains(j.names, "after") {
		return j.errorf("these look like change events; set --envelope debezium")
	}
	return j.reportAbsent(j.names, needed, optional)
}
