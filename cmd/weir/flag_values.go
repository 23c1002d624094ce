package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/weir/weir/ingest/file"
	"github.com/weir/weir/internal/units"
)

// durationFlag adds a flag that takes days too. Its default is *d.
func durationFlag(cmd *cobra.Command, d *time.Duration, name, usage string) {
	cmd.Flags().Var((*durationValue)(d), name, usage)
}

type durationValue time.Duration

func (d *durationValue) Type() string { return "duration" }

func (d *durationValue) String() string {
	if *d == 0 {
		return "0"
	}
	return time.Duration(*d).String()
}

func (d *durationValue) Set(text string) error {
	parsed, err := units.ParseDuration(text)
	*d = durationValue(parsed)
	return err
}

// choiceFlag adds a flag that takes one of a few words. The first is its default.
func choiceFlag(cmd *cobra.Command, name, shorthand, usage string, choices ...string) {
	cmd.Flags().VarP(&choiceValue{choices[0], choices}, name, shorthand, usage)
	completeWith(cmd, name, choices...)
}

type choiceValue struct {
	chosen  string
	choices []string
}

func (c *choiceValue) String() string { return c.chosen }
func (c *choiceValue) Type() string   { return "string" }

func (c *choiceValue) Set(text string) error {
	if !slices.Contains(c.choices, text) {
		return fmt.Errorf("want one of %s", strings.Join(c.choices, ", "))
	}
	c.chosen = text
	return nil
}

// A timeValue is a flag that takes a date or an RFC 3339 time. It is zero if not given.
type timeValue struct{ time.Time }

func (*timeValue) Type() string { return "time" }

func (v *timeValue) String() string {
	if v.IsZero() {
		return ""
	}
	return v.Format(time.RFC3339Nano)
}

func (v *timeValue) Set(text string) (err error) {
	v.Time, err = units.ParseTime(text)
	return err
}

// isAfter reports whether the flag's time is later than an edge's.
func (v *timeValue) isAfter(edgeTime int64) bool { return v.After(time.Unix(0, edgeTime)) }

// A sinceValue is a time, given as such or as a duration before now.
type sinceValue time.Time

func (*sinceValue) Type() string   { return "time" }
func (*sinceValue) String() string { return "" }

func (s *sinceValue) Set(text string) error {
	if d, err := units.ParseDuration(text); err == nil {
		*s = sinceValue(time.Now().Add(-d))
		return nil
	}
	t, err := units.ParseTime(text)
	if err != nil {
		return errors.New("want a duration such as 1h, or a time such as 2026-03-01T09:30:00Z")
	}
	*s = sinceValue(t)
	return nil
}

// A latenessValue is the flag --lateness. Any value, even 0, streams the input unsorted.
type latenessValue struct{ options *file.Options }

func (latenessValue) Type() string   { return "duration" }
func (latenessValue) String() string { return "" }

func (v latenessValue) Set(text string) (err error) {
	v.options.Stream = true
	v.options.Lateness, err = units.ParseDuration(text)
	return err
}

// A sizeValue is a number of bytes, of at least 1 MiB.
type sizeValue int

func (*sizeValue) Type() string     { return "size" }
func (v *sizeValue) String() string { return fmt.Sprintf("%dMiB", *v>>20) }

func (v *sizeValue) Set(text string) error {
	digits := strings.TrimRight(text, "KMGkmgiBb ")
	unit := cmp.Or(strings.ToUpper(strings.TrimRight(strings.TrimSpace(text[len(digits):]), "iBb")), "B")
	n, err := strconv.ParseUint(digits, 10, 32)
	shift, known := map[string]int{"B": 0, "K": 10, "M": 20, "G": 30}[unit]
	if *v = sizeValue(n << shift); err != nil || !known || *v < 1<<20 {
		return errors.New("want a size of at least 1MiB, such as 512MiB or 2GiB")
	}
	return nil
}
