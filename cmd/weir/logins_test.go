package main

import (
	"os"
	"regexp"
	"strings"
	"testing"
)

func TestThePageOnLoginsWorksAsWritten(t *testing.T) {
	t.Chdir("../..")
	read := func(path string) string {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		return strings.TrimSpace(strings.ReplaceAll(string(text), "\r", ""))
	}
	block := func(language string) string {
		return regexp.MustCompile("(?s)```" + language + "\n(.*?)\n```").FindStringSubmatch(read("docs/logins.md"))[1]
	}
	if block("csv") != read("docs/examples/logins/logins.csv") || block("yaml") != read("docs/examples/logins/rules.yaml") {
		t.Error("the page differs from the files that it quotes")
	}
	if res := execute(t, "", append(strings.Fields(block("sh"))[1:], "--output=text")...); strings.TrimSpace(res.stdout) != block("text") {
		t.Errorf("the scan gives %+v", res)
	}
	if res := execute(t, "", "test", "docs/examples/logins"); res.code != 0 {
		t.Errorf("the rule's tests give %+v", res)
	}
}
