package ingest_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/weir/weir/ingest"
)

func TestChangeIsAnEdgeWhenItsRowFirstQualifies(t *testing.T) {
	row := func(status string) string {
		if status == "" {
			return "null"
		}
		return fmt.Sprintf(`{"id":7,"from":"a","to":"b","status":%q,"created_at":"2026-02-01T00:00:00Z"}`, status)
	}
	const changed, created = "7 a>b 2026-03-01T09:30:00Z", "7 a>b 2026-02-01T00:00:00Z"
	all := ingest.Mapping{Envelope: "debezium"}
	settled := ingest.Mapping{Envelope: "debezium", Filter: "status == settled"}
	byColumn := ingest.Mapping{Envelope: "debezium", Time: "created_at"}
	for _, c := range []struct {
		mapping                 ingest.Mapping
		op, before, after, want string
	}{
		{all, "c", "", "pending", changed},
		{all, "u", "pending", "settled", "skipped"},
		{all, "d", "settled", "", "skipped"},
		{all, "t", "", "", "skipped"},
		{all, "r", "", "settled", "skipped"},
		{byColumn, "r", "", "settled", created},
		{settled, "c", "", "pending", "skipped"},
		{settled, "c", "", "settled", changed},
		{settled, "u", "pending", "settled", changed},
		{settled, "u", "", "settled", changed},
		{settled, "u", "settled", "settled", "skipped"},
		{settled, "u", "settled", "reversed", "skipped"},
		{ingest.Mapping{Envelope: "debezium", Filter: "debezium.source.table == refunds"}, "c", "", "settled", "skipped"},
		{all, "c", "", "", "malformed: the Debezium event has no object in after"},
		{all, "", "", "settled", `malformed: not a Debezium event: its op is ""`},
	} {
		event := fmt.Sprintf(`{"before":%s,"after":%s,"source":{"ts_ms":1772357400000,"table":"payments"},"op":%q,"ts_ms":1}`, row(c.before), row(c.after), c.op)
		for _, value := range []string{event, `{"schema":{"type":"struct"},"payload":` + event + `}`} {
			if got := outcome(newDecoder(t, c.mapping).Decode(t.Context(), record(value))); got != c.want {
				t.Errorf("%+v gives %s", c, got)
			}
		}
	}
}

func TestTombstoneInJSONIsSkipped(t *testing.T) {
	for _, value := range []string{"null", `{"schema":null,"payload":null}`} {
		if got := outcome(newDecoder(t, ingest.Mapping{Envelope: "debezium"}).Decode(t.Context(), record(value))); got != "skipped" {
			t.Errorf("%s gives %s", value, got)
		}
	}
}

const wrappedChange = `{"schema":{"type":"struct","fields":[{"field":"after","type":"struct","fields":[
	{"field":"amount","type":"bytes","name":"org.apache.kafka.connect.data.Decimal","parameters":{"scale":"2"}},
	{"field":"fee","type":"struct","name":"io.debezium.data.VariableScaleDecimal"},
	{"field":"day","type":"int32","name":"io.debezium.time.Date"}]}]},
	"payload":{"op":"c","source":{"ts_ms":1772357400000},"after":{"src":"a","dst":"b","status":"settled","amount":"AdTy","fee":{"scale":1,"value":"/w=="},"day":20513}}}`

func TestSchemaInAChangeGivesItsTypes(t *testing.T) {
	d := newDecoder(t, ingest.Mapping{Envelope: "debezium"}, "amount", "fee", "day", "debezium.op")
	if got, want := outcome(d.Decode(t.Context(), record(wrappedChange))), edgeAB+" amount=1200.50 fee=-0.1 day=2026-03-01 debezium.op=c"; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	mistyped := record(strings.Replace(wrappedChange, "AdTy", "12.5", 1))
	if got := outcome(d.Decode(t.Context(), mistyped)); got != edgeAB+" fee=-0.1 day=2026-03-01 debezium.op=c" {
		t.Errorf("with a mistyped attribute, got %s", got)
	}
	d = newDecoder(t, ingest.Mapping{Envelope: "debezium", Filter: "amount == 12.5"})
	if got := outcome(d.Decode(t.Context(), mistyped)); !strings.HasPrefix(got, `malformed: the column "amount"`) {
		t.Errorf("got %s", got)
	}
}

func TestChangesOfOneSecondKeepTheirOrder(t *testing.T) {
	for source, want := range map[string]string{
		`"ts_ms":1772357400000,"pos":4000`:                                "09:30:00.0000005Z",
		`"ts_ms":1772357400000,"ts_us":1772357400000000,"pos":4294967295`: "09:30:00.536870911Z",
		`"ts_ms":1772357400000,"ord":3`:                                   "09:30:00.000000003Z",
		`"ts_ms":1772357400000,"ts_us":1772357400000250,"pos":4000`:       "09:30:00Z",
		`"ts_ms":1772357400250,"pos":4000`:                                "09:30:00.25Z",
	} {
		event := record(`{"op":"c","after":{"src":"a","dst":"b"},"source":{` + source + `}}`)
		if got := outcome(newDecoder(t, ingest.Mapping{Envelope: "debezium"}).Decode(t.Context(), event)); !strings.HasSuffix(got, want) {
			t.Errorf("%s gives %s, want %s", source, got, want)
		}
		stated := newDecoder(t, ingest.Mapping{Envelope: "debezium", Time: "debezium.source.ts_ms"})
		if e, err := stated.Decode(t.Context(), event); err != nil || e.Time%1e6 != 0 {
			t.Errorf("with the time stated, %s gives %s", source, outcome(e, err))
		}
	}
}

func TestANewPrimaryKeyIsNoNewEdge(t *testing.T) {
	r := record(wrappedChange)
	r.Headers = []ingest.Header{{Key: "__debezium.oldkey", Value: []byte(`{"id":6}`)}}
	d := newDecoder(t, ingest.Mapping{Envelope: "debezium"})
	if got := outcome(d.Decode(t.Context(), r)); got != "skipped" {
		t.Errorf("got %s", got)
	}
	if got := outcome(d.Decode(t.Context(), record(wrappedChange))); got != edgeAB {
		t.Errorf("the next creation gives %s", got)
	}
}
