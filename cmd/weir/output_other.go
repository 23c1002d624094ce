//go:build !windows

package main

import "io"

// enableEscapes reports whether a terminal obeys ANSI escapes, as all do here.
func enableEscapes(io.Writer) bool { return true }
