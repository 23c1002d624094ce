package ingest_test

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/weir/weir/ingest"
	"github.com/weir/weir/ingest/internal/jsonfields"
	"github.com/weir/weir/window"
)

// equals is the filter "field == text".
type equals struct{ field, text string }

func (f equals) Fields() []string           { return []string{f.field} }
func (f equals) Match(values []string) bool { return values[0] == f.text }

func compileEquals(condition string) (ingest.Filter, error) {
	field, text, ok := strings.Cut(condition, " == ")
	if !ok {
		return nil, errors.New("no ==")
	}
	return equals{field, text}, nil
}

func newDecoder(t testing.TB, m ingest.Mapping, attributes ...string) *ingest.Decoder {
	t.Helper()
	d, err := ingest.NewDecoder(m, ingest.Options{Attributes: attributes, CompileFilter: compileEquals})
	if err != nil {
		t.Fatal(err)
	}
	return d
}

// outcome puts the result of Decode in one line.
func outcome(e window.Edge, err error) string {
	if rejection, ok := errors.AsType[*ingest.Rejection](err); ok {
		return fmt.Sprintf("%s: %s", rejection.Reason, rejection.Message)
	}
	if errors.Is(err, ingest.ErrSkipped) {
		return "skipped"
	}
	if err != nil {
		return err.Error()
	}
	line := fmt.Sprintf("%s %s>%s %s", e.ID, e.Src, e.Dst, time.Unix(0, e.Time).UTC().Format(time.RFC3339Nano))
	for _, a := range e.Attrs {
		line += fmt.Sprintf(" %s=%s", a.Name, a.Value)
	}
	return line
}

func record(value string) *ingest.Record {
	return &ingest.Record{
		Topic: "payments", Partition: 2, Offset: 17, Timestamp: time.UnixMilli(1772357400250),
		Key: []byte(`{"account":"k-1"}`), Value: []byte(value), Headers: []ingest.Header{{Key: "channel", Value: []byte("web")}},
	}
}

const (
	ends   = `"src":"a","dst":"b","time":"2026-03-01T09:30:00Z"`
	edgeAB = "2:17 a>b 2026-03-01T09:30:00Z"
)

