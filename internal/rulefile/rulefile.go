// Package rulefile loads rules from files and folders, and tells when they have
// changed.
//
// A change is found by reading the files again and comparing digests. That costs
// a few small reads, and unlike file events it holds through the symbolic links
// that Kubernetes swaps to update a ConfigMap.
package rulefile

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/weir/weir/detector"
)

// A Set is the outcome of one [Load].
type Set struct {
	// RuleSet is empty if the load failed.
	detector.RuleSet
	// Files names the rule, list and table files that were read.
	Files []string

	paths     []string
	ruleFiles []string
	versions  map[string]version
}

// Load compiles the rules in the given files and folders. In a folder it takes
// the YAML and JSON files at any depth, but not tests or hidden entries. Beside
// a file it takes the shared definitions that the file uses. Faults in rules are [detector.Problems].
//
// The set is never nil, so that a caller can wait for a fault to be mended.
func Load(paths ...string) (*Set, error) {
	s, err := LoadForFiles(paths...)
	if err == nil && len(s.UnknownFeatures) > 0 {
		s.RuleSet, err = detector.RuleSet{}, s.UnknownFeatures
	}
	return s, err
}

// LoadForFiles is [Load] for a caller that reads files of edges. A model's feature that no
// rule file defines is no error here: it may be a column, and reading the files checks that.
func LoadForFiles(paths ...string) (*Set, error) { return load(paths, true) }

// LoadDefinitions is [LoadForFiles] for a caller that can do without rules.
func LoadDefinitions(paths ...string) (*Set, error) { return load(paths, false) }

func load(paths []string, needRules bool) (*Set, error) {
	const maxTries = 3
	for try := 1; ; try++ {
		s := &Set{paths: paths, versions: make(map[string]version)}
		err := s.load(needRules)
		// An update that lands between two reads would mix old and new files.
		if try == maxTries || !s.Changed() {
			return s, err
		}
	}
}

func (s *Set) load(needRules bool) (err error) {
	if len(s.paths) == 0 {
		return errors.New("no rules: name a file or folder with --rules, or under rules in the configuration")
	}
	if s.ruleFiles, err = findRules(s.paths); err != nil {
		return err
	}
	sources := make([]detector.Source, len(s.ruleFiles))
	for i, file := range s.ruleFiles {
		text, readErr := s.read(file)
		err = errors.Join(err, readErr)
		sources[i] = detector.Source{Name: file, Text: text, ReadList: func(list string) ([]byte, error) {
			if list = filepath.FromSlash(list); !filepath.IsAbs(list) {
				list = filepath.Join(filepath.Dir(file), list)
			}
			return s.read(list)
		}}
	}
	if err != nil {
		return fmt.Errorf("reading rules: %w", err)
	}
	set, err := detector.CompileSet(sources...)
	if err != nil {
		return err
	}
	s.RuleSet = *set
	if needRules && !set.HasRules() {
		return fmt.Errorf("there are only shared definitions in %s; add a file with rules", strings.Join(s.paths, ", "))
	}
	return nil
}

// Changed reports whether a [Load] would now read anything different. It is
// safe for concurrent use.
func (s *Set) Changed() bool {
	if ruleFiles, _ := findRules(s.paths); !slices.Equal(ruleFiles, s.ruleFiles) {
		return true
	}
	for file, was := range s.versions {
		if was.isStale(file) {
			return true
		}
	}
	return false
}

func (s *Set) read(file string) ([]byte, error) {
	text, v, err := readVersion(file)
	if _, seen := s.versions[file]; !seen {
		s.versions[file] = v
		s.Files = append(s.Files, file)
	}
	return text, err
}
