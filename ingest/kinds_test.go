package ingest_test

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"github.com/weir/weir/ingest"
	"github.com/weir/weir/ingest/file"
	"github.com/weir/weir/window"
)

// A kind is some records, and what a topic and a file must both make of them.
type kind struct {
	mapping    ingest.Mapping
	attributes string
	records    []string
	// edges is in the form "id src>dst time attributes", with the id of a place as @ and its suffix.
	edges []string
	// says is a part of what is logged, or of why a record is refused. If it is empty, there must be no warning.
	says string
}

const at = " 2026-03-01T09:30:00Z"

func spell(e window.Edge, place string) string {
	if rest, ok := strings.CutPrefix(e.ID, place); ok {
		e.ID = "@" + strings.TrimLeft(rest, "0123456789")
	}
	return outcome(e, nil)
}

func (k kind) onTopic(t *testing.T) (edges []string, said string) {
	var log bytes.Buffer
	d, err := ingest.NewDecoder(k.mapping, ingest.Options{
		Attributes: strings.Fields(k.attributes), CompileFilter: compileEquals, Inspector: ingest.NewInspector(ingest.RuleNeeds{Chains: true, DistinctTimes: true}),
		Logger: slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelWarn})),
	})
	if err != nil {
		t.Fatal(err)
	}
	for _, value := range k.records {
		decoded, err := d.AppendEdges(t.Context(), nil, record(value))
		for _, e := range decoded {
			edges = append(edges, spell(e, "2:"))
		}
		if err != nil && !errors.Is(err, ingest.ErrSkipped) {
			fmt.Fprintln(&log, err)
		}
	}
	return edges, strings.ReplaceAll(log.String(), `\"`, `"`)
}

func (k kind) inFile(t *testing.T) (edges []string, said string) {
	content := strings.Join(k.records, "\n") + "\n"
	if k.mapping.Columns != nil {
		content = strings.Join(k.mapping.Columns, ",") + "\n" + content
	}
	_, err := file.Read(t.Context(), []string{"-"}, file.Options{
		Mapping: k.mapping, Attributes: strings.Fields(k.attributes), CompileFilter: compileEquals, Stdin: strings.NewReader(content),
		Needs:    ingest.RuleNeeds{Chains: len(k.records) >= 100, DistinctTimes: true},
		OnBadRow: func(row *file.BadRow) { said += row.Error() + "\n" },
		OnNote: func(note string) {
			if strings.Contains(note, "warning") || strings.Contains(note, "times such as") {
				said += note + "\n"
			}
		},
	}, func(batch []window.Edge) error {
		for _, e := range batch {
			if e.ID[0] <= '9' {
				e.ID = "line" + e.ID
			}
			edges = append(edges, spell(e, "line"))
		}
		return nil
	})
	if err != nil {
		said += err.Error()
	}
	return edges, said
}

func checkKinds(t *testing.T, kinds map[string]kind) {
	same := func(got, want []string) bool {
		return strings.Join(got, "\n") == strings.Join(want, "\n") || len(want) == 1 && want[0] == "any"
	}
	for name, k := range kinds {
		for way, read := range map[string]func(*testing.T) ([]string, string){"topic": k.onTopic, "file": k.inFile} {
			t.Run(name+"/"+way, func(t *testing.T) {
				edges, said := read(t)
				if !same(edges, k.edges) {
					t.Errorf("got the edges\n%s\nwant\n%s", strings.Join(edges, "\n"), strings.Join(k.edges, "\n"))
				}
				// A setting is a key on a topic, and a flag in a file.
				said = strings.NewReplacer("mapping.", "", "--", "", "_", "-", ": [", " ", `t: "%`, "t %", "s: ", "s ", "t: ", "t ", "e: ", "e ").Replace(said)
				if !strings.Contains(said, k.says) || k.says == "" && said != "" {
					t.Errorf("said %q, want %q", said, k.says)
				}
			})
		}
	}
}

func pay(id, from, to string) string {
	return fmt.Sprintf(`{"id":%q,"from":%q,"to":%q,"time":1772357400}`, id, from, to)
}

