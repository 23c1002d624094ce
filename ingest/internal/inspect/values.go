package inspect

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/weir/weir/ingest/internal/assemble"
	"github.com/weir/weir/ingest/internal/value"
)

// A fieldSample holds what is known of a field that rules or the filter read.
type fieldSample struct {
	isAmount bool
	currency string
}

func (s *Source) field(w assemble.WantedField) *fieldSample {
	if s.values[w.Name] == nil {
		s.values[w.Name] = &fieldSample{isAmount: assemble.IsAmount(w.Name)}
	}
	return s.values[w.Name]
}

// checkValues looks for values that no condition could match, such as an amount in base64 or in an object.
func (s *Source) checkValues(b *assemble.Builder) {
	for i, w := range b.Wanted {
		v := b.Values[i]
		if !w.IsValue() || v.Text == "" || v.Kind == assemble.Literal {
			continue
		}
		about := func() string {
			return fmt.Sprintf("the field %s is %s", assemble.Quote(w.Name), assemble.Quote(v.Text))
		}
		switch isAmount := s.field(w).isAmount; {
		case v.Kind == assemble.Composite && (isAmount || w.Role == assemble.Condition):
			s.warn(assemble.CompositeValue, about()+", not a single value; name a part of it by a dotted path")
		case strings.HasPrefix(w.Name, "kafka.") && !IsPrintable(v.Text):
			s.warn(assemble.BinaryValue, about()+", which is binary; have the producer write a header as text, or for the key set "+assemble.AsKey("key_format"))
		case (isAmount || b.Mapping().Envelope == assemble.Debezium) && isBase64Number(v.Text, isAmount):
			s.warn(assemble.Base64Value, about()+", which looks like a decimal in base64 and cannot be read without its schema; "+
				"set decimal.handling.mode=string in Debezium, or decimal.format=NUMERIC in Kafka Connect's JSON converter")
		case isAmount && len(v.Text) > 1 && v.Text[0] == '0' && strings.Trim(v.Text, "0123456789") == "":
			s.warn(assemble.PaddedAmount, about()+", which is text, as 007 is, and may have implied decimals; export it with its decimal mark")
		case isAmount && isMisspeltNumber(v.Text):
			s.warn(assemble.TextAmount, about()+", which is not a number in a known spelling, so no comparison holds for it; export it as a plain decimal")
		}
	}
}

// isMisspeltNumber reports whether text is no number, though it is binary or mostly digits, as 1200.50 CR is.
func isMisspeltNumber(text string) bool {
	digits := 0
	for _, c := range []byte(text) {
		if c-'0' <= 9 {
			digits++
		}
	}
	_, isNumber := value.AppendNumber(nil, text, value.Undecided)
	return !isNumber && (2*digits >= len(text) || !IsPrintable(text))
}

// IsPrintable reports whether text is UTF-8 without control characters.
func IsPrintable(text string) bool {
	return utf8.ValidString(text) && !strings.ContainsFunc(text, func(r rune) bool { return unicode.IsControl(r) && !unicode.IsSpace(r) })
}

// isBase64Number reports whether text could be up to nine bytes in base64, and is no likely word.
func isBase64Number(text string, isAmount bool) bool {
	if len(text)%4 != 0 || len(text) > 12 {
		return false
	}
	isMixedCase := strings.ToLower(text[1:]) != text[1:] && strings.ToUpper(text) != text
	if !strings.HasSuffix(text, "=") && !(isAmount && isMixedCase) {
		return false
	}
	_, err := base64.StdEncoding.DecodeString(text)
	return err == nil
}

var currencyOfSign = map[string]string{"$": "USD", "US$": "USD", "€": "EUR", "£": "GBP", "₹": "INR"}

// checkCurrencies looks for amounts that rules would compare as if they had one currency.
func (s *Source) checkCurrencies(b *assemble.Builder) {
	for i, w := range b.Wanted {
		var currency, remedy string
		switch text := b.Values[i].Text; {
		case w.Role == assemble.Attribute && b.Values[i].Kind == assemble.Text && !value.IsPlain(text):
			currency, remedy = value.CurrencyOf(text), "export the currency in a field of its own, and have the rules test it or convert by it"
		case w.Role == assemble.Currency && text != "":
			currency, remedy = text, "have the rules test that field or convert by it, or pick one currency with "+b.Setting("filter")
		}
		if currency == "" {
			continue
		}
		currency = cmp.Or(currencyOfSign[currency], strings.ToUpper(currency))
		field, path := s.field(w), b.Format.FieldOf(i).Path
		if field.currency == "" {
			field.currency = strings.Clone(currency)
		}
		isRead := func(other assemble.WantedField) bool { return other.IsValue() && other.Fit(path) != assemble.NoFit }
		if currency != field.currency && (w.Role != assemble.Currency || !slices.ContainsFunc(b.Wanted, isRead)) {
			s.warn(assemble.Currencies, fmt.Sprintf("the field %s has the currencies %s and %s, and rules compare amounts as bare numbers; %s",
				assemble.Quote(path), assemble.Quote(field.currency), assemble.Quote(currency), remedy))
		}
	}
}