func TestDecode(t *testing.T) {
	type m = ingest.Mapping
	for name, c := range map[string]struct {
		mapping     m
		attributes  string
		value, want string
	}{
		"own names":           {m{}, "amount", `{"id":"tx-17",` + ends + `,"amount":120.50,"currency":"EUR"}`, "tx-17 a>b 2026-03-01T09:30:00Z amount=120.50"},
		"usual names":         {m{}, "", `{"From":"a","toAccount":"b","created_at":1772357400}`, edgeAB},
		"own beat usual":      {m{}, "source", `{"source":"web",` + ends + `,"date":"x"}`, edgeAB + " source=web"},
		"nodes keep digits":   {m{}, "", `{"src":4810125877008405952,"dst":"007","time":1772357400.000000001}`, "2:17 4810125877008405952>007 2026-03-01T09:30:00.000000001Z"},
		"escapes":             {m{}, "", `{"\u0073rc":"\u00e9\"","dst":"b","time":1772357400}`, `2:17 é">b 2026-03-01T09:30:00Z`},
		"byte-order mark":     {m{}, "", "\ufeff{" + ends + "}\n", edgeAB},
		"null and empty":      {m{}, "x y z", `{` + ends + `,"id":null,"x":null,"y":"","z":false}`, edgeAB + " z=false"},
		"numbers in strings":  {m{}, "x y z", `{` + ends + `,"x":"$1,200.50","y":"12,5","z":"007"}`, edgeAB + " x=1200.50 y=12.5 z=007"},
		"decimal comma":       {m{Decimal: "comma"}, "x y z", `{` + ends + `,"x":"1.234","y":1.234,"z":"1,234"}`, edgeAB + " x=1234 y=1.234 z=1.234"},
		"exact name wins":     {m{}, "amount", `{"Amount":1,` + ends + `,"amount":2}`, edgeAB + " amount=2"},
		"object as attribute": {m{}, "x x.y", `{` + ends + `,"x": {"y":[1]}}`, edgeAB + ` x={"y":[1]} x.y=[1]`},
		"paths":               {m{Src: "payer.id", Dst: "outputs.2.to", Time: "a.b"}, "", `{"payer":{"id":"a"},"outputs":[{"to":"x"},{"to":"b"}],"a.b":1772357400}`, edgeAB},
		"array record":        {m{Src: "1", Dst: "2", Time: "3"}, "", `["a","b",1772357400]`, edgeAB},
		"joins":               {m{Src: "p+q", Dst: "r+s", Time: "d+t"}, "", `{"p":"1:2","q":3,"r":1,"s":"2:3","d":"2026-03-01","t":"9:30 AM"}`, `2:17 1\:2:3>1:2\:3 2026-03-01T09:30:00Z`},
		"prefixes":            {m{SrcPrefix: "user:", DstPrefix: "shop:"}, "", `{"src":42,"dst":42,"time":1772357400}`, "2:17 user:42>shop:42 2026-03-01T09:30:00Z"},
		"rename":              {m{Attributes: map[string]string{"amount": "Amount Paid"}}, "amount", `{` + ends + `,"Amount Paid":5}`, edgeAB + " amount=5"},
		"no id":               {m{ID: "none"}, "", `{"id":1,` + ends + `}`, edgeAB},
		"two usual ids":       {m{}, "", `{"tx_id":1,"event_id":2,` + ends + `}`, edgeAB},
		"filter passes":       {m{Filter: "s.v == settled"}, "", `{` + ends + `,"s":{"v":"settled"}}`, edgeAB},
		"filter comes first":  {m{Filter: "status == settled"}, "", `{"status":"heartbeat"}`, "skipped"},
		"kafka fields": {m{Src: "kafka.key.account", Time: "kafka.timestamp", ID: "kafka.offset"}, "topic kafka.headers.channel kafka.partition", `{"dst":"b"}`,
			"17 k-1>b 2026-03-01T09:30:00.25Z topic=payments kafka.headers.channel=web kafka.partition=2"},
		"own topic field":    {m{}, "topic kafka.topic", `{` + ends + `,"topic":"news"}`, edgeAB + " topic=news kafka.topic=payments"},
		"delimited":          {m{Format: "delimited"}, "topic", "a,b,1772357400\r\n", edgeAB + " topic=payments"},
		"delimited columns":  {m{Format: "delimited", Delimiter: ";", Columns: []string{"date", "from", "to", "Amount"}}, "amount", `2026-03-01 09:30;"a";b;1.200,50`, edgeAB + " amount=1200.50"},
		"delimited by place": {m{Format: "delimited", Delimiter: "space", Src: "2", Dst: "3", Time: "1"}, "", "1772357400  a\tb more", edgeAB},
	} {
		t.Run(name, func(t *testing.T) {
			d := newDecoder(t, c.mapping, strings.Fields(c.attributes)...)
			for range 2 { // the second time, the names are known
				if got := outcome(d.Decode(t.Context(), record(c.value))); got != c.want {
					t.Errorf("got  %s\nwant %s", got, c.want)
				}
			}
		})
	}
}