func TestSeveralEdgesInARecord(t *testing.T) {
	type m = ingest.Mapping
	ab, bc := pay("p", "a", "b"), pay("q", "b", "c")
	both := []string{"p a>b" + at, "q b>c" + at}
	const transaction = `{"txid":"t","inputs":[{"from":"a","value":7},{"from":"b","value":8}],` +
		`"outputs":[{"value":1,"to":["c","d"]},{"value":2},{"to":"c","value":3}],"time":1772357400,"value":99}`
	many := "[" + strings.Repeat(`"n",`, 400) + `"n"]`
	checkKinds(t, map[string]kind{
		"array":          {m{}, "", []string{"[" + ab + ", " + bc + "]"}, both, ""},
		"lines":          {m{}, "", []string{ab + "\r\n" + bc + "\n"}, both, ""},
		"concatenated":   {m{}, "", []string{ab + bc}, both, ""},
		"one bad line":   {m{}, "", []string{ab + "\n{\"from\":\n" + bc}, both, "not valid JSON"},
		"one bad edge":   {m{Each: []string{"rows"}}, "", []string{`{"rows":[` + ab + `,{"from":"x"},` + bc + `]}`}, both, "in edge 2: missing field"},
		"under a field":  {m{Each: []string{"data"}}, "kind", []string{`{"id":5,"ts":1,"data":[` + ab + "," + bc + `],"kind":"x"}`}, []string{both[0] + " kind=x", both[1] + " kind=x"}, ""},
		"in a string":    {m{Each: []string{"body.items"}}, "", []string{fmt.Sprintf(`{"body":%q}`, `{"items":[`+ab+","+bc+`]}`)}, both, ""},
		"empty batches":  {m{Each: []string{"data"}}, "", []string{`{"data":[]}`, `{"data":null}`, `{"data":` + ab + `}`}, both[:1], ""},
		"rows of values": {m{Each: []string{"data"}, Src: "1", Dst: "2", Time: "3"}, "", []string{`{"data":[["a","b",1772357400],["a","b",1772357400]]}`}, []string{"@#1 a>b" + at, "@#2 a>b" + at}, ""},
		"product": {m{Each: []string{"inputs", "outputs.to"}, Dst: "outputs.to"}, "outputs.value $.value", []string{transaction}, []string{
			"t#1 a>c" + at + " outputs.value=1 $.value=99", "t#2 a>d" + at + " outputs.value=1 $.value=99", "t#3 a>c" + at + " outputs.value=3 $.value=99",
			"t#4 b>c" + at + " outputs.value=1 $.value=99", "t#5 b>d" + at + " outputs.value=1 $.value=99", "t#6 b>c" + at + " outputs.value=3 $.value=99",
		}, ""},
		"filtered elements keep their numbers": {m{Each: []string{"to"}, Filter: "to == c"}, "", []string{`{"id":"t","from":"a","to":["b","c"],"time":1772357400}`}, []string{"t#2 a>c" + at}, ""},

		"product too large": {m{Each: []string{"from", "to"}}, "", []string{`{"time":1,"from":` + many + `,"to":` + many + `}`}, nil, "limit of 100000 edges"},
		"no each":           {m{}, "", []string{`{"batch":{"payments":[` + ab + `]}}`}, nil, "each batch.payments"},
		"two batches":       {m{}, "", []string{`{"sent":[` + ab + `],"received":[` + bc + `]}`}, nil, `leaves out "received"`},
		"array as an end":   {m{}, "", []string{`{"from":"a","to":["b","c"],"time":1}`}, nil, "each to"},
		"path through one":  {m{Dst: "outputs.to"}, "", []string{`{"from":"a","outputs":[{"to":"b"}],"time":1}`}, nil, "each outputs"},
		"misspelt each":     {m{Each: []string{"date"}}, "", []string{`{"data":[` + ab + `]}`}, nil, `has no "date"`},
		"first element":     {m{Src: "d.1.from", Dst: "d.1.to", Time: "d.1.time"}, "", []string{`{"d":[` + ab + "," + bc + `]}`}, []string{"@ a>b" + at}, "each d"},
		"two of a pair":     {m{Src: "d.1", Dst: "d.2"}, "", []string{`{"d":["a","b"],"time":1772357400}`}, []string{"@ a>b" + at}, ""},
		"delimited lines":   {m{Format: "delimited", Columns: []string{"id", "from", "to", "ts"}}, "", []string{"p,a,b,1772357400\r\nq,b,c,1772357400"}, both, ""},
	})
}

