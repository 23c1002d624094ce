package main

import (
	"fmt"
	"io"
	"strconv"
	"strings"
	"sync"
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
	// progressWidth keeps the line of progress from wrapping, after which it could not be erased.
	progressWidth = 79
)

// A readReport writes to standard error while files are read. On a terminal it
// keeps a line of progress below its messages. It is safe for concurrent use.
type readReport struct {
	// ignored, if set, suppresses the messages that contain it.
	ignored  string
	w        io.Writer
	terminal bool
	started  time.Time
	badRows  int

	mu   sync.Mutex
	read file.Summary
	// delivering is set by the first call of working. The line then no longer shows the reading.
	delivering bool
	// progress and slowRule make up the line of progress. width is 0 if that is not showing.
	progress, slowRule string
	width              int
	drawn              time.Time
}

func newReadReport(cmd *cobra.Command) *readReport {
	w, now := cmd.ErrOrStderr(), time.Now()
	return &readReport{w: w, terminal: isTerminal(w), started: now, drawn: now}
}

func (r *readReport) say(message string) {
	if r.ignored != "" && strings.Contains(message, r.ignored) {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.erase()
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
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.read = s; !r.delivering && r.isDue() {
		r.setProgress("Reading", s.Bytes, s.Size, counted(s.Edges+s.BadRows+s.Skipped, "row"))
	}
}

// summary returns what has been read so far.
func (r *readReport) summary() file.Summary {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.read
}

// working shows how many edges have been dealt with, and what detail says.
func (r *readReport) working(verb string, edges int64, detail func() string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.delivering = true; !r.isDue() {
		return
	}
	done, total := edges, r.read.Edges-r.read.Unused
	if r.read.Bytes < r.read.Size || edges > total { // streaming
		done, total = r.read.Bytes, r.read.Size
	}
	r.setProgress(verb, done, total, counted(edges, "edge")+", "+detail())
}

// showSlowRule names a rule in the line of progress, or with "" none.
func (r *readReport) showSlowRule(name string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.slowRule = name; !r.delivering && r.read.Bytes >= r.read.Size {
		r.progress = "Matching" // the first batch has not been matched yet
	}
	if r.terminal {
		r.draw()
	}
}

// clear removes the line of progress.
func (r *readReport) clear() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.erase()
}

func (r *readReport) isDue() bool { return r.terminal && time.Since(r.drawn) >= redrawEvery }

func (r *readReport) setProgress(verb string, done, total int64, detail string) {
	if r.progress = verb + ": " + detail; total > 0 {
		r.progress = fmt.Sprintf("%s %d%%: %s", verb, min(100*done/total, 100), detail)
	}
	r.draw()
}

func (r *readReport) draw() {
	line := r.progress
	if r.slowRule != "" {
		line += "; slow rule: " + r.slowRule
	}
	line = line[:min(len(line), progressWidth)]
	fmt.Fprintf(r.w, "\r%-*s", r.width, line)
	r.width, r.drawn = max(r.width, len(line)), time.Now()
}

// erase writes spaces, since those work on every terminal.
func (r *readReport) erase() {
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
func counted[N int | int64](n N, noun string) string {
	digits := strconv.FormatInt(int64(n), 10)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	if n != 1 {
		noun += "s"
	}
	return digits + " " + noun
}
