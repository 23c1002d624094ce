package spec

import "go.yaml.in/yaml/v3"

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

// definitions reads a mapping from names of the user's choosing. defined counts those
// that earlier documents of the file gave.
func (f *File) definitions(defined func() int, most int, hint string, define func(name Value, value *yaml.Node)) key {
	return key{read: func(section string, node *yaml.Node) {
		switch {
		case node.Kind != yaml.MappingNode:
			f.faultf(node, hint, "%s must be a mapping of names to definitions", section)
		case defined()+len(node.Content)/2 > most:
			f.faultf(node, "", "a file has at most %d %s", most, section)
			f.Incomplete = true
		default:
			f.fields(node, nil, func(name, value *yaml.Node) { define(Value{name.Value, name}, value) })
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
	f.record(node, "the history", historyHint, keys{
		"of":         f.scalar(&h.Of).required(`"(src)-[h]->(dst)"`),
		"within":     f.scalar(&h.Within).required("90d"),
		"where":      f.condition(&h.Where),
		"same":       f.scalars(&h.Same, maxSame, "write same: [device], or remove the key"),
		"value":      f.scalar(&h.Value).required("count(h)"),
		"warm_up":    f.scalar(&h.WarmUp),
		"max_memory": f.scalar(&h.MaxMemory),
	})
	f.Computed = append(f.Computed, Computed{Name: name, History: &h})
}