func TestWrappedValues(t *testing.T) {
	type m = ingest.Mapping
	ab, want := pay("p", "a", "b"), []string{"p a>b" + at}
	with := func(members string) []string { return []string{ab[:len(ab)-1] + "," + members + "}"} }
	const schema = `"schema":{"type":"struct","fields":[{"field":"amount","type":"bytes","name":"org.apache.kafka.connect.data.Decimal","parameters":{"scale":"2"}}]}`
	payload := `"payload":` + with(`"amount":"AdTy"`)[0]
	checkKinds(t, map[string]kind{
		"encoded twice": {m{}, "", []string{fmt.Sprintf("%q", ab)}, want, ""},
		"in a string":   {m{}, "x.amount", append(with(`"x":"{\"amount\":5}"`), with(`"x":"{\"amount\":5,"`)...), []string{want[0] + " x.amount=5", want[0]}, ""},
		"in a cell":     {m{Format: "delimited", Columns: []string{"who", "to", "ts"}, Src: "who.id"}, "", []string{`"{""id"":""a""}",b,1772357400`}, []string{"@ a>b" + at}, ""},
		"all in a cell": {m{Format: "delimited", Columns: []string{"id", "body"}, Src: "body.from", Dst: "body.to", Time: "body.time"}, "", []string{`p,"` + strings.ReplaceAll(ab, `"`, `""`) + `"`}, want, ""},
		"unions": {m{Src: "payer.id", Filter: "s == ok"}, "n n.long", []string{`{"payer":{"org.bank.Party":{"id":{"string":"a"}}},"to":{"string":"b"},"time":{"long":1772357400},"s":{"org.bank.State":"ok"},"n":{"long":4}}`},
			[]string{"@ a>b" + at + " n=4 n.long=4"}, ""},
		"not a union":     {m{}, "n", with(`"n":{"long":4,"lat":5}`), []string{want[0] + ` n={"long":4,"lat":5}`}, ""},
		"NaN":             {m{}, "x y z", with(`"x":NaN,"y":-Infinity,"z":1`), []string{want[0] + " z=1"}, ""},
		"Connect":         {m{}, "amount", []string{"{" + schema + "," + payload + "}", "{" + payload + ", " + schema + "}"}, []string{want[0] + " amount=1200.50", want[0] + " amount=1200.50"}, ""},
		"Connect by path": {m{Src: "payload.from", Dst: "payload.to", Time: "payload.time"}, "payload.amount", []string{"{" + schema + "," + payload + "}"}, []string{"@ a>b" + at + " payload.amount=1200.50"}, ""},
		"scaled decimal":  {m{}, "fee x", with(`"fee":{"scale":1,"value":"/w=="},"x":{"scale":1,"value":"1250"}`), []string{want[0] + ` fee=-0.1 x={"scale":1,"value":"1250"}`}, ""},
		"MongoDB": {m{Envelope: "debezium"}, "amount", []string{fmt.Sprintf(`{"op":"c","source":{"ts_ms":1772357400000},"after":%q}`, `{"_id":{"$oid":"f0"},"from":"a","to":"b","amount":{"$numberDecimal":"2.50"}}`)},
			[]string{"f0 a>b" + at + " amount=2.50"}, ""},

		"JSON in base64":    {m{}, "", []string{`{"data":"eyJzcmMiOiJhIn0="}`}, nil, "JSON in base64"},
		"change event":      {m{}, "", []string{`{"op":"c","source":{"ts_ms":1},"after":` + ab + `}`}, nil, "envelope debezium"},
		"deeper than each":  {m{Each: []string{"hits"}}, "", []string{`{"hits":[{"_source":` + ab + `}]}`}, nil, "each hits.-source"},
		"base64, no schema": {m{}, "amount", with(`"amount":"D6A="`), []string{want[0] + " amount=D6A="}, "decimal.handling.mode"},
		"object in filter":  {m{Filter: "s == ok"}, "", with(`"s":{"code":"ok"}`), nil, "not a single value"},
	})
}

