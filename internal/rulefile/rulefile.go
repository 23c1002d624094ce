// Package rulefile loads rules from files and folders, and tells when they have
// changed.
//
// A change is found by reading everything again and comparing. That costs a few
// small reads, and unlike file times or events it holds through the symbolic
// links that Kubernetes swaps to update a ConfigMap.
package rulefile

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/weir/weir/detector"
)

// maxFileBytes bounds what is read of one file. The detector has its own, lower
// limit on rule files.
const maxFileBytes = 256 << 20

// A Set is the outcome of one [Load].
type Set struct {
	// Rules is nil if the load failed.
	Rules []*detector.Rule
	// Files names the rule and list files that were read.
	Files []string

	paths     []string
	ruleFiles []string
	contents  map[string]content
}

// Load compiles the rules in the given files and folders. In a folder it takes
// the YAML and JSON files at any depth, but not tests or hidden entries. Faults
// in rules are [detector.Problems].
//
// The set is never nil, so that a caller can wait for a fault to be mended.
func Load(paths ...string) (*Set, error) {
	const maxTries = 3
	for try := 1; ; try++ {
		s := &Set{paths: paths, contents: make(map[string]content)}
		err := s.load()
		// An update that lands between two reads would mix old and new files.
		if try == maxTries || !s.Changed() {
			return s, err
		}
	}
}

func (s *Set) load() (err error) {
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
	s.Rules, err = detector.Compile(sources...)
	return err
}

// Changed reports whether a [Load] would now read anything different. It is
// safe for concurrent use.
func (s *Set) Changed() bool {
	if ruleFiles, _ := findRules(s.paths); !slices.Equal(ruleFiles, s.ruleFiles) {
		return true
	}
	for file, was := range s.contents {
		if was.stream {
			continue
		}
		if now := readContent(file); !bytes.Equal(now.text, was.text) || (now.err == nil) != (was.err == nil) {
			return true
		}
	}
	return false
}

func (s *Set) read(file string) ([]byte, error) {
	c, ok := s.contents[file]
	if !ok {
		c = readContent(file)
		s.contents[file] = c
		s.Files = append(s.Files, file)
	}
	return c.text, c.err
}

type content struct {
	text   []byte
	err    error
	stream bool // a pipe, such as <(command), which cannot be read again
}

func readContent(file string) content {
	f, err := os.Open(file)
	if err != nil {
		return content{err: err}
	}
	defer f.Close()
	info, statErr := f.Stat()
	text, err := io.ReadAll(io.LimitReader(f, maxFileBytes+1))
	if len(text) > maxFileBytes {
		return content{err: fmt.Errorf("%s is larger than the limit of 256 MiB", file)}
	}
	return content{text, cmp.Or(err, statErr), statErr == nil && info.Mode()&(fs.ModeNamedPipe|fs.ModeDevice|fs.ModeSocket) != 0}
}
