package config

import (
	"reflect"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/weir/weir/internal/yamlfile"
)

// A Secret is a password, token or key. It is written as a value, usually
// ${VARIABLE}, or as {file: PATH}. No verb of fmt, no logger and no encoder
// shows it.
type Secret struct {
	value *string // a pointer, so that even %#v prints only an address
	file  Path
}

var secretType = reflect.TypeFor[Secret]()

// Reveal returns the secret, or "" if there is none.
func (s Secret) Reveal() string {
	if s.value == nil {
		return ""
	}
	return *s.value
}

func (s Secret) String() string { return "[secret]" }

// MarshalText hides the secret.
func (s Secret) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText sets the secret.
func (s *Secret) UnmarshalText(text []byte) error {
	*s = Secret{value: new(string(text))}
	return nil
}

func (s Secret) isSet() bool { return s.Reveal() != "" }

// current rereads the secret if it came from a file, which may have been
// renewed.
func (s Secret) current() (string, error) {
	if s.file == "" {
		return s.Reveal(), nil
	}
	text, err := yamlfile.ReadFile(string(s.file), maxFileBytes)
	// Editors add a line break, and some a byte order mark.
	return strings.TrimRight(strings.TrimPrefix(string(text), "\ufeff"), "\r\n"), err
}

func (d *decoder) secretFile(n *yaml.Node, v reflect.Value, key string) {
	entries := d.file.Entries(n)
	if len(entries) != 1 || entries[0].Key.Value != "file" {
		d.errorf(n, key, "write a secret as ${VARIABLE} or as {file: PATH}")
		return
	}
	var s Secret
	if d.decode(entries[0].Value, reflect.ValueOf(&s.file).Elem(), key); s.file == "" {
		return
	}
	switch value, err := s.current(); {
	case err != nil:
		d.errorf(entries[0].Value, key, "%v", err)
	case value == "":
		d.errorf(entries[0].Value, key, "%s is empty", s.file)
	default:
		s.value = &value
		v.Set(reflect.ValueOf(s))
	}
}