func TestTimesAndNames(t *testing.T) {
	type m = ingest.Mapping
	edge := func(members string) []string { return []string{`{"from":"a","to":"b",` + members + `}`} }
	ab := []string{"@ a>b" + at}
	times := func(texts ...string) (records []string) {
		for _, text := range texts {
			records = append(records, edge(`"time":`+text)...)
		}
		return records
	}
	anyEdges := []string{"any"}
	checkKinds(t, map[string]kind{
		"date and time":      {m{}, "", edge(`"Booking Date":"2026.03.01.","Booking Time":"9:30"`), ab, ""},
		"date with midnight": {m{}, "", edge(`"date":"2026-03-01 00:00:00","time":"09:30:00"`), ab, ""},
		"rarer name":         {m{}, "", edge(`"Posted At (UTC)":1772357400`), ab, ""},
		"rarer name beside":  {m{}, "", edge(`"paid_at":1,"timestamp":1772357400,"value_date":"2026-03-03"`), ab, ""},
		"seconds and nanos":  {m{}, "", edge(`"ts":{"_seconds":1772357400,"_nanoseconds":0}`), ab, ""},
		"Java's local time":  {m{Timezone: "+01:00"}, "", edge(`"ts":[2026,3,1,10,30]`), ab, ""},
		".NET's JSON":        {m{}, "", edge(`"ts":"\/Date(1772357400000-0500)\/"`), ab, ""},
		"DynamoDB":           {m{}, "", edge(`"ts":{"N":"1772357400"}`), ab, ""},
		"date or timestamp":  {m{}, "", edge(`"date":"2026-03-03","timestamp":1772357400`), nil, `both "date" and "timestamp"`},
		"zone in a field":    {m{}, "", append(edge(`"time":"2026-03-01 01:30","tz":"PST"`), edge(`"time":"2026-03-01 18:30","tz":"Asia/Tokyo"`)...), append(ab, ab...), ""},
		"own offset first":   {m{}, "", edge(`"time":"2026-03-01T09:30:00Z","timezone":"CST"`), ab, ""},
		"setting first":      {m{Timezone: "+01:00"}, "", edge(`"time":"2026-03-01 10:30","timezone":"PST"`), ab, ""},
		"unclear zone":       {m{}, "", edge(`"time":"2026-03-01 09:30","timezone":"CST"`), ab, "read as UTC"},

		"offset in a field":        {m{}, "", append(edge(`"time":"2026-03-01 04:30","offset":"-05:00"`), edge(`"time":"2026-03-01 09:30","offset":-5`)...), append(ab, ab...), ""},
		"a field called zone":      {m{}, "", append(edge(`"time":"2026-03-01 18:30","zone":"Asia/Tokyo"`), edge(`"time":"2026-03-01 09:30","zone":"N/A"`)...), append(ab, ab...), ""},
		"a zone that is a region":  {m{}, "", edge(`"time":"2026-03-01 09:30","zone":"WEST"`), ab, ""},
		"two fields for the zone":  {m{}, "", edge(`"time":"2026-03-01 18:30","tz":"Asia/Tokyo","utc_offset":"+09:00"`), ab, ""},
		"two columns for the zone": {m{Format: "delimited", Columns: []string{"from", "to", "time", "tz", "utc_offset"}}, "", []string{"a,b,2026-03-01 18:30,Asia/Tokyo,+09:00"}, ab, ""},
		"with milliseconds":        {m{}, "", times("20260301093000000"), ab, ""},
		"in four fields":           {m{Time: "y+m+d+t"}, "", edge(`"y":2026,"m":3,"d":1,"t":93000`), ab, ""},
		"hhmmss beside a date":     {m{}, "", []string{`{"src":"a","dst":"b","date":20260301,"time":93000}`}, anyEdges, "date+time"},
		"yymmddhhmm":               {m{}, "", times("2603010930"), anyEdges, "time-format %y%m%d%H%M"},
		"ddmmyyyy":                 {m{}, "", times("25032026"), anyEdges, "time-format %d%m%Y"},
		"since 1900":               {m{}, "", times("3981434400"), anyEdges, "years ahead"},
		"by the local day":         {m{}, "", times(`"2026-03-01T00:00:00+05:30"`, `"2026-03-01T00:00:00+05:30"`), anyEdges, "by the day"},
		"yyyymmdd":                 {m{}, "", times("20260301", "20260302", "0"), anyEdges, "time-format %Y%m%d"},
		"yymmdd":                   {m{}, "", times("260301"), anyEdges, "time-format %y%m%d"},
		"one among real times":     {m{}, "", times(`"2026-03-01T09:30:01Z"`, `"2026-03-01T09:30:02Z"`, "20260301"), anyEdges, "time 20260301 was read as a count"},
		"a count past 1980":        {m{}, "", times("400000001", "400000002", "5"), anyEdges, ""},
		"ddmmyy":                   {m{}, "", times(`"020326"`), anyEdges, "time-format %d%m%y"},
		"mmddyyyy":                 {m{}, "", times(`"03022026"`), anyEdges, "time-format %m%d%Y"},
		"day numbers":              {m{}, "", times("20513"), anyEdges, "time-unit to d or h"},
		"ticks":                    {m{}, "", times("639079542000000000"), nil, "time-format ticks"},
		"stated unit":              {m{TimeUnit: "s"}, "", times("20260301"), []string{"@ a>b 1970-08-23T11:51:41Z"}, ""},
		"by the day":               {m{}, "", times(`"2026-03-01"`, `"2026-03-01"`), anyEdges, "loose"},

		"float":            {m{}, "", []string{pay("p", "7", "8.0")}, []string{"p 7>8.0" + at}, "fold float"},
		"case":             {m{}, "", []string{pay("p", "0xAb", "0xab")}, []string{"p 0xAb>0xab" + at}, "fold case"},
		"zeros":            {m{}, "", []string{pay("p", "007", "7")}, []string{"p 007>7" + at}, "fold zeros"},
		"accents":          {m{}, "", []string{pay("p", "Jos\u00e9", "Jose\u0301")}, anyEdges, "fold unicode"},
		"dashes":           {m{}, "", []string{pay("p", "12-34-56", "123456")}, anyEdges, "fold dashes"},
		"dashes elsewhere": {m{}, "", []string{pay("p", "1-23", "12-3")}, anyEdges, ""},
		"apostrophe":       {m{}, "", []string{pay("p", "'007", "007")}, anyEdges, "fold quotes"},
		"masked":           {m{}, "", []string{pay("p", "a", "****1234")}, anyEdges, "masked"},
		"two decimals":     {m{}, "", []string{pay("p", "101", "101.00")}, anyEdges, "fold float"},
		"rounded":          {m{}, "", []string{pay("p", "a", "1.234567890123457e+18")}, anyEdges, "rounded"},
		"missing":          {m{}, "", []string{pay("p", "a", "Missing")}, anyEdges, "ignore-node"},
		"underscore":       {m{}, "", []string{pay("p", "a", "NOT_APPLICABLE")}, anyEdges, "ignore-node"},
		"binary":           {m{}, "", []string{`{"from":"\u0000\u0000\u0000e","to":"b","time":1772357400}`}, anyEdges, "is binary"},
		"all zeros":        {m{}, "", []string{pay("p", "a", "00000000")}, anyEdges, "ignore-node"},
		"more folds": {m{Fold: []string{"unicode", "dashes", "quotes", "zeros"}}, "", []string{pay("p", "“-1-2\u200b”", "0x"+strings.Repeat("0", 63)+"1")},
			[]string{"p -12>0x" + strings.Repeat("0", 39) + "1" + at}, ""},
		"placeholder": {m{}, "", []string{pay("p", "a", "Unknown")}, []string{"p a>Unknown" + at}, "ignore-node"},
		"folded": {m{Fold: []string{"zeros", "float", "case", "spaces"}, IgnoreNodes: []string{"N/A"}, SrcPrefix: "U:"}, "",
			[]string{pay("p", "DE89 3704", "0070.00"), pay("q", "n/a", "b"), pay("r", "0.5", "0")}, []string{"p U:de893704>70" + at, "r U:0.5>0" + at}, ""},
	})
}

