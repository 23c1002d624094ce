// Package configs embeds the rule pack, so that the demo works from any folder.
package configs

import (
	"embed"
	"path"
	"strings"

	"github.com/weir/weir/detector"
)

//go:embed rules/*.yaml
var files embed.FS

// Pack compiles the rules in the folder rules. They read only the attribute
// amount.
func Pack() ([]*detector.Rule, error) {
	entries, err := files.ReadDir("rules")
	if err != nil {
		return nil, err
	}
	var sources []detector.Source
	for _, entry := range entries {
		name := path.Join("rules", entry.Name())
		if strings.HasSuffix(name, "_test.yaml") {
			continue
		}
		text, err := files.ReadFile(name)
		if err != nil {
			return nil, err
		}
		sources = append(sources, detector.Source{Name: name, Text: text})
	}
	return detector.Compile(sources...)
}
