package rulefile

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/weir/weir/detector"
)

func rule(name string) string {
	return "rules:\n  - {name: " + name + ", match: '(a)-->(b)', within: 1h}\n"
}

const ruleWithList = "lists: {vips: lists/vips.txt}\nrules:\n  - {name: listed, match: '(a)-->(b)', within: 1h, where: a in lists.vips}\n"

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func write(t *testing.T, files map[string]string) {
	t.Helper()
	for name, text := range files {
		check(t, os.MkdirAll(filepath.Dir(name), 0o750))
		check(t, os.WriteFile(name, []byte(text), 0o600))
	}
}

func link(t *testing.T, target, name string) {
	t.Helper()
	if err := os.Symlink(target, name); err != nil {
		t.Skipf("no symbolic links here: %v", err)
	}
}

func mustLoad(t *testing.T, want string, paths ...string) *Set {
	t.Helper()
	s, err := Load(paths...)
	check(t, err)
	var names []string
	for _, r := range s.Rules {
		names = append(names, r.Name)
	}
	if got := strings.Join(names, " "); got != want || s.Changed() {
		t.Fatalf("loaded %q, want %q; changed: %v", got, want, s.Changed())
	}
	return s
}

func TestAFolderGivesItsRulesButNotItsTestsOrHiddenFiles(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, map[string]string{
		"r/b.yml": rule("b"), "r/a.YAML": rule("a"), "r/deep/c.yaml": rule("c"), "r/latest.yaml": rule("latest"),
		"r/a_test.yaml": "!", "r/a.test.yml": "!", "r/.a.yaml": "!", "r/.git/x.yaml": "!", "r/a.yaml~": "!", "r/README.md": "!",
	})
	mustLoad(t, "a b c latest", "r", "r/b.yml", "r/deep")
	tests, err := FindTests("r")
	if want := []string{filepath.Join("r", "a.test.yml"), filepath.Join("r", "a_test.yaml")}; err != nil || !slices.Equal(tests, want) {
		t.Errorf("the tests are %q, %v", tests, err)
	}
}

func TestEveryKindOfChangeIsSeen(t *testing.T) {
	for name, change := range map[string]func(){
		"edit":        func() { write(t, map[string]string{"r/a.yaml": rule("z")}) },
		"new file":    func() { write(t, map[string]string{"r/new.yaml": rule("n")}) },
		"removal":     func() { check(t, os.Remove("r/a.yaml")) },
		"list":        func() { write(t, map[string]string{"r/lists/vips.txt": "y\n"}) },
		"lost list":   func() { check(t, os.Remove("r/lists/vips.txt")) },
		"lost folder": func() { check(t, os.RemoveAll("r")) },
	} {
		t.Chdir(t.TempDir())
		write(t, map[string]string{"r/a.yaml": rule("a"), "r/l.yaml": ruleWithList, "r/lists/vips.txt": "x\n"})
		s := mustLoad(t, "a listed", "r")
		if len(s.Files) != 3 {
			t.Errorf("read %q", s.Files)
		}
		if change(); !s.Changed() {
			t.Errorf("%s went unseen", name)
		}
	}
}

func TestAConfigMapIsReadOnceAndItsSwapIsSeen(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, map[string]string{"r/..v1/a.yaml": rule("old"), "r/..v2/a.yaml": rule("new")})
	link(t, "..v1", "r/..data")
	link(t, "..data/a.yaml", "r/a.yaml")
	link(t, ".", "r/loop")
	s := mustLoad(t, "old", "r")

	link(t, "..v2", "r/..data_tmp")
	check(t, os.Rename("r/..data_tmp", "r/..data"))
	if !s.Changed() {
		t.Error("the swap went unseen")
	}
	mustLoad(t, "new", "r")
}

func TestAFailedLoadWaitsForItsCause(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, map[string]string{"r/l.yaml": ruleWithList})
	s, err := Load("r")
	if _, located := errors.AsType[detector.Problems](err); !located || s.Changed() {
		t.Fatalf("got %v; changed: %v", err, s.Changed())
	}
	if write(t, map[string]string{"r/lists/vips.txt": "x\n"}); !s.Changed() {
		t.Error("the missing list arrived unseen")
	}
}

func TestNoRulesIsAnError(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, map[string]string{"r/a_test.yaml": ""})
	for paths, want := range map[string]string{"": "--rules", "r": "there are no rule files", "absent": "in absent: "} {
		if _, err := Load(strings.Fields(paths)...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", paths, err, want)
		}
	}
}

func TestALargeListThatIsRewrittenAtTheSameSizeIsSeen(t *testing.T) {
	t.Chdir(t.TempDir())
	const list = "r/lists/vips.txt"
	line := strings.Repeat("x", 99) + "\n"
	text := strings.Repeat(line, largeBytes/len(line)+1)
	write(t, map[string]string{"r/l.yaml": ruleWithList, list: text})
	check(t, os.Chtimes(list, time.Time{}, time.Now().Add(-time.Hour)))
	s := mustLoad(t, "listed", "r")
	if write(t, map[string]string{list: "y" + text[1:]}); !s.Changed() {
		t.Error("the change went unseen")
	}
}
