// Package lint holds the rules of the architecture as tests.
package lint

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const module = "github.com/weir/weir/"

// mayImport lists, for each top folder, the others that it may import.
var mayImport = map[string][]string{
	"window":      {},
	"detector":    {"window"},
	"ingest":      {"window"},
	"sink":        {"window", "detector"},
	"configs":     {"detector"},
	"internal":    {"window", "detector", "ingest", "sink", "configs"},
	"cmd":         {"window", "detector", "ingest", "sink", "configs", "internal"},
	"integration": {"window", "detector", "ingest", "sink", "configs", "internal"},
	"docs":        {"window", "detector", "ingest", "sink"}, // examples use only what users can
}

// sharedWithPublic lists the packages of internal that a public package uses too, so that
// it need not export them. They may import no more than sink may.
var sharedWithPublic = []string{"internal/alertcap", "internal/recovery", "internal/spelling", "internal/subject", "internal/units", "internal/yamlfile"}

type source struct {
	path    string // from the root of the module
	top     string
	syntax  *ast.File
	imports []string
}

// sources parses every file but tests, whatever system it is built for.
func sources(t *testing.T) []source {
	t.Helper()
	const root = "../.."
	var all []source
	err := filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && path != root && (entry.Name() == "testdata" || strings.HasPrefix(entry.Name(), ".")) {
			return fs.SkipDir
		}
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		s := source{path: strings.TrimPrefix(filepath.ToSlash(path), root+"/")}
		s.top, _, _ = strings.Cut(s.path, "/")
		if s.syntax, err = parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution); err != nil {
			return err
		}
		for _, spec := range s.syntax.Imports {
			imported, _ := strconv.Unquote(spec.Path.Value)
			s.imports = append(s.imports, imported)
		}
		all = append(all, s)
		return nil
	})
	if err != nil || len(all) == 0 {
		t.Fatalf("found %d files: %v", len(all), err)
	}
	return all
}

func TestImportsRunOneWay(t *testing.T) {
	for _, s := range sources(t) {
		allowed, known := mayImport[s.top]
		if !known {
			t.Errorf("%s is in a folder that has no place in the architecture", s.path)
		}
		own := s.top
		if dir := filepath.ToSlash(filepath.Dir(s.path)); slices.Contains(sharedWithPublic, dir) {
			own, allowed = dir, mayImport["sink"]
		}
		for _, imported := range s.imports {
			path, ours := strings.CutPrefix(imported, module)
			if top, _, _ := strings.Cut(path, "/"); ours && top != own && !slices.Contains(allowed, top) && !slices.Contains(sharedWithPublic, path) {
				t.Errorf("%s imports %s, but %s may import only %v", s.path, path, own, allowed)
			}
		}
	}
}

// A program can embed the window and the detector without linking a broker, and
// they give the same alerts whenever they run.
func TestTheCoreHasNoClockIOOrGoroutines(t *testing.T) {
	impure := []string{"os", "net", "log", "syscall", "crypto/rand", "github.com/prometheus", "github.com/nats-io", "github.com/segmentio", "github.com/twmb"}
	clocks := []string{"Now", "Since", "Until", "Sleep", "After", "AfterFunc", "Tick", "NewTimer", "NewTicker"}
	for _, s := range sources(t) {
		if s.top != "window" && s.top != "detector" {
			continue
		}
		for _, imported := range s.imports {
			if imported != "net/netip" && slices.ContainsFunc(impure, func(p string) bool { return strings.HasPrefix(imported+"/", p+"/") }) {
				t.Errorf("%s imports %s", s.path, imported)
			}
		}
		for node := range ast.Preorder(s.syntax) {
			switch node := node.(type) {
			case *ast.GoStmt:
				t.Errorf("%s starts a goroutine", s.path)
			case *ast.SelectorExpr:
				if pkg, ok := node.X.(*ast.Ident); ok && pkg.Name == "time" && slices.Contains(clocks, node.Sel.Name) {
					t.Errorf("%s calls time.%s", s.path, node.Sel.Name)
				}
			}
		}
	}
}
