package ingest_test

import (
	"context"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"math/big"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/twmb/avro"
	"github.com/twmb/franz-go/pkg/sr"

	"github.com/weir/weir/ingest"
	"github.com/weir/weir/ingest/internal/jsonfields"
)

// A fixture is what testdata/generate.py has another client write.
type fixture struct {
	Twins   []string
	Schemas []sr.SubjectSchema
	Topics  map[string][]struct{ Value, Header string }
}

func readTestdata(t testing.TB, name string) string {
	t.Helper()
	text, err := os.ReadFile("testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func loadFixture(t testing.TB) (f fixture) {
	t.Helper()
	if err := json.Unmarshal([]byte(readTestdata(t, "confluent.json")), &f); err != nil {
		t.Fatal(err)
	}
	return f
}

func (f fixture) record(topic string, i int) *ingest.Record {
	value, _ := hex.DecodeString(f.Topics[topic][i].Value)
	r := record(string(value))
	if id, _ := hex.DecodeString(f.Topics[topic][i].Header); len(id) > 0 {
		r.Headers = []ingest.Header{{Key: "__value_schema_id", Value: id}}
	}
	return r
}

func registryHandler(schemas []sr.SubjectSchema) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		for _, s := range schemas {
			switch r.URL.Path {
			case fmt.Sprint("/schemas/ids/", s.ID), "/schemas/guids/" + s.GUID, fmt.Sprintf("/subjects/%s/versions/%d", s.Subject, s.Version):
				_ = json.NewEncoder(w).Encode(s)
				return
			}
		}
		http.Error(w, `{"error_code":40403,"message":"Schema not found"}`, http.StatusNotFound)
	}
}

func serve(t testing.TB, handler http.HandlerFunc, o ingest.RegistryOptions) *ingest.Registry {
	t.Helper()
	server := httptest.NewTLSServer(handler)
	t.Cleanup(server.Close)
	o.URL, o.TLS = server.URL, server.Client().Transport.(*http.Transport).TLSClientConfig
	registry, err := ingest.NewRegistry(o)
	if err != nil {
		t.Fatal(err)
	}
	registry.SetPatience(0)
	return registry
}

