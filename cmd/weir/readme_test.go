package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func TestTheReadmeWorksAsWritten(t *testing.T) {
	text, err := os.ReadFile("../../README.md")
	if err != nil {
		t.Fatal(err)
	}
	block := func(language string) string {
		return string(regexp.MustCompile("(?s)```" + language + "\n(.*?)```").FindSubmatch(text)[1])
	}
	root, err := filepath.Abs("../..")
	if err != nil {
		t.Fatal(err)
	}
	inFolderWith(t, map[string]string{"rules.yaml": block("yaml")})

	var last result
	for _, line := range regexp.MustCompile(`(?m)^weir (scan [^#\n]*)`).FindAllSubmatch(text, -1) {
		args := strings.Fields(string(line[1]))
		for i, arg := range args {
			if strings.Contains(arg, "/") {
				args[i] = filepath.Join(root, arg)
			}
		}
		if last = execute(t, "", append(args, "--output=text")...); last.code != 0 || last.stdout == "" {
			t.Errorf("%s = %+v", line[0], last)
		}
	}
	if got, want := strings.TrimSpace(last.stdout), strings.TrimSpace(block("text")); got != want {
		t.Errorf("the last scan printed\n%s\nbut the README shows\n%s", got, want)
	}
	if both := execute(t, "", "check", "rules.yaml", filepath.Join(root, "configs/rules")); both.code != 0 {
		t.Errorf("its rule does not load beside the pack: %+v", both)
	}
}