func TestTablesAndAmounts(t *testing.T) {
	table := ingest.Mapping{Format: "delimited", Columns: []string{"from", "to", "ts", "amount", "memo"}}
	withQuote := func(quote string) ingest.Mapping {
		m := table
		m.Quote = quote
		return m
	}
	ab := "@ a>b" + at
	const row = "a,b,1772357400,"
	currency := func(code string) string {
		return `{"from":"a","to":"b","ts":1772357400,"amount":5,"ccy":"` + code + `"}`
	}
	stray := []string{row + "1,\"rent\n" + row + "2,27\""}
	checkKinds(t, map[string]kind{
		"unquoted thousands":  {table, "amount", []string{row + "5,", row + "12,000.50,", row + "1,250,"}, []string{ab + " amount=5"}, `"12,000.50" is one number`},
		"all unquoted":        {table, "amount", []string{row + "12,000.50,"}, nil, "is one number"},
		"split, at the width": {table, "amount", []string{row + "5.00,rent", row + "12,500.50"}, []string{"any"}, `"12,500.50" is one number`},
		"amount and fee":      {table, "amount", []string{row + "5,1.00", row + "12,500.50"}, []string{"any"}, ""},
		"padded":              {table, "amount", []string{row + "000012.50,"}, []string{ab + " amount=12.50"}, ""},
		"credit":              {table, "amount", []string{row + "12.50 CR,"}, []string{"any"}, "not a number"},
		"currency beside": {ingest.Mapping{}, "fee.amount", []string{`{"from":"a","to":"b","ts":1772357400,"fee":{"amount":5,"currency":"EUR"}}`,
			`{"from":"a","to":"b","ts":1772357400,"fee":{"amount":5,"currency":"JPY"}}`}, []string{"any"}, `"EUR" and "JPY"`},
		"implied decimals":     {table, "amount", []string{row + "00001250,"}, []string{ab + " amount=00001250"}, "implied decimals"},
		"single quotes":        {withQuote("single"), "memo", []string{"'a','b',1772357400,1,'it''s, so'"}, []string{ab + " memo=it's, so"}, ""},
		"stray quotes":         {table, "amount", stray, []string{ab + " amount=1"}, "quote none"},
		"no quotes":            {withQuote("none"), "amount", stray, []string{"any"}, ""},
		"two currencies":       {table, "amount", []string{row + "$5,", row + "5 USD,", row + "€5,"}, []string{"any"}, `"USD" and "EUR"`},
		"currency field":       {ingest.Mapping{}, "amount", []string{currency("EUR"), currency("JPY")}, []string{"any"}, `"EUR" and "JPY"`},
		"two currency columns": {ingest.Mapping{Format: "delimited", Columns: []string{"from", "to", "ts", "amount", "source_currency", "cur"}}, "amount", []string{row + "5,EUR,EUR", row + "5,JPY,JPY"}, []string{"any"}, `"EUR" and "JPY"`},
		"currency is read":     {ingest.Mapping{}, "amount ccy", []string{currency("EUR"), currency("JPY")}, []string{"any"}, ""},
	})
}

