package spec

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"github.com/weir/weir/internal/spelling"
	"github.com/weir/weir/internal/yamlfile"
)

// The limits of a file's tables.
const (
	maxTables     = 100
	maxTableCells = 30_000_000
)

const tableHint = "a table is the path of a CSV file with a header, or {file: accounts.csv, key: id}"

// A Table is reference data from a CSV file.
type Table struct {
	Name Value
	// Columns is nil if the table could not be read.
	Columns []string
	// Cells holds the rows one after another, and Rows maps each key to its row's number.
	Cells []string
	Rows  map[string]int
}

func (f *File) table(name Value, node *yaml.Node) {
	var path, keyColumn Value
	if node.Kind == yaml.ScalarNode {
		path = f.value("the table", node)
	} else {
		f.Record(node, "the table", tableHint, yamlfile.Keys{"file": f.scalar(&path).Required("accounts.csv"), "key": f.scalar(&keyColumn)})
	}
	t := Table{Name: name}
	if path.Present() {
		if text, ok := f.readFile(path.node, "table", tableHint); ok && !f.readTable(&t, text, path, keyColumn) {
			t = Table{Name: name}
		}
	}
	f.Tables = append(f.Tables, t)
}

func (f *File) readTable(t *Table, text []byte, path, keyColumn Value) (ok bool) {
	reader := csv.NewReader(bytes.NewReader(text))
	reader.Comma, reader.ReuseRecord = delimiter(text), true
	reader.TrimLeadingSpace = reader.Comma != '\t'
	header, err := readRow(reader)
	if err != nil {
		f.Report(path.node, tableHint, "cannot read the header of %s: %v", path.Text, err)
		return false
	}
	t.Columns, t.Rows = slices.Clone(header), map[string]int{}
	for i, name := range t.Columns {
		if name != "" && slices.Index(t.Columns, name) < i {
			f.Report(path.node, "rename one", "%s has two columns named %q", path.Text, name)
			return false
		}
	}
	key := 0
	if keyColumn.Present() {
		if key = slices.Index(t.Columns, keyColumn.Text); key < 0 {
			f.Report(keyColumn.node, spelling.Suggest(keyColumn.Text, "columns", t.Columns), "%s has no column %q", path.Text, keyColumn.Text)
			return false
		}
	}
	if f.tableCells += len(t.Columns) * bytes.Count(text, []byte("\n")); f.tableCells > maxTableCells {
		f.Report(path.node, "leave out the columns that no rule reads", "a file's tables hold at most %d cells", maxTableCells)
		return false
	}
	if err := t.readRows(reader, key); err != nil {
		f.Report(path.node, "each row has a cell for each column, and a key of its own; the key is the first column unless key names another", "in %s: %v", path.Text, err)
		return false
	}
	return true
}

func (t *Table) readRows(reader *csv.Reader, key int) error {
	for {
		row, err := readRow(reader)
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case !slices.ContainsFunc(row, func(cell string) bool { return cell != "" }):
			continue // spreadsheets export rows that are only delimiters
		}
		line, _ := reader.FieldPos(key)
		if row[key] == "" {
			return fmt.Errorf("line %d has no %s", line, t.Columns[key])
		}
		if _, taken := t.Rows[row[key]]; taken {
			return fmt.Errorf("line %d repeats the key %.60q", line, row[key])
		}
		t.Rows[row[key]], t.Cells = len(t.Rows), append(t.Cells, row...)
	}
}

func readRow(reader *csv.Reader) ([]string, error) {
	row, err := reader.Read()
	if err != nil {
		return nil, err
	}
	for i, cell := range row {
		if row[i] = strings.TrimSpace(cell); !utf8.ValidString(cell) {
			line, _ := reader.FieldPos(i)
			return nil, fmt.Errorf("line %d is not UTF-8", line)
		}
	}
	return row, nil
}

// delimiter returns whichever of the usual ones the header has most of.
func delimiter(text []byte) rune {
	header, _, _ := bytes.Cut(text, []byte("\n"))
	count := func(r rune) int { return bytes.Count(header, []byte{byte(r)}) }
	return slices.MaxFunc([]rune{',', ';', '\t', '|'}, func(a, b rune) int { return count(a) - count(b) })
}
