package spec

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/weir/weir/detector/internal/syntax"
)

// maxMerged bounds the mappings that one mapping takes in with <<, at any depth.
const maxMerged = 16

// comment matches a line up to a comment that cannot be part of a quoted value.
var comment = regexp.MustCompile(`^(?:[^"'#]*\s)?#`)

// normalize turns UTF-16 with a byte-order mark into UTF-8, and ends each line with \n.
func normalize(text []byte) []byte {
	if utf, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), text); err == nil {
		text = utf
	}
	if bytes.IndexByte(text, '\r') < 0 {
		return text
	}
	return bytes.ReplaceAll(bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n")), []byte("\r"), []byte("\n"))
}

// cleanLine reports whether a line is UTF-8. A comment may be in any encoding, and is
// cut off if it is in another.
func cleanLine(line string) (clean string, ok bool) {
	if clean = line; !utf8.ValidString(line) && comment.MatchString(line) {
		clean = comment.FindString(line)
	}
	return clean, utf8.ValidString(clean) && !strings.Contains(line, "\x00")
}

// parse returns the content of each document that has any.
func (f *File) parse(text []byte) []*yaml.Node {
	if len(text) > maxFileBytes {
		f.faultAt(1, 1, fmt.Sprintf("the file is larger than the limit of %d bytes", maxFileBytes), "move long lists to files of their own")
		return nil
	}
	f.lines = strings.Split(string(normalize(text)), "\n")
	for i := range f.lines {
		var ok bool
		if f.lines[i], ok = cleanLine(f.lines[i]); !ok {
			f.faultAt(i+1, 1, "this line is not UTF-8", "save the file as UTF-8")
			return nil
		}
	}
	var documents []*yaml.Node
	for decoder := yaml.NewDecoder(strings.NewReader(strings.Join(f.lines, "\n"))); ; {
		var document yaml.Node
		err := decoder.Decode(&document)
		if errors.Is(err, io.EOF) {
			return documents
		}
		if err != nil {
			f.syntaxFault(err)
			return nil
		}
		if len(document.Content) == 1 && document.Content[0].Tag != "!!null" {
			documents = append(documents, document.Content[0])
		}
	}
}

var yamlError = regexp.MustCompile(`(?s)^(?:yaml: )?(?:line (\d+): )?(.*)`)

// noBreakSpace comes with text pasted from a web page, and looks like a space.
const noBreakSpace = "\u00a0"

func (f *File) syntaxFault(err error) {
	for i, line := range f.lines {
		if before, _, found := strings.Cut(line, noBreakSpace); found && !comment.MatchString(before) && !strings.Contains(before, ": ") {
			f.faultAt(i+1, utf8.RuneCountInString(before)+1, "this is a no-break space, which YAML does not take for a space", "type an ordinary space")
			return
		}
	}
	parts := yamlError.FindStringSubmatch(err.Error())
	line, _ := strconv.Atoi(parts[1]) // the parser leaves out line 1
	line = min(max(line, 1), len(f.lines))
	source := f.lines[line-1]
	indent := len(source) - len(strings.TrimLeft(source, " \t"))
	hint := "check the indentation from here on, and put in quotes any value that starts with ! [ { \" or holds a colon"
	if strings.Contains(source[:indent], "\t") {
		hint = "YAML is indented with spaces, not tabs"
	}
	f.faultAt(line, indent+1, "this is not valid YAML: "+parts[2], hint)
}

func resolve(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

// fields visits each entry of a mapping, then those merged into it, and returns the
// keys that it has or seems to have meant. If known is nil, any key will do.
func (f *File) fields(node *yaml.Node, known []string, visit func(key, value *yaml.Node)) []string {
	var keys []string
	owners := map[string]*yaml.Node{}
	for i, mappings := 0, []*yaml.Node{node}; i < len(mappings); i++ {
		for entry := range slices.Chunk(mappings[i].Content, 2) {
			key, value := resolve(entry[0]), resolve(entry[1])
			switch {
			case len(f.Faults) > MaxFaults:
				return known
			case key.Tag == "!!merge":
				mappings = f.merge(mappings, value)
			case known != nil && !slices.Contains(known, key.Value):
				f.faultf(key, syntax.Suggest(key.Value, "keys here", known), "unknown key %q", key.Value)
				keys = append(keys, syntax.Closest(key.Value, known))
			case owners[key.Value] == mappings[i]:
				f.faultf(key, "remove one; each rule in a list starts with a dash", "%q is given twice", key.Value)
			case owners[key.Value] == nil:
				owners[key.Value], keys = mappings[i], append(keys, key.Value)
				visit(key, value)
			}
		}
	}
	return keys
}

func (f *File) merge(mappings []*yaml.Node, value *yaml.Node) []*yaml.Node {
	merged := []*yaml.Node{value}
	if value.Kind == yaml.SequenceNode {
		merged = value.Content
	}
	for _, item := range merged {
		switch item = resolve(item); {
		case slices.Contains(mappings, item):
		case item.Kind != yaml.MappingNode || len(mappings) > maxMerged:
			f.faultf(item, "", "<< takes up to %d mappings, and nothing else", maxMerged)
			return mappings
		default:
			mappings = append(mappings, item)
		}
	}
	return mappings
}
