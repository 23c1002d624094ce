package main

import (
	"context"
	"errors"
	"maps"
	"strings"
	_ "time/tzdata" // so that a zone's name means the same on every machine

	"github.com/spf13/cobra"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/ingest"
	"github.com/weir/weir/ingest/file"
	"github.com/weir/weir/internal/config"
	"github.com/weir/weir/internal/needs"
	"github.com/weir/weir/window"
)

const inputHelp = `A file may be CSV, TSV, an edge list, JSON, Parquet or an Excel workbook, plain or
compressed. A folder stands for its files, and - is standard input. Columns with
usual names, such as from, to and timestamp, are found unaided. Otherwise name a
field, or give its position from 1 or its dotted path. + joins fields, as in
--time Date+Time.`

// inputFlags holds the flags that say how files are read.
type inputFlags struct {
	mapping ingest.Mapping
	renames []string
	reading file.Options
}

// A mappingFlag sets one string field of a mapping.
type mappingFlag struct {
	name, usage string
	text        *string
}

func mappingFlags(m *ingest.Mapping) []mappingFlag {
	return []mappingFlag{
		{"src", "the `field` of an edge's source", &m.Src},
		{"dst", "the `field` of an edge's target", &m.Dst},
		{"time", "the `field` of an edge's time", &m.Time},
		{"id", "the `field` of an edge's id, or none for line numbers", &m.ID},
		{"src-prefix", "`text` to put before each source, to keep kinds of node apart", &m.SrcPrefix},
		{"dst-prefix", "`text` to put before each target", &m.DstPrefix},
		{"filter", "a `condition` that picks the rows that are edges", &m.Filter},
		{"time-unit", "the `unit` of numeric times: ns, us, ms, s, m, h or d (default: by their size)", &m.TimeUnit},
		{"time-format", "the `layout` of times, such as '%d.%m.%Y %H:%M', or excel, ticks or filetime", &m.TimeFormat},
		{"timezone", "the `zone` of times that state none, such as Europe/Paris (default UTC)", &m.Timezone},
		{"date-order", "the `order` of dates such as 01/02/2026: dmy or mdy", &m.DateOrder},
		{"decimal", "the decimal `mark` of numbers such as 1,234: point or comma", &m.Decimal},
		{"delimiter", "the `separator` of cells: a character, tab or space", &m.Delimiter},
		{"quote", "the `kind` of quotes around cells: double, single or none", &m.Quote},
		{"envelope", "the `kind` of envelope around JSON records: none or debezium", &m.Envelope},
	}
}

func (in *inputFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	for _, f := range mappingFlags(&in.mapping) {
		flags.StringVar(f.text, f.name, "", f.usage)
	}
	flags.StringArrayVar(&in.renames, "attr", nil, "read an attribute from another field, as `name=field`; may be repeated")
	flags.StringSliceVar(&in.mapping.Columns, "columns", nil, "the `names` of the columns of a file with no header")
	flags.StringArrayVar(&in.mapping.Each, "each", nil, "make an edge of each element of the array at this `path`; repeat it to combine arrays")
	flags.StringSliceVar(&in.mapping.Fold, "fold", nil, "the `differences` that do not tell nodes apart: case, spaces, dashes, quotes, unicode, float or zeros")
	flags.StringArrayVar(&in.mapping.IgnoreNodes, "ignore-node", nil, "skip the edges of the node of this `name`, such as N/A; may be repeated")
	flags.StringVar(&in.reading.Sheet, "sheet", "", "the `name` of a workbook's sheet (default: the first)")
	flags.StringVar(&in.reading.Encoding, "encoding", "", "the `name` of the text's encoding, such as windows-1251")
	flags.BoolVar(&in.reading.Strict, "strict", false, "fail at the first bad row")
	in.reading.SortMemory = file.DefaultSortMemory
	flags.Var((*sizeValue)(&in.reading.SortMemory), "sort-memory", "the memory for sorting; the rest goes to a temporary file")
	flags.Var(latenessValue{&in.reading}, "lateness", "stream instead of sorting, allowing rows to be this far out of order")
	completeWith(cmd, "time-unit", "ns", "us", "ms", "s", "m", "h", "d")
	completeWith(cmd, "date-order", "dmy", "mdy")
	completeWith(cmd, "decimal", "point", "comma")
	completeWith(cmd, "quote", "double", "single", "none")
	completeWith(cmd, "fold", "case", "spaces", "dashes", "quotes", "unicode", "float", "zeros")
	completeWith(cmd, "envelope", "none", "debezium")
}

