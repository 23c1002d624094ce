//go:build !amd64 || purego

package delimited

// classify fills b from the first blockBytes of text, or from all if it is shorter.
func classify(b *block, text []byte, separator, other byte) { classifyWords(b, text, separator, other) }
