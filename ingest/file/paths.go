package file

import (
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

const stdinPath = "-"

// An inputFile is one of the files to read.
type inputFile struct {
	path string
	// idPrefix goes before the number of a row that has no id.
	idPrefix string
	// inFolder is set if it was found in a folder, where a writer may leave parts with no rows.
	inFolder bool
}

// listFiles replaces each folder by the files below it, and returns their total size,
// or 0 if that is unknown. It finds a wrong path before any time is spent on the others.
func listFiles(paths []string) (files []inputFile, size int64, err error) {
	for _, path := range paths {
		if info, err := os.Stat(path); path == stdinPath || err != nil || !info.IsDir() {
			files = append(files, inputFile{path: path})
		} else if files, err = appendFolder(files, path); err != nil {
			return nil, 0, err
		}
	}
	sizeIsKnown := true
	for _, f := range files {
		if f.path == stdinPath {
			sizeIsKnown = false
			continue
		}
		info, err := os.Stat(f.path)
		if err != nil {
			return nil, 0, openError(f.path, err)
		}
		size, sizeIsKnown = size+info.Size(), sizeIsKnown && info.Mode().IsRegular()
	}
	if setIDPrefixes(files); !sizeIsKnown {
		size = 0
	}
	return files, size, nil
}

// appendFolder adds the files below a folder. Like Hive and Spark, it skips names that start with . or _.
func appendFolder(files []inputFile, folder string) ([]inputFile, error) {
	before := len(files)
	err := fs.WalkDir(os.DirFS(folder), ".", func(name string, entry fs.DirEntry, err error) error {
		path := filepath.Join(folder, name)
		switch isHidden := name != "." && strings.ContainsAny(filepath.Base(name)[:1], "._"); {
		case err != nil:
			return openError(path, err)
		case isHidden && entry.IsDir():
			return fs.SkipDir
		case !isHidden && !entry.IsDir():
			files = append(files, inputFile{path: path, inFolder: true})
		}
		return nil
	})
	if err == nil && len(files) == before {
		err = fmt.Errorf("%s is a folder with no files to read", folder)
	}
	return files, err
}

// setIDPrefixes gives each file its name as a prefix, or its path if the name is not unique. Names
// come first so that ids do not depend on the folder that a command is run in.
func setIDPrefixes(files []inputFile) {
	if len(files) == 1 {
		return
	}
	pathOf, isShared := map[string]string{}, map[string]bool{}
	for _, f := range files {
		name := filepath.Base(f.path)
		if other, seen := pathOf[name]; seen && other != f.path {
			isShared[name] = true
		}
		pathOf[name] = f.path
	}
	for i, f := range files {
		if files[i].idPrefix = filepath.Base(f.path) + ":"; isShared[filepath.Base(f.path)] {
			files[i].idPrefix = filepath.ToSlash(f.path) + ":"
		}
	}
}

type field struct{ name, text string }

// partitionFields returns the fields that Hive's layout keeps in the names of
// folders, as in kind=wire/part-0.parquet. The innermost comes first.
func partitionFields(path string) (fields []field) {
	for _, folder := range slices.Backward(strings.Split(filepath.ToSlash(filepath.Dir(path)), "/")) {
		name, text, ok := strings.Cut(folder, "=")
		if plain, err := url.PathUnescape(text); err == nil {
			text = plain
		}
		if text == "__HIVE_DEFAULT_PARTITION__" {
			text = ""
		}
		if ok && name != "" {
			fields = append(fields, field{name, text})
		}
	}
	return fields
}

func openError(path string, err error) error {
	if pathError, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathError.Err
	}
	return fmt.Errorf("%s: %w", path, err)
}