func TestInputThatCannotMatchIsNoticedEarly(t *testing.T) {
	records := func(format string, accounts int) (all []string) {
		for i := range 100 {
			all = append(all, fmt.Sprintf(`{"from":"acc-%d","to":"`+format+`","ts":%d,"state":"DONE"}`, i%accounts, (i+1)%accounts, 1772357400+i))
		}
		return all
	}
	anyEdges := []string{"any"}
	checkKinds(t, map[string]kind{
		"filter":        {ingest.Mapping{Filter: "state == done"}, "", records("acc-%d", 10), nil, `100 row(s), which have values such as state = "DONE"`},
		"other names":   {ingest.Mapping{}, "", records("%d", 100), anyEdges, `sources are like "acc-0" and destinations like "1"`},
		"similar names": {ingest.Mapping{}, "", records("acc_%d", 10), anyEdges, "no destination has been a source"},
		"sound":         {ingest.Mapping{}, "", records("acc-%d", 10), anyEdges, ""},
	})
}

func TestKeysAndHeaders(t *testing.T) {
	for _, c := range []struct{ format, src, key, want string }{
		{"", "kafka.key", `"k\u00e9"`, "ké"},
		{"text", "kafka.key", `"k"`, `"k"`},
		{"", "kafka.key", `{"account":101}`, "101"},
		{"", "kafka.key", `{"schema":{"type":"string"},"payload":"k"}`, "k"},
		{"", "kafka.key", "Struct{account=101}", "101"},
		{"", "kafka.key", `{"id":"{\"$oid\":\"f0\"}"}`, "f0"},
		{"", "kafka.key", `{"id":"\"k\""}`, "k"},
		{"", "kafka.key", `{"bank":1,"account":2}`, `{"bank":1,"account":2}`},
		{"", "kafka.key.account", "Struct{bank=7,account=101}", "101"},
		{"", "kafka.key.account", `{"schema":null,"payload":{"account":101}}`, "101"},
		{"", "kafka.key.payload.account", `{"schema":null,"payload":{"account":101}}`, "101"},
		{"int32", "kafka.key", "\xff\xff\xff\xfe", "-2"},
		{"int64", "kafka.key", "\x00\x00\x00\x01\x00\x00\x00\x00", "4294967296"},
		{"uuid", "kafka.key", "0123456789abcdef", "30313233-3435-3637-3839-616263646566"},
		{"", "kafka.headers.payer", "", "k"},
		{"", "kafka.headers.object", "", "101"},
		{"", "kafka.headers.struct", "", "101"},

		{"", "kafka.key", "\x00\x00\x00\x65", "if the key is 101, set mapping.key_format to int32"},
		{"", "kafka.key", "\x00\x00\x00\x00\x00\x00\x00\x65", "if the key is 101, set mapping.key_format to int64"},
		{"", "kafka.key", "\x00\x00\x00\x01\x00\x00\x00\x65", "set mapping.key_format to int64"},
		{"int32", "kafka.key", "101", "it has 3 bytes, and mapping.key_format int32 needs 4"},
	} {
		r := record(`{"dst":"b","time":1772357400}`)
		r.Key, r.Headers = []byte(c.key), []ingest.Header{
			{Key: "payer", Value: []byte(`"k"`)}, {Key: "object", Value: []byte(`{"id":101}`)}, {Key: "struct", Value: []byte("Struct{id=101}")},
		}
		e, err := newDecoder(t, ingest.Mapping{Src: c.src, KeyFormat: c.format}).Decode(t.Context(), r)
		if e.Src != c.want && !strings.HasSuffix(fmt.Sprint(err), c.want) {
			t.Errorf("%+q gives %s", c, outcome(e, err))
		}
	}
}

