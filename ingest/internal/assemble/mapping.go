package assemble

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/weir/weir/ingest/internal/value"
)

// Mapping has the fields of ingest.Mapping, which documents them. It is repeated here because that
// package imports this one.
type Mapping struct {
	Format, Envelope                                   string
	Src, Dst, Time, ID                                 string
	SrcPrefix, DstPrefix                               string
	Filter                                             string
	Attributes                                         map[string]string
	TimeUnit, TimeFormat, Timezone, DateOrder, Decimal string
	Delimiter                                          string
	Columns                                            []string
	Quote                                              string
	Each, Fold, IgnoreNodes                            []string
	KeyFormat                                          string
}

// NoID is the ID of a mapping in which no field is the edge's id.
const NoID = "none"

// Debezium is the envelope setting for change events, and the prefix of the event's own fields.
const Debezium = "debezium"

// A SettingStyle turns a key of the mapping, such as time_unit, into a flag or a key of the
// configuration, so that a message names what this user can set.
type SettingStyle func(key string) string

// AsKey spells a setting as it stands in the configuration.
func AsKey(key string) string { return "mapping." + key }

// AsFlag spells a setting as a flag.
func AsFlag(key string) string {
	switch key {
	case "attributes":
		return "--attr"
	case "ignore_nodes":
		return "--ignore-node"
	}
	return "--" + strings.ReplaceAll(key, "_", "-")
}

// ChangeTime is the field with the time of a change event, and the default time for those. A time
// in the row mostly dates from its creation, so a later update would arrive as a late edge.
const ChangeTime = Debezium + ".source.ts_ms"

func (m *Mapping) timeField() string {
	if m.Envelope == Debezium && m.Time == "" {
		return ChangeTime
	}
	return m.Time
}

// maxEach bounds the arrays that one mapping may name.
const maxEach = 8

// Validate returns all the faults of the mapping.
func (m *Mapping) Validate(style SettingStyle) error {
	_, err := m.timeParser(style)
	faults := []error{
		err,
		oneOf(style("format"), m.Format, "auto", "json", "delimited", "avro", "protobuf"),
		oneOf(style("envelope"), m.Envelope, "none", Debezium),
		oneOf(style("decimal"), m.Decimal, "point", "comma"),
		oneOf(style("quote"), m.Quote, "double", "single", "none"),
		oneOf(AsKey("key_format"), m.KeyFormat, "auto", "text", "json", "int32", "int64", "uuid"),
	}
	var folds []string
	for _, fold := range NameFolds {
		folds = append(folds, fold.Name)
	}
	for _, name := range m.Fold {
		faults = append(faults, oneOf(style("fold"), name, folds...))
	}
	if len(m.Each) > maxEach || slices.Contains(m.Each, "") {
		faults = append(faults, fmt.Errorf("%s: takes at most %d paths, none of them empty", style("each"), maxEach))
	}
	if m.Format == "delimited" && len(m.Each) > 0 {
		faults = append(faults, fmt.Errorf("%s: delimited text has no arrays", style("each")))
	}
	if _, err := m.Separator(); err != nil {
		faults = append(faults, fmt.Errorf("%s: %w", style("delimiter"), err))
	}
	for _, name := range slices.Sorted(maps.Keys(m.Attributes)) {
		if name == "" || m.Attributes[name] == "" {
			faults = append(faults, fmt.Errorf("%s: %q=%q needs both an attribute's name and a field", style("attributes"), name, m.Attributes[name]))
		}
	}
	if m.Format == "delimited" && m.Envelope == Debezium {
		faults = append(faults, fmt.Errorf("%s: delimited text has no Debezium envelope", style("envelope")))
	}
	return errors.Join(faults...)
}

// CompileFilter compiles a mapping's filter. It returns nil for an empty one.
func CompileFilter[F Filter](condition string, style SettingStyle, compile func(string) (F, error)) (Filter, error) {
	if condition == "" {
		return nil, nil
	}
	if compile == nil {
		return nil, fmt.Errorf("%s: there is no CompileFilter in the options", style("filter"))
	}
	filter, err := compile(condition)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", style("filter"), err)
	}
	return filter, nil
}

// Separator returns the delimiter as a byte: 0 if none is set, and a space for any run of blanks.
func (m *Mapping) Separator() (byte, error) {
	switch d := m.Delimiter; {
	case d == "":
		return 0, nil
	case d == "tab" || d == `\t`:
		return '\t', nil
	case d == "space":
		return ' ', nil
	case len(d) == 1 && d[0] < 0x80 && !strings.ContainsAny(d, "\"\r\n\x00"):
		return d[0], nil
	}
	return 0, fmt.Errorf("%q is not tab, space or one ASCII character other than a quote", m.Delimiter)
}

func (m *Mapping) timeParser(style SettingStyle) (parser value.TimeParser, _ error) {
	var faults []error
	check := func(key string, err error) {
		if err != nil {
			faults = append(faults, fmt.Errorf("%s: %w", style(key), err))
		}
	}
	var err error
	parser.Unit, err = value.ParseUnit(m.TimeUnit)
	check("time_unit", err)
	parser.Layout, err = value.ParseLayout(m.TimeFormat)
	check("time_format", err)
	parser.Zone, err = value.ParseZone(m.Timezone)
	check("timezone", err)
	if m.TimeUnit != "" && m.TimeFormat != "" {
		check("time_unit", fmt.Errorf("cannot be set together with %s", style("time_format")))
	}
	parser.Order = conventions[m.DateOrder]
	return parser, errors.Join(append(faults, oneOf(style("date_order"), m.DateOrder, "dmy", "mdy"))...)
}

var conventions = map[string]value.Convention{
	"dmy": value.DayFirst, "mdy": value.MonthFirst, "point": value.DecimalPoint, "comma": value.DecimalComma,
}

func oneOf(setting, text string, choices ...string) error {
	if text == "" || slices.Contains(choices, text) {
		return nil
	}
	return fmt.Errorf("%s: %q is not one of %s", setting, text, strings.Join(choices, ", "))
}
