package rulefile

import (
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

const (
	// maxNeighbours bounds the files of one folder that are searched for definitions.
	maxNeighbours = 1000
	// maxOutlinedBytes is the detector's limit on a rule file.
	maxOutlinedBytes = 4 << 20
)

// withShared adds to a list of rule files the shared files in their folders whose
// definitions they use. A rule file then means the same alone as with its folder, and
// unrelated files beside it are not loaded.
func withShared(files []string) []string {
	neighbours := sharedNeighbours(files)
	if len(neighbours) == 0 {
		return files
	}
	var loaded []outline
	for _, file := range files {
		loaded = append(loaded, outlineOf(file))
	}
	for {
		at := slices.IndexFunc(neighbours, func(n outline) bool { return n.isNeededBy(loaded) })
		if at < 0 {
			return files
		}
		files, loaded = append(files, neighbours[at].path), append(loaded, neighbours[at])
		neighbours = slices.Delete(neighbours, at, at+1)
	}
}

// sharedNeighbours returns the other files without rules in the same folders.
func sharedNeighbours(files []string) (neighbours []outline) {
	folders, given := map[string]bool{}, map[string]bool{}
	for _, file := range files {
		path, _ := filepath.Abs(file)
		folders[filepath.Dir(file)], given[path] = true, true
	}
	for _, folder := range slices.Sorted(maps.Keys(folders)) {
		entries, _ := os.ReadDir(folder) // the rule file itself may be readable where its folder is not
		entries = slices.DeleteFunc(entries, func(e os.DirEntry) bool { return !isRuleFile(e.Name()) || strings.HasPrefix(e.Name(), ".") })
		for _, entry := range entries[:min(len(entries), maxNeighbours)] {
			file := filepath.Join(folder, entry.Name())
			if path, _ := filepath.Abs(file); !given[path] {
				given[path] = true
				if o := outlineOf(file); !o.hasRules && len(o.defines) > 0 {
					neighbours = append(neighbours, o)
				}
			}
		}
	}
	return neighbours
}

// An outline is what can be told of a rule file without compiling it.
type outline struct {
	path, text string
	hasRules   bool
	defines    []definition
}

type definition struct {
	// owner is the word that rules put before the name: lists or tables, or "" for an attribute.
	owner, name string
}

var (
	// sections maps each key that holds definitions to their owner.
	sections    = map[string]string{"lists": "lists", "tables": "tables", "derive": "", "history": "", "models": ""}
	hasSections = regexp.MustCompile(`(` + strings.Join(slices.Collect(maps.Keys(sections)), "|") + `)["']?\s*:`)
)

// outlineOf leaves any fault in the file for the compiler to report.
func outlineOf(path string) outline {
	o := outline{path: path}
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() || info.Size() > maxOutlinedBytes {
		return o // a pipe can be read only once
	}
	text, _, _ := readVersion(path)
	if o.text = string(text); !hasSections.MatchString(o.text) {
		return o
	}
	for decoder := yaml.NewDecoder(strings.NewReader(o.text)); ; {
		var document map[string]yaml.Node
		if err := decoder.Decode(&document); err != nil {
			return o
		}
		for key, node := range document {
			o.hasRules = o.hasRules || key == "rules"
			if owner, ok := sections[key]; ok && node.Kind == yaml.MappingNode {
				for pair := range slices.Chunk(node.Content, 2) {
					o.defines = append(o.defines, definition{owner, pair[0].Value})
				}
			}
		}
	}
}

// isNeededBy reports whether the file defines a name that the others mention but do not define.
func (o outline) isNeededBy(others []outline) bool {
	return slices.ContainsFunc(o.defines, func(d definition) bool {
		mention, err := regexp.Compile(d.owner + `(\.|\[\\?["']+)` + regexp.QuoteMeta(d.name) + `([^\pL\pN_]|$)`)
		return err == nil && slices.ContainsFunc(others, func(other outline) bool { return mention.MatchString(other.text) }) &&
			!slices.ContainsFunc(others, func(other outline) bool { return slices.Contains(other.defines, d) })
	})
}
