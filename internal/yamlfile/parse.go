package yamlfile

import (
	"bytes"
	"errors"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// A typo is a common mistake that the parser reports in the wrong place, or in words that
// do not help. The first group of its pattern is the place.
type typo struct {
	pattern       *regexp.Regexp
	message, hint string
	// The typo is looked for if the parser's error contains one of symptoms. "" fits any error.
	symptoms []string
}

var (
	// noBreakSpace comes with text pasted from a web page. It finds one in a line's
	// indentation, or around its key.
	noBreakSpace = typo{
		regexp.MustCompile(`^[ -]*(?:\w+: *)?(\x{a0})`),
		"this is a no-break space, which YAML does not take for a space", "type an ordinary space", []string{""},
	}
	typos = []typo{noBreakSpace, {
		regexp.MustCompile(`([\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x{84}\x{86}-\x{9f}])`),
		"YAML allows no control character", "save the file as UTF-8", []string{""},
	}, {
		regexp.MustCompile(`^ *(\t)`),
		"YAML is indented with spaces, not tabs", "", []string{"tab", "cannot start any token"},
	}, {
		regexp.MustCompile(`[\[{,] *(?:\w+: *)?(\$\{)`),
		"inside brackets, ${VARIABLE} needs quotes", "", []string{"expected ','"},
	}}
	parserError = regexp.MustCompile(`(?s)^(?:yaml: )?(?:line (\d+): )?(.*)`)
)

// Normalize turns UTF-16 with a byte-order mark into UTF-8, and ends each line with \n.
func Normalize(text []byte) []byte {
	if utf, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), text); err == nil {
		text = utf
	}
	if bytes.IndexByte(text, '\r') < 0 {
		return text
	}
	return bytes.ReplaceAll(bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n")), []byte("\r"), []byte("\n"))
}

// Parse returns the content of each document that has any, or nil if the text is not YAML.
// Comments may be in any encoding.
func (f *File) Parse(text []byte) (documents []*yaml.Node) {
	text = Normalize(text)
	valid := strings.ToValidUTF8(string(text), string(utf8.RuneError))
	f.lines = strings.Split(valid, "\n")
	for decoder := yaml.NewDecoder(strings.NewReader(valid)); ; {
		var document yaml.Node
		switch err := decoder.Decode(&document); {
		case errors.Is(err, io.EOF):
			return documents
		case err != nil:
			f.reportSyntax(err)
			return nil
		case valid != string(text) && f.reportEncoding(&document):
			return nil
		case len(document.Content) == 1 && !IsNull(document.Content[0]):
			documents = append(documents, document.Content[0])
		}
	}
}

// ParseOne is [File.Parse] for a file of one document, none of whose values starts with a
// no-break space. It returns nil if the file is empty.
func (f *File) ParseOne(text []byte) *yaml.Node {
	documents := f.Parse(text)
	if len(documents) == 0 || f.reportTypo(noBreakSpace) {
		return nil
	}
	if len(documents) > 1 {
		f.Report(documents[1], "remove the --- above it", "a second document starts here, and the file can have only one")
	}
	return documents[0]
}

// reportEncoding reports the first value that had a byte of another encoding, if there is one.
func (f *File) reportEncoding(node *yaml.Node) (found bool) {
	if strings.ContainsRune(node.Value, utf8.RuneError) {
		f.Report(node, "save the file as UTF-8", "this value is not UTF-8")
		return true
	}
	return slices.ContainsFunc(node.Content, f.reportEncoding)
}

func (f *File) reportSyntax(err error) {
	parts := parserError.FindStringSubmatch(err.Error())
	message := parts[2]
	for _, t := range typos {
		if slices.ContainsFunc(t.symptoms, func(s string) bool { return strings.Contains(message, s) }) && f.reportTypo(t) {
			return
		}
	}
	if strings.HasPrefix(message, "unknown anchor") { // it quotes the value, which may be a password
		message = "a value starts with *, which refers to an anchor"
	}
	line, _ := strconv.Atoi(parts[1]) // the parser leaves out line 1
	line = min(max(line, 1), len(f.lines))
	indent := len(f.lines[line-1]) - len(strings.TrimLeft(f.lines[line-1], " \t"))
	f.Add(f.problem(line, indent+1, "this is not valid YAML: "+message,
		"check the indentation from here on, and put in quotes any value that starts with ! * [ { \" or holds a colon"))
}

// reportTypo reports the first place that has a typo, if there is one.
func (f *File) reportTypo(t typo) (found bool) {
	for i, line := range f.lines {
		if match := t.pattern.FindStringSubmatchIndex(line); match != nil {
			f.Add(f.problem(i+1, utf8.RuneCountInString(line[:match[2]])+1, t.message, t.hint))
			return true
		}
	}
	return false
}
