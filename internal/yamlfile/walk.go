package yamlfile

import (
	"cmp"
	"iter"
	"maps"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/weir/weir/internal/spelling"
)

// maxMerged bounds the mappings that one mapping takes in with <<, at any depth.
const maxMerged = 64

// IsNull reports whether a value is left empty, or is null or ~.
func IsNull(node *yaml.Node) bool { return node.Kind == yaml.ScalarNode && node.Tag == "!!null" }

// resolve follows an alias. All nodes that this package hands out have been through it.
func resolve(node *yaml.Node) *yaml.Node { return cmp.Or(node.Alias, node) }

// Items returns the items of a list. Any other node is a list of one.
func Items(node *yaml.Node) []*yaml.Node {
	if node.Kind != yaml.SequenceNode {
		return []*yaml.Node{node}
	}
	items := make([]*yaml.Node, len(node.Content))
	for i, item := range node.Content {
		items[i] = resolve(item)
	}
	return items
}

// An Entry is a key of a mapping and its value.
type Entry struct {
	Key, Value *yaml.Node
	// Overridden marks a merged entry whose key came earlier too.
	Overridden bool
}

// Entries returns a mapping's own entries, and then those that it merges in with <<.
// It reports a key that one mapping has twice.
func (f *File) Entries(mapping *yaml.Node) (entries []Entry) {
	seen := map[string]bool{}
	for i, mappings := 0, []*yaml.Node{mapping}; i < len(mappings); i++ {
		own := map[string]*yaml.Node{}
		for pair := range slices.Chunk(mappings[i].Content, 2) {
			switch key, value := resolve(pair[0]), resolve(pair[1]); {
			case key.Tag == "!!merge":
				mappings = f.merge(mappings, value)
			case own[key.Value] != nil:
				f.Report(key, "remove one; each item of a list starts with a dash", "%s is given twice, first on line %d", QuoteKey(key.Value), own[key.Value].Line)
			default:
				entries = append(entries, Entry{key, value, seen[key.Value]})
				own[key.Value], seen[key.Value] = key, true
			}
		}
	}
	return entries
}

// merge appends the mappings that the value of a << names.
func (f *File) merge(mappings []*yaml.Node, value *yaml.Node) []*yaml.Node {
	for _, item := range Items(value) {
		switch {
		case slices.Contains(mappings, item):
		case item.Kind != yaml.MappingNode || len(mappings) > maxMerged:
			f.Report(item, "", "<< takes up to %d mappings, and nothing else", maxMerged)
			return mappings
		default:
			mappings = append(mappings, item)
		}
	}
	return mappings
}

// Fields yields each key of a mapping with the value that it has in effect.
func (f *File) Fields(mapping *yaml.Node) iter.Seq2[*yaml.Node, *yaml.Node] {
	return func(yield func(key, value *yaml.Node) bool) {
		for _, e := range f.Entries(mapping) {
			if f.Full() || !e.Overridden && !yield(e.Key, e.Value) {
				return
			}
		}
	}
}

// QuoteKey quotes a key up to its first colon or equals sign: with the space after the
// colon forgotten, the rest is a value, perhaps a password.
func QuoteKey(name string) string {
	if i := strings.IndexAny(name, ":="); i >= 0 {
		name = name[:i+1] + "…"
	}
	return strconv.Quote(name)
}

// Keys says how to read each key that a mapping may have.
type Keys map[string]Key

// AnyOther stands in [Keys] for all the keys that it does not name.
const AnyOther = "*"

// A Key reads the value of one key.
type Key struct {
	Read func(name string, value *yaml.Node)
	// example is a value to suggest if the key is missing. Only a required key has one.
	example string
}

// Required makes it a problem to leave the key out.
func (k Key) Required(example string) Key { return Key{k.Read, example} }

// Record reads a mapping with fixed keys, and reports whether the node is a mapping. what
// names it in problems, and hint is for a node of another kind.
func (f *File) Record(node *yaml.Node, what, hint string, known Keys) bool {
	if node.Kind != yaml.MappingNode {
		f.Report(node, hint, "%s must be a mapping of keys to values", what)
		return false
	}
	names, given := slices.Sorted(maps.Keys(known)), map[string]bool{}
	for key, value := range f.Fields(node) {
		k, ok := known[key.Value]
		if !ok {
			k, ok = known[AnyOther]
		}
		if ok {
			k.Read(key.Value, value)
			given[key.Value] = true
		} else {
			f.Report(key, spelling.Suggest(key.Value, "keys here", names), "unknown key %q", key.Value)
			given[spelling.Nearest(key.Value, names)] = true // a misspelt key is one problem, not two
		}
	}
	for _, name := range names {
		if example := known[name].example; example != "" && !given[name] {
			f.Report(node, "add a line such as "+name+": "+example, "%s has no %s", what, name)
		}
	}
	return true
}