func TestEveryEdgeOfARecordHasItsOwnID(t *testing.T) {
	const edge = `{"src":"a","dst":"b","time":1772357400}`
	for id, want := range map[string]string{"": "2:17#1 2:17#2", "kafka.headers.channel": "web#1 web#2"} {
		for format, value := range map[string]string{"json": "[" + edge + "," + edge + "]", "delimited": "a,b,1772357400\na,b,1772357400"} {
			d := newDecoder(t, ingest.Mapping{ID: id, Format: format})
			edges, err := d.AppendEdges(t.Context(), make([]window.Edge, 1), record(value))
			if err != nil || len(edges) != 3 || edges[1].ID+" "+edges[2].ID != want {
				t.Errorf("%s gives %+v (%v), want the ids %s", value, edges, err, want)
			}
			if got := outcome(d.Decode(t.Context(), record(value))); !strings.HasPrefix(got, "malformed: the record holds 2 edges") {
				t.Errorf("Decode gives %s", got)
			}
		}
	}
}

func TestARecordsEdgesAreBounded(t *testing.T) {
	const edge = `{"src":1,"dst":2,"time":3}`
	for want, c := range map[string]struct {
		value string
		edges int
	}{
		"limit of 100000 edges": {strings.Repeat(`{"rows":`+edge+"}", ingest.MaxRecordEdges+5), ingest.MaxRecordEdges},
		"limit of 64 MiB":       {`{"id":"` + strings.Repeat("x", 1<<20) + `","rows":[` + strings.Repeat(edge+",", 99) + edge + "]}", 63},
	} {
		edges, err := newDecoder(t, ingest.Mapping{Each: []string{"rows"}}).AppendEdges(t.Context(), nil, record(c.value))
		if got := outcome(window.Edge{}, err); len(edges) != c.edges || !strings.HasPrefix(got, "oversized") || !strings.Contains(got, want) {
			t.Errorf("got %d edges and %.200s, want the %s", len(edges), got, want)
		}
	}
	// Each level of a union must be read once, and not once for each level around it.
	nested := strings.Repeat(`{"string":`, 60) + "1" + strings.Repeat("}", 60)
	if got := outcome(newDecoder(t, ingest.Mapping{}).Decode(t.Context(), record(`{"src":`+nested+`,"x":`+nested+`}`))); !strings.HasPrefix(got, "missing_field") {
		t.Errorf("got %s", got)
	}
}
