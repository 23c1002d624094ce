package value

import (
	"encoding/json"
	"math/big"
	"testing"
)

func TestSpellingsOfNumbers(t *testing.T) {
	for want, texts := range map[string][]string{
		"1234567.50": {
			"1234567.50", "1,234,567.50", "1.234.567,50", "1 234 567,50", "1\u202f234\u202f567,50", "1'234'567.50", "12,34,567.50", "1234567,50", " +1234567.50 ",
			"$1,234,567.50", "US$ 1234567.50", "1.234.567,50 €", "EUR 1234567.50", "1234567.50CHF", "R$ 1.234.567,50", "1 234 567,50 zł",
		},
		"-120.50":                           {"-120.50", "\u2212120,50", "(120.50)", "120.50-", "-$120.50", "$-120.50", "($120.50)", "$ (120.50)", "-120,50 €"},
		"1200":                              {"$1,200", "￥１，２００", "1 200", "+1200"},
		"1200000":                           {"1,200,000", "1.200.000"},
		"12.50":                             {"000012.50", "+0012,50", "12.50 USDT", "BTC 12.50"},
		"0.50":                              {"0000.50"},
		"0.125":                             {".125", "0,125"},
		"1.5E+03":                           {"1.5E+03", "1,5E+03"},
		"115792089237316195423570985008687": {"115,792,089,237,316,195,423,570,985,008,687"},
	} {
		for _, text := range texts {
			if got, ok := AppendNumber(nil, text, Undecided); !ok || string(got) != want || MarkOf(text) == Either {
				t.Errorf("%q is %q (%v) and shows %v, want %s", text, got, ok, MarkOf(text), want)
			}
		}
	}
}

func TestWhatIsNoNumber(t *testing.T) {
	for _, text := range []string{
		"", "007", "09.30", "001.234", "12 KG", "1.", "1,2,3", "1.2.3", "1,23.4", "1,234.567,8", "12%", "--1", "1+", "-(1)", "1e", "e5", "0x1f", "INV 123", "TOP-10", "TOP10", "AMD64", "USD1", "eur 5", "A1",
		"192.168.100.200", "+442079460000", "2026-03-01", "09:30", "4111 1111 1111 1111", "8000EBD30",
	} {
		if got, ok := AppendNumber(nil, text, Undecided); ok || MarkOf(text) != Undecided {
			t.Errorf("%q is taken for %q, and shows %v", text, got, MarkOf(text))
		}
	}
}

func TestTheMarkSettlesOnlyWhatIsAmbiguous(t *testing.T) {
	for text, want := range map[string][2]string{
		"1,234": {"1234", "1.234"}, "1.234": {"1.234", "1234"}, "-12,500 €": {"-12500", "-12.500"},
		"1.25": {"1.25", "1.25"}, "1234,567": {"1234.567", "1234.567"},
	} {
		point, _ := AppendNumber(nil, text, DecimalPoint)
		comma, _ := AppendNumber(nil, text, DecimalComma)
		if got := [2]string{string(point), string(comma)}; got != want || (MarkOf(text) == Either) != (want[0] != want[1]) {
			t.Errorf("%q is %q and shows %v, want %q", text, got, MarkOf(text), want)
		}
	}
}

func TestBinaryDecimals(t *testing.T) {
	for _, c := range []struct {
		digits string
		scale  int
		want   string
	}{{"\x01\xd4\xf2", 2, "1200.50"}, {"\xff", 3, "-0.001"}, {"\x00\x80", 0, "128"}, {"\x07", -2, "700"}, {"", -2, "0"}, {"", 1, "0.0"}} {
		if got, err := AppendScaled(nil, Signed([]byte(c.digits)), c.scale); err != nil || string(got) != c.want {
			t.Errorf("%+v gives %s (%v)", c, got, err)
		}
	}
	if _, err := AppendScaled(nil, big.NewInt(1), 1<<30); err == nil {
		t.Error("a billion digits were accepted")
	}
}

func FuzzNumber(f *testing.F) {
	for _, seed := range []string{"1,234.50", "-1.234,5 €", "(.5)", "1e-3", "+1", "0.5", "1 234", "120", "007", "1.234", "0.123", "1234.567", "12.50", "1.", "09.30", "1200", "1.2.3", "12:50", "123456.78", "1234567.8.9", "12\xb0.5"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		point, ok := AppendNumber(nil, text, DecimalPoint)
		comma, _ := AppendNumber(nil, text, DecimalComma)
		if ok && (!json.Valid(point) || !json.Valid(comma)) {
			t.Errorf("%q or %q is not JSON", point, comma)
		}
		if differ := string(point) != string(comma); differ != (MarkOf(text) == Either) {
			t.Errorf("it reads as %q and %q, but shows %v", point, comma, MarkOf(text))
		}
		if mark, isLiteral := LiteralMark(text); isLiteral && len(text) <= maxNumberBytes && (mark != MarkOf(text) || string(comma) != text) {
			t.Errorf("it is no literal that shows %v", mark)
		}
		if IsPlain(text) && text[0] != '0' && ok && string(point) != text {
			t.Errorf("a plain number became %q", point)
		}
	})
}
