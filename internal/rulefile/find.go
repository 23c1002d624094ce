package rulefile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// IsTest reports whether a file's name is that of a rule test, such as
// fan_test.yaml or fan.test.yaml.
func IsTest(name string) bool {
	stem := strings.ToLower(strings.TrimSuffix(name, filepath.Ext(name)))
	return isDocument(name) && (strings.HasSuffix(stem, "_test") || strings.HasSuffix(stem, ".test"))
}

func isDocument(name string) bool {
	return slices.Contains([]string{".yaml", ".yml", ".json"}, strings.ToLower(filepath.Ext(name)))
}

// FindTests returns the test files in the given folders, and the given files
// whatever their names.
func FindTests(paths ...string) ([]string, error) {
	return find(paths, "rule tests (*_test.yaml)", IsTest)
}

func isRuleFile(name string) bool { return isDocument(name) && !IsTest(name) }

func findRules(paths []string) ([]string, error) {
	files, err := find(paths, "rule files (*.yaml, *.yml or *.json)", isRuleFile)
	if err != nil {
		return nil, err
	}
	return withShared(files), nil
}

// find lists files in the order of their names, each once however many paths or
// links lead to it. A folder without any is an error, since that is usually a
// wrong path or a volume that is not mounted.
func find(paths []string, what string, wanted func(name string) bool) ([]string, error) {
	f := finder{wanted: wanted}
	for _, path := range paths {
		info, err := os.Stat(path)
		if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
			return nil, fmt.Errorf("looking for %s in %s: %w", what, path, pathErr.Err)
		}
		before := f.matches
		if err := f.visit(path, info); err != nil {
			return nil, fmt.Errorf("looking for %s: %w", what, err)
		}
		if f.matches == before {
			return nil, fmt.Errorf("there are no %s in %s", what, path)
		}
	}
	return f.files, nil
}

// maxVisited stops a search that was pointed at a whole disk.
const maxVisited = 10_000

type finder struct {
	wanted  func(name string) bool
	visited []fs.FileInfo
	files   []string
	matches int // counts repeats too
}

func (f *finder) visit(path string, info fs.FileInfo) error {
	if slices.ContainsFunc(f.visited, func(v fs.FileInfo) bool { return os.SameFile(v, info) }) {
		f.matches++
		return nil
	}
	if f.visited = append(f.visited, info); len(f.visited) > maxVisited {
		return fmt.Errorf("more than %d files and folders", maxVisited)
	}
	if info.IsDir() {
		return f.visitFolder(path)
	}
	f.files = append(f.files, path)
	f.matches++
	return nil
}

func (f *finder) visitFolder(folder string) error {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		// Hidden entries are editors' scratch files, and a ConfigMap's ..data.
		if strings.HasPrefix(entry.Name(), ".") {
			continue
		}
		path, wanted := filepath.Join(folder, entry.Name()), f.wanted(entry.Name())
		info, err := os.Stat(path)
		if err == nil && (info.IsDir() || wanted && info.Mode().IsRegular()) {
			err = f.visit(path, info)
		} else if !wanted {
			continue
		}
		if err != nil {
			return err
		}
	}
	return nil
}
