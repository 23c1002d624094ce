package ingest

import "github.com/weir/weir/ingest/internal/assemble"

// A Mapping says where a record has the parts of an edge, and how they are
// spelled. Files and topics share it. The zero value finds the usual names and
// tells each spelling from the text.
//
// A field is given by its name, its position from 1, or a dotted path. Names
// are matched exactly if they can be, and otherwise without regard to case,
// spaces, underscores and hyphens. A Kafka record also has the fields kafka.key,
// kafka.key.PATH, kafka.headers.NAME, kafka.timestamp, kafka.topic,
// kafka.partition and kafka.offset.
type Mapping struct {
	// Format is auto, json, delimited, avro or protobuf. For a topic, auto reads
	// JSON and whatever is framed for a schema registry.
	Format string `yaml:"format"`
	// Envelope is none, or debezium for change events, whose fields are then
	// those of the row after the change.
	Envelope string `yaml:"envelope"`

	// Src, Dst, Time and ID each name a field, or several joined by +. An ID of
	// none identifies every edge by its place in the input.
	Src  string `yaml:"src"`
	Dst  string `yaml:"dst"`
	Time string `yaml:"time"`
	ID   string `yaml:"id"`
	// SrcPrefix and DstPrefix go before node names, to keep kinds of node apart.
	SrcPrefix string `yaml:"src_prefix"`
	DstPrefix string `yaml:"dst_prefix"`
	// Filter is a condition on fields that picks the records that are edges.
	Filter string `yaml:"filter"`
	// Attributes gives the field of each attribute that has another name in the record.
	Attributes map[string]string `yaml:"attributes"`

	// TimeUnit is the unit of numeric times: ns, us, ms, s, m, h or d.
	TimeUnit string `yaml:"time_unit"`
	// TimeFormat is a layout in strftime's or Go's notation, or excel, ticks or filetime.
	TimeFormat string `yaml:"time_format"`
	// Timezone is an IANA name or an offset, for times that state none. The default is UTC.
	Timezone string `yaml:"timezone"`
	// DateOrder is dmy or mdy, for dates such as 01/02/2026.
	DateOrder string `yaml:"date_order"`
	// Decimal is point or comma, for numbers such as 1,234.
	Decimal string `yaml:"decimal"`

	// Delimiter separates the cells of delimited text: a character, tab, or
	// space for any run of blanks. The default for a topic is a comma.
	Delimiter string `yaml:"delimiter"`
	// Columns names the cells of delimited text that has no header.
	Columns []string `yaml:"columns"`
	// Quote is what may enclose a cell of delimited text: double, single or none.
	Quote string `yaml:"quote"`

	// Each has the paths of arrays whose elements are edges. An element's fields are
	// known by their own names, or after the array's path. With several arrays, every
	// combination of their elements is an edge.
	Each []string `yaml:"each"`
	// Fold lists the differences that do not tell nodes apart: case, spaces, dashes,
	// quotes, unicode for invisible characters and the coding of accents, float for the .0
	// of 101.0, and zeros for those of 007.
	Fold []string `yaml:"fold"`
	// IgnoreNodes lists names, such as N/A, whose edges are skipped.
	IgnoreNodes []string `yaml:"ignore_nodes"`
	// KeyFormat is that of a Kafka record's key: auto, text, json, int32, int64 or uuid.
	KeyFormat string `yaml:"key_format"`
}

// Validate returns all the faults of the mapping, joined, except those of its
// filter, which [NewDecoder] finds.
func (m Mapping) Validate() error {
	return (*assemble.Mapping)(&m).Validate(assemble.AsKey)
}

// A Filter is a compiled condition on the fields of a record.
type Filter interface {
	// Fields names the fields that the condition reads.
	Fields() []string
	// Match takes their values in that order, with "" for a missing one.
	Match(values []string) bool
}
