package main

import (
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/weir/weir/ingest/file"
	"github.com/weir/weir/sink"
)

const (
	// shownBadRows is how many bad rows are described. The rest are only counted.
	shownBadRows = 5
	// redrawEvery is also the wait before the first drawing, so that a quick command shows none.
	redrawEvery = 200 * time.Millisecond
)

// A readReport writes to standard error while files are read. On a terminal it
// keeps a line of progress below its messages.
type readReport struct {
	w        io.Writer
	terminal bool
	started  time.Time
	drawn    time.Time
	// width is that of the line of progress, or 0 if none is showing.
	width   int
	badRows int
	read    file.Summary
	// delivering is set once edges flow, whose progress then says more than that of reading.
	delivering bool
}

func newReadReport(cmd *cobra.Command) *readReport {
	w, now := cmd.ErrOrStderr(), time.Now()
	return &readReport{w: w, terminal: isTerminal(w), started: now, drawn: now}
}

func (r *readReport) say(message string) {
	r.clear()
	fmt.Fprintln(r.w, sink.Printable(message))
}

func (r *readReport) badRow(row *file.BadRow) {
	if r.badRows++; r.badRows <= shownBadRows {
		r.say(row.Error())
	} else if r.badRows == shownBadRows+1 {
		r.say("Further bad rows are only counted.")
	}
}

func (r *readReport) reading(s file.Summary) {
	if r.read = s; !r.delivering && r.isDue() {
		r.draw("Reading", s.Bytes, s.Size, counted(s.Edges+s.BadRows+s.Skipped, "row"))
	}
}

// working shows how many edges have been dealt with, and what detail says.
func (r *readReport) working(verb string, edges int64, detail func() string) {
	if r.delivering = true; !r.isDue() {
		return
	}
	done, total := edges, r.read.Edges
	if r.read.Bytes < r.read.Size || edges > total { // streaming
		done, total = r.read.Bytes, r.read.Size
	}
	r.draw(verb, done, total, counted(edges, "edge")+", "+detail())
}

func (r *readReport) isDue() bool { return r.terminal && time.Since(r.drawn) >= redrawEvery }

func (r *readReport) draw(verb string, done, total int64, detail string) {
	line := verb + ": " + detail
	if total > 0 {
		line = fmt.Sprintf("%s %d%%: %s", verb, min(100*done/total, 100), detail)
	}
	fmt.Fprintf(r.w, "\r%-*s", r.width, line)
	r.width, r.drawn = max(r.width, len(line)), time.Now()
}

// clear removes the line of progress, with spaces since those work on every terminal.
func (r *readReport) clear() {
	if r.width > 0 {
		fmt.Fprintf(r.w, "\r%*s\r", r.width, "")
		r.width = 0
	}
}

// summarize ends the report with what was read, and the outcome.
func (r *readReport) summarize(verb string, s file.Summary, outcome string) {
	line := verb + " " + counted(s.Edges, "edge")
	if s.Edges > 0 {
		line += fmt.Sprintf(" (%s to %s UTC)", utcTime(s.First), utcTime(s.Last))
	}
	r.say(fmt.Sprintf("%s in %v%s.", line, time.Since(r.started).Round(time.Millisecond), outcome))
	var dropped []string
	if s.BadRows > 0 {
		dropped = append(dropped, "Skipped "+counted(s.BadRows, "bad row")+".")
	}
	if s.Skipped > 0 {
		dropped = append(dropped, "Filtered out "+counted(s.Skipped, "row")+".")
	}
	if len(dropped) > 0 {
		r.say(strings.Join(dropped, " "))
	}
}

func utcTime(ns int64) string { return time.Unix(0, ns).UTC().Format(time.DateTime) }

// counted returns a phrase such as 1 edge or 12,345 edges.
func counted(n int64, noun string) string {
	digits := strconv.FormatInt(n, 10)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	if n != 1 {
		noun += "s"
	}
	return digits + " " + noun
}
