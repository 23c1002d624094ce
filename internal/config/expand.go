package config

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
)

var variableName = regexp.MustCompile(`^[A-Za-z_]\w*$`)

// expand replaces ${NAME} and ${NAME:-default} in one value, and $${ with ${.
// Any other $ is plain text. It runs after YAML is parsed and never rereads
// what it put in, so a variable may hold any character.
func expand(text string, getenv func(string) string) (string, error) {
	var b strings.Builder
	for {
		before, after, found := strings.Cut(text, "${")
		b.WriteString(before)
		if !found {
			return b.String(), nil
		}
		if strings.HasSuffix(before, "$") {
			b.WriteByte('{')
			text = after
			continue
		}
		reference, rest, closed := strings.Cut(after, "}")
		name, fallback, optional := strings.Cut(reference, ":-")
		if !closed || !variableName.MatchString(name) || strings.Contains(fallback, "${") {
			return "", errors.New("write a variable as ${NAME} or ${NAME:-default}, and a plain ${ as $${")
		}
		switch value := getenv(name); {
		case value != "":
			b.WriteString(value)
		case optional:
			b.WriteString(fallback)
		default:
			return "", fmt.Errorf("the variable %s is not set; if it may be empty, write ${%[1]s:-}", name)
		}
		text = rest
	}
}
