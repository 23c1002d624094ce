package registry

import (
	"cmp"
	"context"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"math/big"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/bufbuild/protocompile"
	"github.com/twmb/franz-go/pkg/sr"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/descriptorpb"
	"google.golang.org/protobuf/types/dynamicpb"

	"github.com/weir/weir/ingest/internal/value"
)

// maxMessageDepth bounds the decoder's recursion. It is far above the limit on nesting that is
// later applied to the JSON, so users meet that limit as in other formats.
const maxMessageDepth = 1000

// builtIn declares the types that a registry knows without being given them,
// so that schemas import them with no reference. Only the wire layout matters.
var builtIn = map[string]string{
	"confluent/type/decimal.proto": `syntax = "proto3"; package confluent.type;
		message Decimal { bytes value = 1; uint32 precision = 2; int32 scale = 3; }`,
	"confluent/meta.proto": `syntax = "proto3"; package confluent; import "google/protobuf/descriptor.proto";
		message Meta { string doc = 1; map<string, string> params = 2; repeated string tags = 3; }
		extend google.protobuf.FileOptions { Meta file_meta = 1088; }
		extend google.protobuf.MessageOptions { Meta message_meta = 1088; }
		extend google.protobuf.FieldOptions { Meta field_meta = 1088; }
		extend google.protobuf.EnumOptions { Meta enum_meta = 1088; }
		extend google.protobuf.EnumValueOptions { Meta enum_value_meta = 1088; }`,
	"google/type/money.proto": `syntax = "proto3"; package google.type;
		message Money { string currency_code = 1; int64 units = 2; int32 nanos = 3; }`,
	"google/type/decimal.proto": `syntax = "proto3"; package google.type; message Decimal { string value = 1; }`,
	"google/type/date.proto": `syntax = "proto3"; package google.type;
		message Date { int32 year = 1; int32 month = 2; int32 day = 3; }`,
	"google/type/timeofday.proto": `syntax = "proto3"; package google.type;
		message TimeOfDay { int32 hours = 1; int32 minutes = 2; int32 seconds = 3; int32 nanos = 4; }`,
}

func compileProtobuf(text string, references []reference) (codec, error) {
	const name = "(schema)"
	sources := maps.Clone(builtIn)
	sources[name] = text
	for _, r := range references {
		sources[r.name] = r.text
	}
	compiler := protocompile.Compiler{Resolver: protocompile.WithStandardImports(resolver(sources))}
	files, err := compiler.Compile(context.Background(), name)
	if err != nil {
		return nil, err
	}
	return func(dst, payload []byte) ([]byte, error) {
		descriptor, payload, err := findMessage(files[0], payload)
		if err != nil {
			return dst, err
		}
		message := dynamicpb.NewMessage(descriptor)
		options := proto.UnmarshalOptions{DiscardUnknown: true, RecursionLimit: maxMessageDepth}
		if err := options.Unmarshal(payload, message); err != nil {
			return dst, err
		}
		return appendFields(dst, message), nil
	}, nil
}

// resolver takes a file as text, or as the descriptor in base64 that some
// clients register and some registries hand back unchanged.
func resolver(sources map[string]string) protocompile.ResolverFunc {
	return func(name string) (protocompile.SearchResult, error) {
		text, ok := sources[name]
		if !ok {
			return protocompile.SearchResult{}, fmt.Errorf("it imports %q, but has no reference by that name", name)
		}
		var file descriptorpb.FileDescriptorProto
		if binary, err := base64.StdEncoding.DecodeString(text); err == nil && proto.Unmarshal(binary, &file) == nil {
			file.Name = &name
			addJSONNames(file.GetMessageType())
			return protocompile.SearchResult{Proto: &file}, nil
		}
		return protocompile.SearchResult{Source: strings.NewReader(text)}, nil
	}
}

// addJSONNames supplies what the compiler insists on, and generated code leaves out.
func addJSONNames(messages []*descriptorpb.DescriptorProto) {
	for _, m := range messages {
		for _, f := range m.GetField() {
			f.JsonName = cmp.Or(f.JsonName, f.Name)
		}
		addJSONNames(m.GetNestedType())
	}
}

// findMessage follows the indexes by which a frame names one message of a file.
func findMessage(file protoreflect.FileDescriptor, payload []byte) (message protoreflect.MessageDescriptor, rest []byte, _ error) {
	indexes, rest, err := new(sr.ConfluentHeader).DecodeIndex(payload, maxMessageDepth)
	if err != nil {
		return nil, nil, errors.New("its message indexes cannot be read")
	}
	messages := file.Messages()
	for _, i := range indexes {
		if i < 0 || i >= messages.Len() {
			return nil, nil, fmt.Errorf("the schema has no message at index %d", i)
		}
		message = messages.Get(i)
		messages = message.Messages()
	}
	return message, rest, nil
}