func TestRejectionNamesItsCause(t *testing.T) {
	type m = ingest.Mapping
	nested := func(depth int) string {
		return `{` + ends + `,"deep":` + strings.Repeat("[", depth-1) + strings.Repeat("]", depth-1) + `}`
	}
	padded := func(size int) string { return `{` + ends + `}` + strings.Repeat(" ", size-len(ends)-2) }
	for name, c := range map[string]struct {
		mapping       m
		value, reason string
		mentions      string
	}{
		"at the depth limit":  {m{}, nested(jsonfields.MaxDepth), edgeAB, ""},
		"at the size limit":   {m{}, padded(ingest.MaxRecordBytes), edgeAB, ""},
		"too deep":            {m{}, nested(jsonfields.MaxDepth + 1), "oversized", "limit of 64"},
		"too large":           {m{}, padded(ingest.MaxRecordBytes + 1), "oversized", "4194304"},
		"a row":               {m{}, "a,b,1772357400", "malformed", "mapping.format to delimited"},
		"XML":                 {m{}, "<p><src>a</src></p>", "malformed", "looks like XML"},
		"gzip":                {m{}, "\x1f\x8b\x08\x00", "malformed", "compressed with gzip"},
		"UTF-16":              {m{}, "\xff\xfe{\x00}\x00", "malformed", "is UTF-16"},
		"empty":               {m{}, ``, "malformed", "not an object"},
		"text":                {m{}, "a,b,\x1b[2J", "malformed", `"a,b,\x1b[2J"`},
		"cut short":           {m{}, `{"src":"a"`, "malformed", "ends too soon"},
		"broken, not wanted":  {m{}, `{` + ends + `,"z":01}`, "malformed", "at byte 57"},
		"text after it":       {m{}, `{` + ends + `}x`, "malformed", "follows the end"},
		"bad UTF-8":           {m{}, "{\"src\":\"\xff\",\"dst\":1,\"time\":1}", "malformed", "not UTF-8"},
		"lone surrogate":      {m{}, `{"src":"\ud800","dst":1,"time":1}`, "malformed", "not UTF-8"},
		"no dst":              {m{}, `{"src":"a","time":1}`, "missing_field", "mapping.dst"},
		"null part":           {m{Src: "p+q"}, `{"p":1,"q":null,"dst":1,"time":1}`, "missing_field", `"q"`},
		"object as node":      {m{}, `{"src":{"id":1},"dst":1,"time":1}`, "missing_field", "dotted path"},
		"change event":        {m{}, `{"op":"c","after":{` + ends + `}}`, "missing_field", "mapping.envelope"},
		"two candidates":      {m{}, `{"from":"a","source":"web","to":"b","ts":1}`, "ambiguous", "mapping.src: from"},
		"time and timestamp":  {m{}, `{"from":"a","to":"b","time":1,"timestamp":2}`, "ambiguous", "mapping.time: time"},
		"repeated name":       {m{}, `{` + ends + `,"src":"c"}`, "ambiguous", "twice"},
		"day or month":        {m{}, `{"src":1,"dst":2,"time":"01/02/2026"}`, "ambiguous", "mapping.date_order"},
		"comma":               {m{Filter: "amount == 1234"}, `{` + ends + `,"amount":"1,234"}`, "ambiguous", "mapping.decimal"},
		"bad UTF-8 in filter": {m{Filter: "s == x"}, `{` + ends + `,"s":"\ud800"}`, "malformed", "not UTF-8"},
		"rivals in filter":    {m{Filter: "s == x"}, `{` + ends + `,"s":"x","s":"y"}`, "ambiguous", "twice"},
		"two operations":      {m{Envelope: "debezium"}, `{"op":"c","op":"d"}`, "ambiguous", "twice"},
		"bad time":            {m{}, `{"src":1,"dst":2,"time":"soon"}`, "bad_time", `"soon"`},
		"no registry":         {m{}, "\x00\x00\x00\x00\x07abc", "unknown_schema", "schema_registry.url"},
		"shifted cells":       {m{Format: "delimited"}, "a,b,1,234", "malformed", "4 cells, not 3"},
	} {
		t.Run(name, func(t *testing.T) {
			got := outcome(newDecoder(t, c.mapping, "amount").Decode(t.Context(), record(c.value)))
			if !strings.HasPrefix(got, c.reason) || !strings.Contains(got, c.mentions) {
				t.Errorf("got %.300s\nwant %s, mentioning %s", got, c.reason, c.mentions)
			}
		})
	}
}

