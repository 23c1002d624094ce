// Release builds the archives of a release into dist. From the root of the
// repository:
//
//	go run ./internal/release v1.0.0 [OS/ARCH...]
//
// Each archive holds a static binary, the manual and configs. The same commit
// and Go version give the same bytes.
package main

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
)

const dist = "dist"

var (
	allTargets  = []string{"linux/amd64", "linux/arm64", "darwin/amd64", "darwin/arm64", "windows/amd64"}
	versionName = regexp.MustCompile(`^v\d+\.\d+\.\d+(-[\w.]+)?$`)
)

func main() {
	if len(os.Args) < 2 || !versionName.MatchString(os.Args[1]) {
		fmt.Fprintln(os.Stderr, "usage: go run ./internal/release v1.0.0 [OS/ARCH...]")
		os.Exit(2)
	}
	version, targets := os.Args[1], os.Args[2:]
	if len(targets) == 0 {
		targets = allTargets
	}
	if err := release(version, targets); err != nil {
		fmt.Fprintln(os.Stderr, "release:", err)
		os.Exit(1)
	}
}

func release(version string, targets []string) error {
	manual, err := trackedFiles()
	if err != nil {
		return err
	}
	if err := os.MkdirAll(dist, 0o750); err != nil {
		return err
	}
	var sums []byte
	for _, target := range targets {
		goos, goarch, _ := strings.Cut(target, "/")
		binary, err := build(version, goos, goarch)
		if err != nil {
			return fmt.Errorf("building for %s: %w", target, err)
		}
		name, archive, err := pack(fmt.Sprintf("weir-%s-%s-%s", version, goos, goarch), goos, append([]file{binary}, manual...))
		if err == nil {
			err = publish(name, archive)
		}
		if err != nil {
			return err
		}
		sums = fmt.Appendf(sums, "%x  %s\n", sha256.Sum256(archive), name)
	}
	return publish("weir-"+version+".sha256", sums)
}

func publish(name string, content []byte) error {
	path := filepath.Join(dist, name)
	fmt.Println(path)
	return os.WriteFile(path, content, 0o644) //nolint:gosec // A release is for anyone to read.
}

// trackedFiles asks git what to ship, so that a key or a data file left in
// configs stays at home.
func trackedFiles() ([]file, error) {
	out, err := exec.Command("git", "ls-files", "-z", "--", "README.md", "LICENSE*", "docs", "configs", ":!configs/*.go").Output()
	if err != nil || len(out) == 0 {
		return nil, errors.Join(errors.New("run this from the root of a clone"), err)
	}
	var files []file
	for name := range strings.SplitSeq(strings.TrimSuffix(string(out), "\x00"), "\x00") {
		content, err := os.ReadFile(name)
		if err != nil {
			return nil, err
		}
		files = append(files, file{name, 0o644, content})
	}
	return files, nil
}

func build(version, goos, goarch string) (file, error) {
	binary := file{name: "weir", mode: 0o755}
	if goos == "windows" {
		binary.name += ".exe"
	}
	path := filepath.Join(dist, binary.name)
	defer os.Remove(path) //nolint:errcheck // It is absent after a failed build.
	//nolint:gosec // The version has been checked.
	cmd := exec.Command("go", "build", "-trimpath", "-tags=timetzdata", "-ldflags=-s -w -X main.release="+version, "-o", path, "./cmd/weir")
	cmd.Env, cmd.Stderr = append(os.Environ(), "CGO_ENABLED=0", "GOOS="+goos, "GOARCH="+goarch), os.Stderr
	err := cmd.Run()
	if err == nil {
		binary.content, err = os.ReadFile(path)
	}
	return binary, err
}