// appendFields appends a message as an object. A field without presence is written even if it is
// zero, since the wire format leaves out an amount of 0 or an enum's first value.
func appendFields(dst []byte, m protoreflect.Message) []byte {
	dst = append(dst, '{')
	fields := m.Descriptor().Fields()
	for i := range fields.Len() {
		if f := fields.Get(i); m.Has(f) || !f.HasPresence() || f.HasDefault() {
			dst = append(appendString(dst, string(f.Name())), ':')
			dst = append(appendField(dst, f, m.Get(f)), ',')
		}
	}
	if m.Descriptor().FullName() == "google.type.Money" {
		total := new(big.Int).Mul(big.NewInt(integer(m, 2)), big.NewInt(1e9))
		amount := new(big.Rat).SetFrac(total.Add(total, big.NewInt(integer(m, 3))), big.NewInt(1e9))
		dst = appendRat(append(dst, `"amount":`...), amount)
	}
	return closeWith(dst, '}')
}

func appendField(dst []byte, f protoreflect.FieldDescriptor, v protoreflect.Value) []byte {
	switch {
	case f.IsList():
		dst = append(dst, '[')
		for i := range v.List().Len() {
			dst = append(appendSingle(dst, f, v.List().Get(i)), ',')
		}
		return closeWith(dst, ']')
	case f.IsMap():
		entries := map[string]protoreflect.Value{}
		for key, item := range v.Map().Range {
			entries[key.String()] = item
		}
		dst = append(dst, '{')
		for _, key := range slices.Sorted(maps.Keys(entries)) {
			dst = append(appendString(dst, key), ':')
			dst = append(appendSingle(dst, f.MapValue(), entries[key]), ',')
		}
		return closeWith(dst, '}')
	}
	return appendSingle(dst, f, v)
}

func appendSingle(dst []byte, f protoreflect.FieldDescriptor, v protoreflect.Value) []byte {
	if len(dst) > maxJSONBytes {
		return dst
	}
	switch f.Kind() {
	case protoreflect.MessageKind, protoreflect.GroupKind:
		return appendMessage(dst, v.Message())
	case protoreflect.StringKind:
		return appendString(dst, v.String())
	case protoreflect.BytesKind:
		return appendString(dst, hex.EncodeToString(v.Bytes()))
	case protoreflect.FloatKind:
		return appendFloat(dst, v.Float(), 32)
	case protoreflect.DoubleKind:
		return appendFloat(dst, v.Float(), 64)
	case protoreflect.EnumKind:
		if known := f.Enum().Values().ByNumber(v.Enum()); known != nil {
			return appendString(dst, string(known.Name()))
		}
		return strconv.AppendInt(dst, int64(v.Enum()), 10)
	default: // an integer or a boolean
		return append(dst, v.String()...)
	}
}

// appendMessage writes the well-known messages that stand for one value as that value.
func appendMessage(dst []byte, m protoreflect.Message) []byte {
	descriptor := m.Descriptor()
	first := descriptor.Fields().ByNumber(1)
	switch name := descriptor.FullName(); {
	case first == nil || first.IsList() || first.IsMap():
	case name == "google.protobuf.Timestamp":
		return appendTime(dst, time.Unix(integer(m, 1), integer(m, 2)), time.RFC3339Nano)
	case name == "google.type.Date":
		return fmt.Appendf(dst, `"%04d-%02d-%02d"`, integer(m, 1), integer(m, 2), integer(m, 3))
	case name == "google.type.TimeOfDay":
		return fmt.Appendf(dst, `"%02d:%02d:%02d.%09d"`, integer(m, 1), integer(m, 2), integer(m, 3), integer(m, 4))
	case name == "confluent.type.Decimal" && first.Kind() == protoreflect.BytesKind:
		if number, err := value.AppendScaled(dst, value.Signed(m.Get(first).Bytes()), int(integer(m, 3))); err == nil {
			return number
		}
	case name == "google.type.Decimal" || descriptor.ParentFile().Path() == "google/protobuf/wrappers.proto":
		return appendSingle(dst, first, m.Get(first))
	}
	return appendFields(dst, m)
}

// integer returns a field's value, or 0 if a schema has given a well-known name to another layout.
func integer(m protoreflect.Message, number protoreflect.FieldNumber) int64 {
	f := m.Descriptor().Fields().ByNumber(number)
	if f == nil || f.IsList() || f.Kind() != protoreflect.Int32Kind && f.Kind() != protoreflect.Int64Kind {
		return 0
	}
	return m.Get(f).Int()
}
