package console

import (
	"cmp"
	"io"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/weir/weir/internal/cases"
	"github.com/weir/weir/internal/cases/verdict"
	"github.com/weir/weir/internal/spreadsheet"
)

// exportCase writes a row for every edge of a case.
func (c *console) exportCase(w http.ResponseWriter, r *http.Request) {
	var whole cases.Case
	err := c.cases.readCase(r, func(id cases.ID, f freshness) error {
		if !f.Current {
			return f.complete()
		}
		whole, _ = c.cases.index.Case(id, 0)
		return nil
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
	startCSV(w, "case-"+whole.ID.String()[:8]+".csv")
	writeRow(w, header...)
	for _, e := range whole.Edges {
		row := []string{
			textCell(e.ID), textCell(e.Src), textCell(e.Dst), e.Time.Format(time.RFC3339Nano),
			textCell(strings.Join(e.Rules, " ")), textCell(whole.ID.String()),
		}
		for _, name := range attrs {
			row = append(row, valueCell(e.Attrs[name]))
		}
		writeRow(w, row...)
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
	startCSV(w, "labels.csv")
	writeRow(w, "id", "label", "case")
	for _, l := range labels {
		// A label is matched to its edge by id, so an id is changed only if it must be.
		id, label := l.EdgeID, "0"
		if !plainID.MatchString(id) {
			id = textCell(id)
		}
		if l.Confirmed {
			label = "1"
		}
		writeRow(w, id, label, l.Case.String())
	}
}

var plainID = regexp.MustCompile(`^[\w-]+$`)

// textCell writes text so that a spreadsheet shows it and does not run it. The
// quotes are always there, since some spreadsheets split at semicolons or tabs.
func textCell(text string) string {
	return `"` + strings.ReplaceAll(spreadsheet.Escape(text), `"`, `""`) + `"`
}

func valueCell(v cases.Value) string {
	if v == "" || v.IsNumber() {
		return string(v)
	}
	return textCell(string(v))
}

// startCSV makes the response a download.
func startCSV(w http.ResponseWriter, name string) {
	w.Header().Set("Content-Type", "text/csv; charset=utf-8")
	w.Header().Set("Content-Disposition", `attachment; filename="`+name+`"`)
}

// writeRow takes cells that are quoted already, since encoding/csv cannot be made to
// quote every text.
func writeRow(w io.Writer, cells ...string) {
	_, _ = io.WriteString(w, strings.Join(cells, ",")+"\r\n") // it fails only if the client has gone
}