func TestAnAttributeNeverCostsTheEdge(t *testing.T) {
	const framedKey = "\x00\x00\x00\x00\x07abc"
	for name, c := range map[string]struct{ src, attribute, key, members, want string }{
		"comma":         {"", "amount", "", `,"amount":"1,200"`, edgeAB + " amount=1,200"},
		"bad UTF-8":     {"", "amount", "", ",\"amount\":\"1\xff\"", edgeAB},
		"rival names":   {"", "amount", "", `,"Amount":1,"AMOUNT":2`, edgeAB},
		"repeated name": {"", "amount", "", `,"amount":1,"amount":2`, edgeAB},
		"key of text":   {"kafka.key", "kafka.key.bank", "a", "", edgeAB},
		"key's schema":  {"", "kafka.key", framedKey, "", edgeAB},

		"an end in a key of text": {"kafka.key.account", "amount", "a", "", "malformed: in the key"},
		"an end in a framed key":  {"kafka.key", "amount", framedKey, "", "unknown_schema: in the key"},
	} {
		r := record("{" + ends + c.members + "}")
		r.Key = []byte(c.key)
		got := outcome(newDecoder(t, ingest.Mapping{Src: c.src}, c.attribute).Decode(t.Context(), r))
		if got != c.want && !strings.HasPrefix(got, c.want+": ") {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

func TestTombstoneIsSkipped(t *testing.T) {
	if got := outcome(newDecoder(t, ingest.Mapping{}).Decode(t.Context(), &ingest.Record{Key: []byte("k")})); got != "skipped" {
		t.Errorf("got %s", got)
	}
}

func TestBadMappingIsRefusedWithEveryFault(t *testing.T) {
	err := ingest.Mapping{Format: "xml", TimeUnit: "week", TimeFormat: "YYYY-MM-DD", Timezone: "Mars", DateOrder: "ymd", Decimal: ",", Delimiter: "||"}.Validate()
	for _, key := range []string{"format", "time_unit", "time_format", "timezone", "date_order", "decimal", "delimiter"} {
		if !strings.Contains(fmt.Sprint(err), "mapping."+key+":") {
			t.Errorf("no word of %s in:\n%v", key, err)
		}
	}
	for mentions, m := range map[string]ingest.Mapping{
		"mapping.filter":        {Filter: "nonsense"},
		"schema_registry.url":   {Format: "avro"},
		"kafka.headers.NAME":    {Src: "kafka.header.x"},
		"needs a position":      {Format: "delimited", Src: "from", Dst: "2", Time: "3"},
		`did you mean "sender"`: {Format: "delimited", Src: "sendr", Columns: []string{"sender", "to", "ts"}},
	} {
		if _, err := ingest.NewDecoder(m, ingest.Options{CompileFilter: compileEquals}); !strings.Contains(fmt.Sprint(err), mentions) {
			t.Errorf("got %v, want a mention of %s", err, mentions)
		}
	}
}

func TestSeveralTopicsQualifyIDsAndChoicesAreLoggedOnce(t *testing.T) {
	var log bytes.Buffer
	d, err := ingest.NewDecoder(ingest.Mapping{}, ingest.Options{SeveralTopics: true, Logger: slog.New(slog.NewTextHandler(&log, nil))})
	if err != nil {
		t.Fatal(err)
	}
	for range 2 {
		if got := outcome(d.Decode(t.Context(), record(`{"from":"a","to":"b","ts":1772357400}`))); got != "payments:"+edgeAB {
			t.Errorf("got %s", got)
		}
	}
	if strings.Count(log.String(), "topic=payments src=from dst=to time=ts\n") != 1 {
		t.Errorf("the log is %q", &log)
	}
}

func TestEdgesOwnTheirMemory(t *testing.T) {
	d := newDecoder(t, ingest.Mapping{SrcPrefix: "u"}, "amount")
	r := record("")
	var edges []window.Edge
	for i := range 3000 {
		r.Value = fmt.Appendf(r.Value[:0], `{"src":%d,"dst":"b%[1]d","time":0,"amount":"$%[1]d"}`, i)
		r.Offset = int64(i)
		e, err := d.Decode(t.Context(), r)
		if err != nil {
			t.Fatal(err)
		}
		edges = append(edges, e)
	}
	for i, e := range edges {
		if got, want := outcome(e, nil), fmt.Sprintf("2:%d u%[1]d>b%[1]d 1970-01-01T00:00:00Z amount=%[1]d", i); got != want {
			t.Fatalf("got %s, want %s", got, want)
		}
	}
}

func TestEncodedEdgeSurvivesAnyMapping(t *testing.T) {
	e := window.Edge{ID: "7", Src: "user:\"é\n", Dst: "007", Time: -1, Attrs: []window.Attr{
		{Name: "amount", Value: "1.250"}, {Name: "source", Value: "null"}, {Name: "tags", Value: `{"a":[1]}`}, {Name: "ok", Value: "true"},
		{Name: "deep", Value: strings.Repeat("[", 64) + strings.Repeat("]", 64)},
	}}
	for _, m := range []ingest.Mapping{
		{},
		{Format: "delimited", Src: "2", Dst: "1", Time: "3", SrcPrefix: "user:", TimeFormat: "%d.%m.%Y", Decimal: "comma"},
		{Envelope: "debezium", Filter: "ok == true"},
	} {
		r := ingest.Encode(e)
		got, err := newDecoder(t, m, "amount", "source", "tags", "ok", "deep").Decode(t.Context(), &r)
		if diff := cmp.Diff(e, got); err != nil || diff != "" {
			t.Errorf("%+v: %v\n%s", m, err, diff)
		}
	}
}

const payment = `{"id":"tx-0001234567","src":"acc-104729","dst":"acc-1299709","time":"2026-03-01T09:30:00.123Z","amount":1200.50,"currency":"EUR","channel":"mobile"}`

func TestDecodeSharesItsAllocations(t *testing.T) {
	d, r := newDecoder(t, ingest.Mapping{}, "amount"), record(payment)
	allocations := testing.AllocsPerRun(1, func() {
		for range 1000 {
			if _, err := d.Decode(t.Context(), r); err != nil {
				t.Fatal(err)
			}
		}
	})
	if allocations > 20 {
		t.Errorf("%v allocations for 1000 records", allocations)
	}
}

func BenchmarkDecode(b *testing.B) {
	d, r := newDecoder(b, ingest.Mapping{}, "amount"), record(payment)
	ctx := b.Context()
	b.ReportAllocs()
	b.SetBytes(int64(len(r.Value)))
	for b.Loop() {
		if _, err := d.Decode(ctx, r); err != nil {
			b.Fatal(err)
		}
	}
}