func decoderWith(t testing.TB, registry *ingest.Registry, m ingest.Mapping, attributes ...string) *ingest.Decoder {
	t.Helper()
	d, err := ingest.NewDecoder(m, ingest.Options{Registry: registry, Attributes: attributes, CompileFilter: compileEquals})
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func paymentDecoder(t testing.TB, registry *ingest.Registry) *ingest.Decoder {
	return decoderWith(t, registry, ingest.Mapping{Src: "payer.account"}, "amount", "status", "rate", "fee.amount", "tags.2", "labels.channel")
}

// The detector sees only edges, so equal edges give equal alerts.
func TestAnotherClientsRecordsEqualTheirJSONTwins(t *testing.T) {
	f := loadFixture(t)
	// Confluent's registry hands a Protobuf schema back as text.
	asText := loadFixture(t).Schemas
	for i, s := range asText {
		if name, ok := map[string]string{"party.proto": "party.proto", "protobuf-value": "payment.proto"}[s.Subject]; ok {
			asText[i].Schema.Schema = readTestdata(t, name)
		}
	}
	for _, schemas := range [][]sr.SubjectSchema{f.Schemas, asText} {
		d := paymentDecoder(t, serve(t, registryHandler(schemas), ingest.RegistryOptions{}))
		for i, twin := range f.Twins {
			want, err := d.Decode(t.Context(), record(twin))
			if err != nil || len(want.Attrs) < 3 {
				t.Fatalf("twin %d gives %s", i, outcome(want, err))
			}
			for _, topic := range []string{"avro", "avro-evolved", "avro-header", "protobuf", "json-schema"} {
				if got := outcome(d.Decode(t.Context(), f.record(topic, i))); got != outcome(want, nil) {
					t.Errorf("%s:\ngot  %s\nwant %s", topic, got, outcome(want, nil))
				}
			}
		}
	}
}

func framed(id uint32, payload []byte) []byte {
	return append(binary.BigEndian.AppendUint32([]byte{0}, id), payload...)
}

func TestDebeziumInAvroWithAKey(t *testing.T) {
	const event = `{"type":"record","name":"Envelope","fields":[
		{"name":"op","type":"string"},
		{"name":"after","type":["null",{"type":"record","name":"Value","fields":[
			{"name":"to","type":{"type":"fixed","name":"U","size":16,"logicalType":"uuid"}},
			{"name":"at","type":{"type":"long","logicalType":"local-timestamp-millis"}},
			{"name":"day","type":{"type":"int","connect.name":"io.debezium.time.Date"}},
			{"name":"due","type":{"type":"int","logicalType":"date"}},
			{"name":"clock","type":{"type":"int","logicalType":"time-millis"}},
			{"name":"count","type":"int"},
			{"name":"fee","type":{"type":"fixed","name":"F","size":4,"logicalType":"decimal","precision":8,"scale":3}},
			{"name":"amount","type":{"type":"record","name":"VariableScaleDecimal","fields":[{"name":"scale","type":"int"},{"name":"value","type":"bytes"}]}}]}]}]}`
	value, err := avro.MustParse(event).Encode(map[string]any{"op": "c", "after": map[string]any{
		"to": [16]byte{15: 1}, "at": int64(1772357400000), "day": 20513, "due": 20514, "clock": 1500, "count": 3, "fee": big.NewRat(3, 2),
		"amount": map[string]any{"scale": 2, "value": []byte{0x30, 0x39}},
	}})
	if err != nil {
		t.Fatal(err)
	}
	registry := serve(t, registryHandler([]sr.SubjectSchema{{ID: 1, Schema: sr.Schema{Schema: event}}, {ID: 2, Schema: sr.Schema{Schema: `"string"`}}}), ingest.RegistryOptions{})
	d := decoderWith(t, registry, ingest.Mapping{Envelope: "debezium", Src: "kafka.key", Time: "at", Timezone: "+01:00"}, "day", "due", "clock", "count", "fee", "amount")
	got := outcome(d.Decode(t.Context(), &ingest.Record{Key: framed(2, []byte("\x06k-1")), Value: framed(1, value)}))
	if want := "0:0 k-1>00000000-0000-0000-0000-000000000001 2026-03-01T08:30:00Z day=2026-03-01 due=2026-03-02 clock=00:00:01.5 count=3 fee=1.500 amount=123.45"; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestFramedRecordsThatCannotBeRead(t *testing.T) {
	f := loadFixture(t)
	var requests atomic.Int64
	handler := registryHandler(append(f.Schemas,
		sr.SubjectSchema{ID: 20, Schema: sr.Schema{Schema: `{"type":"nonsense"}`}},
		sr.SubjectSchema{ID: 21, Schema: sr.Schema{Type: sr.TypeProtobuf, Schema: `syntax = "proto3"; message M { M m = 1; }`}},
		sr.SubjectSchema{ID: 23, Schema: sr.Schema{Type: sr.TypeProtobuf, Schema: `syntax = "proto3"; message M { repeated M m = 1; int32 ` + strings.Repeat("n", 1<<16) + ` = 2; }`}},
		sr.SubjectSchema{ID: 22, Schema: sr.Schema{Type: sr.TypeProtobuf, Schema: `syntax = "proto3"; import "gone.proto";`}}))
	registry := serve(t, func(w http.ResponseWriter, r *http.Request) { requests.Add(1); handler(w, r) }, ingest.RegistryOptions{})
	var deep []byte
	for range jsonfields.MaxDepth {
		deep = append(binary.AppendUvarint([]byte{0x0a}, uint64(len(deep))), deep...)
	}
	sound := f.record("avro", 0).Value
	cases := map[string]string{
		string(framed(99, nil)): "unknown_schema: unknown schema 99: Schema not found",
		string(framed(20, nil)): "unknown_schema: unknown schema 20",
		string(framed(22, nil)): `imports "gone.proto"`,
		string(framed(23, []byte("\x00"+strings.Repeat("\x0a\x00", 600)))): "oversized: decoded",
		string(sound[:20]):                             "malformed: the record does not fit its schema, 2",
		string(sound) + "xx":                           "2 bytes are left over",
		string(framed(21, []byte{2, 6})):               "no message at index 3",
		string(framed(21, append([]byte{0}, deep...))): "oversized",
		f.Twins[0]: "malformed: the record has no schema id",
	}
	d := decoderWith(t, registry, ingest.Mapping{Format: "avro"})
	for value, want := range cases {
		if got := outcome(d.Decode(t.Context(), record(value))); !strings.Contains(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	requests.Store(0)
	for range 100 {
		_, _ = d.Decode(t.Context(), record(string(framed(98, nil))))
	}
	if requests.Load() > 20 {
		t.Errorf("the registry was asked %d times for one unknown schema", requests.Load())
	}
}

func TestALaggingReplicaCostsNoRecord(t *testing.T) {
	f := loadFixture(t)
	for _, topic := range []string{"avro", "avro-header"} {
		var requests atomic.Int64
		registry := serve(t, func(w http.ResponseWriter, r *http.Request) {
			if requests.Add(1) <= 4 {
				registryHandler(nil)(w, r)
				return
			}
			registryHandler(f.Schemas)(w, r)
		}, ingest.RegistryOptions{})
		registry.SetPatience(time.Hour)
		if got := outcome(paymentDecoder(t, registry).Decode(t.Context(), f.record(topic, 0))); !strings.HasPrefix(got, "p1 Zoë>") {
			t.Errorf("%s: got %s", topic, got)
		}
	}
}

func TestJunkDoesNotBlockAPartition(t *testing.T) {
	f := loadFixture(t)
	// This registry is from before GUIDs.
	registry := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if strings.HasPrefix(r.URL.Path, "/schemas/guids/") {
			http.Error(w, `{"error_code":404,"message":"HTTP 404 Not Found"}`, http.StatusNotFound)
			return
		}
		registryHandler(f.Schemas)(w, r)
	}, ingest.RegistryOptions{})
	registry.SetPatience(time.Hour)
	d := paymentDecoder(t, registry)
	for junk, want := range map[string]string{
		"\x01 and then sixteen bytes or more": "unknown_schema", "\x00\x80\x00\x00\x07abc": "malformed", "\x00text after a zero": "unknown_schema",
	} {
		if got := outcome(d.Decode(t.Context(), record(junk))); !strings.HasPrefix(got, want) {
			t.Errorf("%q gives %s, want %s", junk, got, want)
		}
	}
}

func TestManyUnknownSchemasShareOneWait(t *testing.T) {
	var requests atomic.Int64
	registry := serve(t, func(w http.ResponseWriter, r *http.Request) { requests.Add(1); registryHandler(nil)(w, r) }, ingest.RegistryOptions{})
	registry.SetPatience(100 * time.Millisecond)
	d := paymentDecoder(t, registry)
	const ids = 100
	for id := range uint32(ids) {
		if got := outcome(d.Decode(t.Context(), record(string(framed(100+id, nil))))); !strings.HasPrefix(got, "unknown_schema") {
			t.Fatalf("got %s", got)
		}
	}
	if requests.Load() >= 3*ids { // two confirm a denial, and each further one follows a pause
		t.Errorf("%d requests for %d ids", requests.Load(), ids)
	}
}

type syncLog struct {
	sync.Mutex
	strings.Builder
}

func (l *syncLog) Write(p []byte) (int, error) {
	l.Lock()
	defer l.Unlock()
	return l.Builder.Write(p)
}

func TestRegistryThatCannotAnswerIsWaitedFor(t *testing.T) {
	f := loadFixture(t)
	for cause, fail := range map[string]http.HandlerFunc{
		"503":           func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusServiceUnavailable) },
		"password":      func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusUnauthorized) },
		"check its URL": http.NotFound,
		"unable to GET": func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
	} {
		t.Run(cause, func(t *testing.T) {
			t.Parallel()
			var up atomic.Bool
			var failures atomic.Int64
			var log syncLog
			registry := serve(t, func(w http.ResponseWriter, r *http.Request) {
				if user, password, _ := r.BasicAuth(); up.Load() && user == "weir" && password == "hunter2" {
					registryHandler(f.Schemas)(w, r)
					return
				}
				failures.Add(1)
				fail(w, r)
			}, ingest.RegistryOptions{Username: "weir", Password: "hunter2", Logger: slog.New(slog.NewTextHandler(&log, nil))})

			outcomes := make(chan string)
			for range 2 {
				d := paymentDecoder(t, registry)
				go func() { outcomes <- outcome(d.Decode(t.Context(), f.record("avro", 0))) }()
			}
			for failures.Load() < 3 {
				time.Sleep(time.Millisecond)
			}
			impatient, cancel := context.WithCancel(t.Context())
			cancel()
			if _, err := paymentDecoder(t, registry).Decode(impatient, f.record("avro", 0)); !errors.Is(err, context.Canceled) {
				t.Errorf("an ended wait gives %v", err)
			}
			if err := registry.Err(); !strings.Contains(fmt.Sprint(err), cause) {
				t.Errorf("while it is down, Err is %v", err)
			}
			up.Store(true)
			for range 2 {
				if got := <-outcomes; !strings.HasPrefix(got, "p1 Zoë>") {
					t.Errorf("got %s", got)
				}
			}
			if text := log.String(); registry.Err() != nil || strings.Count(text, "level=WARN") != 1 || strings.Contains(text, "hunter2") {
				t.Errorf("Err is %v, and the log:\n%s", registry.Err(), text)
			}
		})
	}
}

