//go:build !purego

package delimited

import "golang.org/x/sys/cpu"

// classify fills b from the first blockBytes of text, or from all if it is shorter.
func classify(b *block, text []byte, separator, other byte) {
	switch {
	case !cpu.X86.HasAVX2:
		classifyWords(b, text, separator, other)
	case len(text) >= blockBytes:
		classifyAVX2(b, (*[blockBytes]byte)(text), separator, other)
	default:
		var padded [blockBytes]byte
		copy(padded[:], text)
		classifyAVX2(b, &padded, separator, other)
	}
}

// classifyAVX2 is in assembly because it is the largest cost of a plain row: see BenchmarkClassify.
//
//go:noescape
func classifyAVX2(b *block, text *[blockBytes]byte, separator, other byte)
