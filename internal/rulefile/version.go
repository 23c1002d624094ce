package rulefile

import (
	"fmt"
	"io"
	"io/fs"
	"os"
	"time"

	"github.com/zeebo/xxh3"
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
	f, err := os.Open(file)
	if err != nil {
		return nil, version{}, err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return nil, version{}, err
	}
	text, err := io.ReadAll(io.LimitReader(f, maxFileBytes+1))
	if len(text) > maxFileBytes {
		err = fmt.Errorf("%s is larger than the limit of 256 MiB", file)
	}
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