func TestRegistryTakesAToken(t *testing.T) {
	f := loadFixture(t)
	var authorization atomic.Value
	registry := serve(t, func(w http.ResponseWriter, r *http.Request) {
		authorization.Store(r.Header.Get("Authorization"))
		registryHandler(f.Schemas)(w, r)
	}, ingest.RegistryOptions{Token: "t0ken"})
	if _, err := paymentDecoder(t, registry).Decode(t.Context(), f.record("avro", 0)); err != nil || authorization.Load() != "Bearer t0ken" {
		t.Errorf("sent %q (%v)", authorization.Load(), err)
	}
	if _, err := ingest.NewRegistry(ingest.RegistryOptions{URL: "weir:hunter2@localhost"}); err == nil || strings.Contains(err.Error(), "hunter2") {
		t.Errorf("a URL with no scheme gives %v", err)
	}
}

// FuzzDecode checks that a record's outcome does not depend on those before it,
// and that its edge survives Encode.
func FuzzDecode(f *testing.F) {
	samples := loadFixture(f)
	for topic := range samples.Topics {
		f.Add(samples.record(topic, 0).Value, samples.record(topic, 1).Value)
	}
	f.Add([]byte(payment), []byte(`"a",b,1/13/2026,"1,5"`))
	f.Add([]byte(samples.Twins[0]), []byte(wrappedChange))
	registry := serve(f, registryHandler(samples.Schemas), ingest.RegistryOptions{})
	mappings := []ingest.Mapping{
		{}, {Src: "payer.account+kafka.key.account"}, {Envelope: "debezium", Filter: "status == settled"},
		{Format: "delimited", Columns: []string{"src", "dst", "time", "amount"}},
	}
	f.Fuzz(func(t *testing.T, earlier, value []byte) {
		for _, m := range mappings {
			used, fresh := decoderWith(t, registry, m, "amount"), decoderWith(t, registry, m, "amount")
			_, _ = used.Decode(t.Context(), record(string(earlier)))
			e, err := fresh.Decode(t.Context(), record(string(value)))
			if got, want := outcome(used.Decode(t.Context(), record(string(value)))), outcome(e, err); got != want {
				t.Errorf("%+v: after another record it gives\n%s, not\n%s", m, got, want)
			}
			if r := ingest.Encode(e); err == nil && m.Filter == "" {
				if got := outcome(fresh.Decode(t.Context(), &r)); got != outcome(e, nil) {
					t.Errorf("%+v: encoded, it gives\n%s, not\n%s", m, got, outcome(e, nil))
				}
			}
		}
	})
}

func BenchmarkDecodeFramed(b *testing.B) {
	f := loadFixture(b)
	d := paymentDecoder(b, serve(b, registryHandler(f.Schemas), ingest.RegistryOptions{}))
	for _, topic := range []string{"avro", "protobuf", "json-schema"} {
		b.Run(topic, func(b *testing.B) {
			r, ctx := f.record(topic, 0), b.Context()
			for b.Loop() {
				if _, err := d.Decode(ctx, r); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
