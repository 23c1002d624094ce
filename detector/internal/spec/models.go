package spec

import (
	"go.yaml.in/yaml/v3"

	"github.com/weir/weir/internal/yamlfile"
)

const (
	maxModelAttributes = 2000
	modelHint          = "a model is the path of a LightGBM text model, or {file: risk.txt, attributes: [fee]}"
)

// A Model names the file of a trained model.
type Model struct {
	File Value
	// Text is the file's content, or nil if it could not be read.
	Text []byte
	// Attributes names features that the input supplies.
	Attributes []Value
}

func (f *File) model(name Value, node *yaml.Node) {
	var m Model
	if node.Kind == yaml.ScalarNode {
		m.File = f.value("the model", node)
	} else {
		f.Record(node, "the model", modelHint, yamlfile.Keys{
			"file":       f.scalar(&m.File).Required("risk.txt"),
			"attributes": f.scalars(&m.Attributes, maxModelAttributes, "write attributes: [fee], or remove the key"),
		})
	}
	if m.File.Present() {
		if text, ok := f.readFile(m.File.node, "model", modelHint); ok {
			m.Text = append([]byte{}, text...) // not nil, even for an empty file
		}
	}
	f.Computed = append(f.Computed, Computed{Name: name, Model: &m})
}
