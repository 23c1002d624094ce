package spec

import (
	"go.yaml.in/yaml/v3"

	"github.com/weir/weir/internal/yamlfile"
)

// The limits of a file's definitions.
const (
	maxComputed = 1000
	maxSame     = 8
)

// A Computed is the definition of a derived attribute, a history or a model.
type Computed struct {
	Name Value
	// Derive is the expression of a derived attribute, if History and Model are nil.
	Derive  Value
	History *History
	Model   *Model
}

// A History holds the values of one history, of which any may be absent.
type History struct {
	Of, Within, Where, Value Value
	WarmUp, MaxMemory        Value
	Same                     []Value
}

// definitions reads a section that maps names to definitions, and calls define for each. defined
// returns how many the file has so far, since the limit spans all its YAML documents.
func (f *File) definitions(defined func() int, most int, hint string, define func(name Value, value *yaml.Node)) yamlfile.Key {
	return yamlfile.Key{Read: func(section string, node *yaml.Node) {
		switch {
		case node.Kind != yaml.MappingNode:
			f.Report(node, hint, "%s must be a mapping of names to definitions", section)
		case defined()+len(node.Content)/2 > most:
			f.Report(node, "", "a file has at most %d %s", most, section)
			f.Incomplete = true
		default:
			for name, value := range f.Fields(node) {
				define(Value{name.Value, name}, value)
			}
		}
	}}
}

func (f *File) countComputed() int { return len(f.Computed) }

func (f *File) derive(name Value, node *yaml.Node) {
	f.Computed = append(f.Computed, Computed{Name: name, Derive: f.expression(name.Text, node)})
}

const historyHint = `write paid_before: {of: "(src)-[h]->(dst)", within: 90d, value: count(h)}`

func (f *File) history(name Value, node *yaml.Node) {
	var h History
	f.Record(node, "the history", historyHint, yamlfile.Keys{
		"of":         f.scalar(&h.Of).Required(`"(src)-[h]->(dst)"`),
		"within":     f.scalar(&h.Within).Required("90d"),
		"where":      f.condition(&h.Where),
		"same":       f.scalars(&h.Same, maxSame, "write same: [device], or remove the key"),
		"value":      f.scalar(&h.Value).Required("count(h)"),
		"warm_up":    f.scalar(&h.WarmUp),
		"max_memory": f.scalar(&h.MaxMemory),
	})
	f.Computed = append(f.Computed, Computed{Name: name, History: &h})
}
