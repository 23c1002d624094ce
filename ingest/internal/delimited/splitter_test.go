package delimited

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"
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
	f.Add(`abcdefg,"h,i"`)
	f.Fuzz(func(t *testing.T, row string) {
		for _, separator := range []byte{',', ';', '\t', Blanks} {
			quick, general := Splitter{Separator: separator}, Splitter{Separator: separator}
			if !quick.splitUnquoted(row) {
				continue
			}
			isASCII := !strings.ContainsFunc(row, func(r rune) bool { return r >= utf8.RuneSelf })
			if err := general.split(row, false); err != nil || !slices.Equal(quick.cells, general.cells) || quick.isASCII != isASCII {
				t.Errorf("%q at %q: %q (ASCII: %t), want %q (%v)", row, separator, quick.cells, quick.isASCII, general.cells, err)
			}
		}
	})
}
