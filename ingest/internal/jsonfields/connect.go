package jsonfields

import (
	"encoding/base64"
	"errors"
	"strconv"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/weir/weir/ingest/internal/assemble"
	"github.com/weir/weir/ingest/internal/value"
)

// ConnectParts returns the two fields of Kafka Connect's {"schema":…,"payload":…}, if the document is that and no more.
func ConnectParts(document []byte) (schema, payload []byte, ok bool) {
	at := skipSpace(document, 0)
	for _, before := range [...]string{"{", ","} {
		if !hasAt(document, at, before) {
			return nil, nil, false
		}
		name, from := memberAt(document, at+1)
		if name != "schema" && name != "payload" {
			return nil, nil, false
		}
		if at = skipValue(document, from); at == invalid {
			return nil, nil, false
		}
		if name == "schema" {
			schema = document[from:at]
		} else {
			payload = document[from:at]
		}
		at = skipSpace(document, at)
	}
	isSchema := hasAt(schema, 0, "{") || string(schema) == "null"
	return schema, payload, isSchema && payload != nil && hasAt(document, at, "}") && skipSpace(document, at+1) == len(document)
}

// A connectField is a field of a Kafka Connect schema.
type connectField struct {
	Field      string         `json:"field"`
	Type       string         `json:"name"`
	Fields     []connectField `json:"fields"`
	Items      *connectField  `json:"items"`
	Parameters struct {
		Scale string `json:"scale"`
	} `json:"parameters"`
}

// connectTypes holds the logical types of the last schema that came inside a record.
type connectTypes struct {
	schema string
	byPath map[string]connectField
}

// use makes a schema the current one. One that is not Kafka Connect's has no types.
func (t *connectTypes) use(schema []byte) {
	if string(schema) == t.schema {
		return
	}
	t.schema, t.byPath = string(schema), map[string]connectField{}
	var root connectField
	if json.Unmarshal(schema, &root) == nil {
		t.add("", root.Fields)
	}
}

func (t *connectTypes) add(prefix string, fields []connectField) {
	for _, f := range fields {
		path := prefix + f.Field
		if f.Items != nil {
			f = *f.Items
		}
		if f.Type != "" {
			t.byPath[path] = f
		}
		t.add(path+".", f.Fields)
	}
}

// convert spells out the types that Kafka Connect's JSON leaves unreadable.
func (f connectField) convert(v assemble.Value) (assemble.Value, error) {
	switch {
	case f.Type == "org.apache.kafka.connect.data.Decimal" && v.Kind == assemble.Text:
		scale, scaleErr := strconv.Atoi(f.Parameters.Scale)
		digits, err := base64.StdEncoding.DecodeString(v.Text)
		if err = errors.Join(scaleErr, err); err != nil {
			return v, err
		}
		return scaled(digits, scale)
	case f.Type == "io.debezium.data.VariableScaleDecimal" && v.Kind == assemble.Composite:
		return variableScaleDecimal(v.Text)
	case f.Type == "io.debezium.time.Date" || f.Type == "org.apache.kafka.connect.data.Date":
		days, err := strconv.Atoi(v.Text)
		return assemble.Value{Text: time.Unix(0, 0).UTC().AddDate(0, 0, days).Format(time.DateOnly)}, err
	}
	return v, nil
}

// variableScaleDecimal reads Debezium's {"scale":2,"value":"AdTy"}.
func variableScaleDecimal(object string) (assemble.Value, error) {
	var decimal struct {
		Scale int    `json:"scale"`
		Value []byte `json:"value"`
	}
	if err := json.Unmarshal([]byte(object), &decimal, json.RejectUnknownMembers(true)); err != nil {
		return assemble.Value{}, err
	}
	return scaled(decimal.Value, decimal.Scale)
}

func scaled(digits []byte, scale int) (assemble.Value, error) {
	text, err := value.AppendScaled(nil, value.Signed(digits), scale)
	return assemble.Value{Text: string(text), Kind: assemble.Literal}, err
}
