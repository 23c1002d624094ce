package delimited

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func FuzzSplit(f *testing.F) {
	random := rand.New(rand.NewPCG(1, 0))
	pieces := []string{",", ",", ";", " ", " ", "\t", "a", "acc-12345", "NULL", `\N`, "#N/A", "é", "\u00a0", "\x00", "\xac", "-", "1772323200"}
	for range 300 {
		var row strings.Builder
		for range random.IntN(50) {
			row.WriteString(pieces[random.IntN(len(pieces))])
		}
		f.Add(row.String())
	}
	f.Add("abcdefg,\"h,\ni\"")
	f.Fuzz(func(t *testing.T, row string) {
		for _, separator := range []byte{',', ';', '\t', Blanks} {
			quick, general := Splitter{Separator: separator}, Splitter{Separator: separator}
			if !quick.splitUnquoted(row) {
				continue
			}
			if err := general.split(row, false); err != nil || !slices.Equal(quick.cells, general.cells) {
				t.Errorf("%q at %q: %q, want %q (%v)", row, separator, quick.cells, general.cells, err)
			}
		}
		var got, want block
		classify(&got, []byte(row), ' ', '\t')
		classifyWords(&want, []byte(row), ' ', '\t')
		differences := (got.separators ^ want.separators) | (got.newlines ^ want.newlines) | (got.quotes ^ want.quotes) | (got.nonASCII ^ want.nonASCII)
		if differences&(want.newlines^(want.newlines-1)) != 0 {
			t.Errorf("%q is classified as %x and as %x", row, got, want)
		}
	})
}

func BenchmarkClassify(b *testing.B) {
	text := []byte(strings.Repeat("tx-1,acc-6840,acc-24367,1772323201,551.70\n", 2))
	for name, function := range map[string]func(*block, []byte, byte, byte){"best": classify, "words": classifyWords} {
		b.Run(name, func(b *testing.B) {
			for found := new(block); b.Loop(); {
				function(found, text, ',', ',')
			}
		})
	}
}
