// Package spreadsheet keeps the text in a CSV cell from being run as a formula.
package spreadsheet

import (
	"regexp"
	"strings"
)

// formulaStart matches what a spreadsheet may take for a formula, also after white
// space and in the full-width forms.
var formulaStart = regexp.MustCompile(`^([\t\r\n]|[\s\p{Z}\p{C}]*[-=+@－＝＋＠])`)

// Escape puts an apostrophe before a text that looks like a formula.
func Escape(text string) string {
	if formulaStart.MatchString(text) {
		return "'" + text
	}
	return text
}

// Unescape takes off the apostrophe that [Escape] adds.
func Unescape(cell string) string {
	if text, marked := strings.CutPrefix(cell, "'"); marked && formulaStart.MatchString(text) {
		return text
	}
	return cell
}
