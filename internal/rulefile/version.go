package rulefile

import (
	"io/fs"
	"os"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/weir/weir/internal/yamlfile"
)

const (
	// maxFileBytes bounds what is read of one file. The detector has its own,
	// lower limit on rule files.
	maxFileBytes = 256 << 20
	// largeBytes is the size from which a list is too costly to read at each poll.
	largeBytes = 1 << 20
	// timeGrain is the coarsest step of a file system's modification times.
	timeGrain = 2 * time.Second
)

// A version is what was read of a file. It is zero if that failed.
type version struct {
	digest xxh3.Uint128
	info   fs.FileInfo
}

func readVersion(file string) ([]byte, version, error) {
	info, _ := os.Stat(file) // before reading, so that a write in between shows as a change
	text, err := yamlfile.ReadFile(file, maxFileBytes)
	if err != nil {
		return nil, version{}, err
	}
	return text, version{xxh3.Hash128(text), info}, nil
}

// isStale reports whether reading file again would give something else.
func (v version) isStale(file string) bool {
	if v.info != nil && !v.info.Mode().IsRegular() {
		return false // a pipe, such as <(command), cannot be read again
	}
	if v.info != nil && v.info.Size() >= largeBytes && v.looksUntouched(file) {
		return false
	}
	_, now, _ := readVersion(file)
	return now.digest != v.digest
}

// looksUntouched goes by a file's modification time. Two writes close together can get the
// same time, so it trusts only a time that is old enough for a poll to have seen both.
func (v version) looksUntouched(file string) bool {
	now, err := os.Stat(file)
	return err == nil && os.SameFile(now, v.info) && now.Size() == v.info.Size() &&
		now.ModTime().Equal(v.info.ModTime()) && time.Since(now.ModTime()) > 5*timeGrain
}
