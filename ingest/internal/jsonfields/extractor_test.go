package jsonfields

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"testing"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/weir/weir/ingest/internal/assemble"
)

func extractorOf(names ...string) *Extractor {
	var wants []assemble.WantedField
	for _, name := range names {
		wants = append(wants, assemble.WantedField{Name: name, Role: assemble.Condition})
	}
	return New(wants...)
}

// FuzzExtract compares what is accepted with jsontext, and what is found with encoding/json.
func FuzzExtract(f *testing.F) {
	for _, seed := range []string{
		payment, `{"a":"x\u00e9\n\"","b":{"c":[1,-0.5e+3,true,null]}}`, ` [ {} , [ ] ] `, `{"a":1,}`, `{"a" 1}`, `{"a":01}`, `{"a":1.}`, `{"a":-}`,
		`{"a":"\x"}`, `{"a":"\u12g4"}`, "{\"a\":\"long enough for a word\x01\"}", `{"a":tru}`, `{"a":1}x`, `{"a":[1 2]}`, `{"a":"é€😀, and more"}`, `{a:1}`, `{"a":`,
	} {
		f.Add([]byte(`{"b":{"c":1},"a":2}`), []byte(seed))
	}
	f.Fuzz(func(t *testing.T, earlier, document []byte) {
		x := extractorOf("a", "b.c.1")
		_ = x.Extract(earlier) // what it has learnt must make no difference
		err := x.Extract(document)
		if errors.Is(err, ErrDepth) || bytes.Contains(document, []byte("NaN")) || bytes.Contains(document, []byte("Infinity")) {
			return
		}
		text := jsontext.Value(document)
		if valid := text.IsValid(lenient...) && (text.Kind() == '{' || text.Kind() == '['); valid == errors.Is(err, ErrSyntax) {
			t.Fatalf("valid is %v, but the error is %v", valid, err)
		}
		var members map[string]json.RawMessage
		if err != nil || json.Unmarshal(document, &members) != nil || members["a"] == nil || !utf8.ValidString(x.Values[0].Text) ||
			members["a"][0] == '{' && x.Values[0].Text != string(members["a"]) { // it has been unwrapped
			return
		}
		want := string(members["a"])
		if want == "null" {
			want = ""
		}
		_ = json.Unmarshal(members["a"], &want) // unquotes a string
		if got := x.Values[0].Text; got != want {
			t.Errorf("a is %q, want %q", got, want)
		}
	})
}

func TestEverNewNamesKeepMemoryBounded(t *testing.T) {
	x := extractorOf("a")
	for i := range 20_000 {
		if err := x.Extract(fmt.Appendf(nil, `{"key%d":1,"a":%[1]d}`, i)); err != nil || x.Values[0].Text != fmt.Sprint(i) {
			t.Fatalf("document %d: %v, %v", i, x.Values, err)
		}
		if len(x.paths.root.children) > maxCachedBytes/160 {
			t.Fatalf("%d names are kept", len(x.paths.root.children))
		}
	}
}

const payment = `{"id":"tx-0001234567","src":"acc-104729","dst":"acc-1299709","time":"2026-03-01T09:30:00.123Z","amount":1200.50,"currency":"EUR","channel":"mobile"}`

// BenchmarkExtract sets the extractor beside a library that only finds the tokens.
func BenchmarkExtract(b *testing.B) {
	document := []byte(payment)
	b.Run("extractor", func(b *testing.B) {
		x := extractorOf("id", "src", "dst", "time", "amount")
		for b.Loop() {
			if err := x.Extract(document); err != nil {
				b.Fatal(err)
			}
		}
	})
	b.Run("jsontext", func(b *testing.B) {
		var source bytes.Buffer
		var decoder jsontext.Decoder
		for b.Loop() {
			source = *bytes.NewBuffer(document)
			decoder.Reset(&source, lenient...)
			for _, err := decoder.ReadToken(); decoder.StackDepth() > 0; _, err = decoder.ReadToken() {
				if err != nil {
					b.Fatal(err)
				}
			}
		}
	})
}
