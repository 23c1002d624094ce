// Package harness runs the weir binary and its brokers for tests. All that it
// starts is on loopback and ends with the test. A helper that cannot do its job
// fails the test, so each is for the test's own goroutine.
package harness

import (
	"flag"
	"fmt"
	"io/fs"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"
)

// Patience bounds each wait. It is long because it is only ever reached by a
// failing test, and a loaded machine must not fail one. -patience changes it.
var Patience = 90 * time.Second

var buildDir string

// Main runs the tests of a package that uses [Binary].
func Main(m *testing.M) {
	if config := os.Getenv(natsConfigVariable); config != "" {
		serveNATS(config)
	}
	flag.DurationVar(&Patience, "patience", Patience, "the longest that a test waits for anything")
	// These tests mostly wait, so more of them fit than there are cores.
	err := flag.Set("test.parallel", fmt.Sprint(max(12, runtime.GOMAXPROCS(0))))
	if err == nil {
		buildDir, err = os.MkdirTemp("", "weir-integration-")
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	code := m.Run()
	_ = os.RemoveAll(buildDir)
	os.Exit(code)
}

var build = sync.OnceValues(func() (string, error) {
	if path := os.Getenv("WEIR_TEST_BINARY"); path != "" {
		return path, nil
	}
	if err := lookAtSources(); err != nil {
		return "", err
	}
	// The suffix suits Windows and harms nothing elsewhere.
	path := filepath.Join(buildDir, "weir.exe")
	if out, err := exec.Command("go", "build", "-o", path, "github.com/weir/weir/cmd/weir").CombinedOutput(); err != nil {
		return "", fmt.Errorf("building weir: %w\n%s", err, out)
	}
	return path, nil
})

// lookAtSources lists the module's folders. go test notes what a test opens, and
// would otherwise report a cached result after a change to the binary's source.
func lookAtSources() error {
	const root = ".."
	return filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && path != root && strings.HasPrefix(entry.Name(), ".") {
			return fs.SkipDir
		}
		return err
	})
}

// Binary returns the path of weir, which is built once unless WEIR_TEST_BINARY
// names one.
func Binary(t testing.TB) string {
	t.Helper()
	path, err := build()
	Check(t, err)
	return path
}

// Check fails the test if err is not nil.
func Check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Eventually waits until done returns true. what completes "timed out waiting for".
func Eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	deadline := time.Now().Add(Patience)
	for pause := 2 * time.Millisecond; !done(); pause = min(2*pause, 100*time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("timed out waiting for %s", what)
		}
		time.Sleep(pause)
	}
}

// FreeAddr returns a loopback address that was free a moment ago.
func FreeAddr(t testing.TB) string {
	t.Helper()
	l, err := net.Listen("tcp", "127.0.0.1:0")
	Check(t, err)
	defer l.Close()
	return l.Addr().String()
}

// WriteFile writes text to a file in a new temporary folder and returns its path.
func WriteFile(t testing.TB, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	Check(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// DataFile returns the path of a public data set under WEIR_DATA, or skips.
func DataFile(t testing.TB, name string) string {
	t.Helper()
	dir := os.Getenv("WEIR_DATA")
	path := filepath.Join(dir, filepath.FromSlash(name))
	if _, err := os.Stat(path); dir == "" || err != nil {
		t.Skipf("set WEIR_DATA to a folder that holds %s", name)
	}
	return path
}
