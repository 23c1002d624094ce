// Package syntax parses the small languages of a rule: its pattern, its order
// and its durations. Each parser reads its text once, without recursion.
package syntax

import "fmt"

// An Error is a fault at a byte offset in the text that was parsed.
type Error struct {
	Offset  int
	Message string
	Hint    string
}

func (e *Error) Error() string { return e.Message }

// Errorf returns an [Error] without a hint.
func Errorf(offset int, format string, args ...any) *Error {
	return &Error{Offset: offset, Message: fmt.Sprintf(format, args...)}
}

// Hinting sets the hint, and returns e.
func (e *Error) Hinting(format string, args ...any) *Error {
	e.Hint = fmt.Sprintf(format, args...)
	return e
}
