package console

import (
	"bufio"
	"cmp"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/weir/weir/internal/cases"
	"github.com/weir/weir/internal/cases/verdict"
)

// exportCase writes a row for every edge of a case.
func (c *console) exportCase(w http.ResponseWriter, r *http.Request) {
	var whole cases.Case
	err := c.cases.read(r.Context(), func(f freshness) error {
		id, err := c.cases.resolve(r, f)
		if err == nil && !f.Current {
			return f.complete()
		}
		whole, _ = c.cases.index.Case(id, 0)
		return err
	})
	if err != nil {
		writeError(w, err)
		return
	}
	names := make(map[string]bool)
	for _, e := range whole.Edges {
		for name := range e.Attrs {
			names[name] = true
		}
	}
	attrs, header := slices.Sorted(maps.Keys(names)), []string{"id", "src", "dst", "time", "rules", "case"}
	for _, name := range attrs {
		if slices.Contains(header, name) {
			name = "attrs." + name
		}
		header = append(header, textCell(name))
	}
	file := newCSVFile(w, "case-"+whole.ID.String()[:8]+".csv")
	defer file.flush()
	file.row(header...)
	for _, e := range whole.Edges {
		row := []string{
			textCell(e.ID), textCell(e.Src), textCell(e.Dst), e.Time.Format(time.RFC3339Nano),
			textCell(strings.Join(e.Rules, " ")), textCell(whole.ID.String()),
		}
		for _, name := range attrs {
			row = append(row, valueCell(e.Attrs[name]))
		}
		file.row(row...)
	}
}

// exportLabels writes a row for every edge that a verdict has judged.
func (c *console) exportLabels(w http.ResponseWriter, r *http.Request) {
	var labels []verdict.Label
	err := c.cases.read(r.Context(), func(f freshness) error {
		labels = c.cases.verdictLog.Labels(c.cases.index)
		return cmp.Or(f.complete(), c.cases.unreadable)
	})
	if err != nil {
		writeError(w, err)
		return
	}
	file := newCSVFile(w, "labels.csv")
	defer file.flush()
	file.row("id", "label", "case")
	for _, l := range labels {
		// A label is matched to its edge by id, so an id is changed only if it must be.
		id, label := l.EdgeID, "0"
		if !plainID.MatchString(id) {
			id = textCell(id)
		}
		if l.Confirmed {
			label = "1"
		}
		file.row(id, label, l.Case.String())
	}
}

var (
	plainID = regexp.MustCompile(`^[\w-]+$`)
	// formulaStart matches what a spreadsheet may take for a formula, also after white
	// space and in the full-width forms.
	formulaStart = regexp.MustCompile(`^([\t\r\n]|[\s\p{Z}\p{C}]*[-=+@－＝＋＠])`)
)

// textCell writes text so that a spreadsheet shows it and does not run it. The
// quotes are always there, since some spreadsheets split at semicolons or tabs.
func textCell(text string) string {
	if formulaStart.MatchString(text) {
		text = "'" + text
	}
	return `"` + strings.ReplaceAll(text, `"`, `""`) + `"`
}

func valueCell(v cases.Value) string {
	if v == "" || v.IsNumber() {
		return string(v)
	}
	return textCell(string(v))
}

// A csvFile is a download. It takes cells that are quoted already, since encoding/csv
// cannot be made to quote every text. Writing fails only if the client has gone.
type csvFile struct{ w *bufio.Writer }

func newCSVFile(w http.ResponseWriter, name string) csvFile {
	w.Header().Set("Content-Type", "text/csv; charset=utf-8")
	w.Header().Set("Content-Disposition", `attachment; filename="`+name+`"`)
	return csvFile{bufio.NewWriter(w)}
}

func (f csvFile) row(cells ...string) { _, _ = f.w.WriteString(strings.Join(cells, ",") + "\r\n") }

func (f csvFile) flush() { _ = f.w.Flush() }