// options says how to read files: by the configuration's mapping, overridden by the flags,
// and with the attributes that the rules read.
func (in *inputFlags) options(cmd *cobra.Command, cfg *config.Config, rules []*detector.Rule) (file.Options, error) {
	o := in.reading
	o.Mapping, o.Keep, o.Stdin = cfg.Mapping, cfg.Keep, cmd.InOrStdin()
	o.CompileFilter = func(condition string) (ingest.Filter, error) { return detector.CompileFilter(condition) }
	if topics := cfg.Topics(); len(topics) == 1 && (cfg.IsSet("kafka.topic") || cfg.IsSet("kafka.topics")) {
		o.Mapping, o.Topic = topics[0].Mapping, topics[0].Name
	}
	o.Needs = needs.Of(rules)
	for _, rule := range rules {
		o.Attributes = append(o.Attributes, rule.Attributes...)
	}
	if err := in.override(cmd, &o.Mapping); err != nil {
		return o, err
	}
	err := o.Validate()
	if problem, ok := errors.AsType[detector.Problem](err); ok {
		if problem.File = "mapping.filter"; in.mapping.Filter == "" {
			return o, problem
		}
		problem.File = "--filter"
		err = problem
	}
	if err != nil {
		return o, usageError{err}
	}
	return o, nil
}

func (in *inputFlags) override(cmd *cobra.Command, m *ingest.Mapping) error {
	if in.mapping.TimeUnit != "" || in.mapping.TimeFormat != "" { // each replaces the other
		m.TimeUnit, m.TimeFormat = "", ""
	}
	targets := mappingFlags(m)
	for i, f := range mappingFlags(&in.mapping) {
		if *f.text != "" || cmd.Flags().Changed(f.name) {
			*targets[i].text = *f.text
		}
	}
	lists := []*[]string{&m.Columns, &m.Each, &m.Fold, &m.IgnoreNodes}
	for i, given := range [][]string{in.mapping.Columns, in.mapping.Each, in.mapping.Fold, in.mapping.IgnoreNodes} {
		if given != nil {
			*lists[i] = given
		}
	}
	renames := map[string]string{}
	maps.Copy(renames, m.Attributes)
	for _, rename := range in.renames {
		name, field, ok := strings.Cut(rename, "=")
		if !ok {
			return usagef("--attr takes name=field, as in --attr 'amount=Amount Paid', not %q", rename)
		}
		renames[strings.TrimSpace(name)] = strings.TrimSpace(field)
	}
	m.Attributes = renames
	return nil
}

// needFiles checks the arguments of a command that reads files.
func needFiles(_ *cobra.Command, paths []string) error {
	if len(paths) == 0 {
		return errors.New("name a file to read, or - for standard input")
	}
	return nil
}

var errInterrupted = errors.New("interrupted")

// readEdges reads files, and tells the user of choices, bad rows and progress.
func readEdges(cmd *cobra.Command, paths []string, o file.Options, report *readReport, deliver func([]window.Edge) error) (file.Summary, error) {
	o.OnNote, o.OnBadRow, o.OnProgress = report.say, report.badRow, report.reading
	defer report.clear()
	summary, err := file.Read(cmd.Context(), paths, o, deliver)
	if errors.Is(err, context.Canceled) {
		err = errInterrupted
	}
	return summary, err
}
