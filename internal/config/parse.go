package config

import (
	"errors"
	"io"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Each of these finds a slip, as its first group, that the YAML library reports
// in the wrong place or in words that do not help.
var (
	noBreakSpace       = regexp.MustCompile(`(?m)^[ -]*(?:\w+: *)?(\x{a0})`)
	controlCharacter   = regexp.MustCompile(`([\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x{84}\x{86}-\x{9f}])`)
	indentingTab       = regexp.MustCompile(`(?m)^ *(\t)`)
	variableInBrackets = regexp.MustCompile(`[\[{,] *(?:\w+: *)?(\$\{)`)
)

var yamlError = regexp.MustCompile(`^yaml: (?:line (\d+): )?(.*)`)

// parse returns the file's one document, or nil if it is empty or broken.
func (d *decoder) parse(file []byte) *yaml.Node {
	// A byte of another code page becomes U+FFFD. That is harmless in a comment,
	// and refused in a value. Decoders that replace cannot fail.
	text, _, _ := transform.String(unicode.BOMOverride(unicode.UTF8.NewDecoder()), string(file))
	text = strings.ToValidUTF8(text, string(utf8.RuneError))
	if d.reportSlip(text, noBreakSpace, "this is a no-break space, as pasted from a web page; YAML needs a plain one") ||
		d.reportSlip(text, controlCharacter, "YAML allows no control character; save the file as plain UTF-8 text") {
		return nil
	}
	var root *yaml.Node
	for parser := yaml.NewDecoder(strings.NewReader(text)); ; {
		var document yaml.Node
		switch err := parser.Decode(&document); {
		case errors.Is(err, io.EOF):
			return root
		case err != nil:
			d.syntaxError(text, err)
			return nil
		case isNull(document.Content[0]):
		case root != nil:
			d.errorf(document.Content[0], "", "a second document starts here; the configuration is one document")
		default:
			root = document.Content[0]
		}
	}
}

func (d *decoder) syntaxError(text string, err error) {
	line, message := 1, err.Error()
	if m := yamlError.FindStringSubmatch(message); m != nil {
		line, _ = strconv.Atoi(m[1])
		message = m[2]
	}
	switch {
	case strings.HasPrefix(message, "unknown anchor"): // it quotes the value, which may be a password
		message = "a value starts with *, which refers to an anchor; put it in quotes"
	case strings.Contains(message, "tab"), strings.Contains(message, "cannot start any token"):
		if d.reportSlip(text, indentingTab, "YAML is indented with spaces, and this line has a tab") {
			return
		}
	case strings.Contains(message, "expected ','"):
		if d.reportSlip(text, variableInBrackets, "inside brackets, ${VARIABLE} needs quotes") {
			return
		}
	}
	d.errorf(&yaml.Node{Line: max(line, 1), Column: 1}, "", "%s", message)
}

// reportSlip reports the first match of slip, and whether there was one.
func (d *decoder) reportSlip(text string, slip *regexp.Regexp, message string) bool {
	match := slip.FindStringSubmatchIndex(text)
	if match == nil {
		return false
	}
	before := text[:match[2]]
	d.errorf(&yaml.Node{
		Line:   1 + strings.Count(before, "\n"),
		Column: 1 + utf8.RuneCountInString(before[strings.LastIndex(before, "\n")+1:]),
	}, "", "%s", message)
	return true
}
