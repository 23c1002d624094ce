package spec

import (
	"strings"

	"go.yaml.in/yaml/v3"
)

const listHint = "a list is [value, value], or the path of a file with one value a line"

func (f *File) lists(node *yaml.Node) {
	if node.Kind != yaml.MappingNode {
		f.fault(node, "lists must be a mapping of names to lists", listHint)
		return
	}
	if len(f.Lists)+len(node.Content)/2 > maxLists {
		f.faultf(node, "", "a file has at most %d lists", maxLists)
		return
	}
	f.fields(node, nil, func(name string, value *yaml.Node) {
		if _, taken := f.Lists[name]; taken {
			f.faultf(value, "give it another name", "there is already a list named %q", name)
		}
		f.Lists[name] = f.list(value)
	})
}

func (f *File) list(node *yaml.Node) (values []string) {
	switch {
	case f.listValues > maxListValues: // already reported
		return nil
	case node.Kind == yaml.SequenceNode:
		for _, item := range node.Content {
			values = append(values, f.value("an item of a list", resolve(item)).Text)
		}
	case node.Kind == yaml.MappingNode:
		f.fields(node, []string{"file"}, func(_ string, path *yaml.Node) { values = f.listFile(path) })
	default:
		values = f.listFile(node)
	}
	if f.listValues += len(values); f.listValues > maxListValues {
		f.faultf(node, "", "a file's lists hold at most %d values", maxListValues)
	}
	return values
}

// listFile reads a value from each line that is not blank or a # comment.
func (f *File) listFile(path *yaml.Node) (values []string) {
	if path.Kind != yaml.ScalarNode || path.Value == "" {
		f.fault(path, "expected a list", listHint)
		return nil
	}
	if f.readList == nil {
		f.fault(path, "a list cannot be read from a file here", "write its values in place, as in [value, value]")
		return nil
	}
	text, err := f.readList(path.Value)
	if err != nil {
		f.faultf(path, listHint, "cannot read the list: %v", err)
		return nil
	}
	lines, badLine := decode(text)
	if badLine > 0 {
		f.faultf(path, "save the file as UTF-8", "line %d of %s is not UTF-8", badLine, path.Value)
		return nil
	}
	for _, line := range lines {
		if line = strings.TrimSpace(line); line != "" && line[0] != '#' {
			values = append(values, line)
		}
	}
	return values
}
