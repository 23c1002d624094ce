package integration

import (
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/weir/weir/integration/internal/harness"
)

var (
	fencedBlock = regexp.MustCompile("(?s)```(\\w+)\n(.*?)```")
	shellWord   = regexp.MustCompile(`'[^']*'|\S+`)
)

// The test follows docs/tutorial.md block by block. A yaml block is the file that its
// first line names, an sh block is run, and a text block is the output of the command
// before it, or a part of that if it ends in "…". It needs no shell and no curl.
func TestTheTutorialWorksAsWritten(t *testing.T) {
	page, err := os.ReadFile("../docs/tutorial.md")
	harness.Check(t, err)
	export, err := os.ReadFile("../docs/examples/export.csv")
	harness.Check(t, err)
	harness.Binary(t) // built from the module's folder
	t.Chdir(t.TempDir())
	saveFile(t, "export.csv", string(export))

	reader := tutorialReader{t: t, addresses: strings.NewReplacer("19092", "0", "14222", "0")}
	var output string
	for _, block := range fencedBlock.FindAllStringSubmatch(string(page), -1) {
		switch language, text := block[1], block[2]; language {
		case "yaml":
			comment, _, _ := strings.Cut(text, "\n")
			saveFile(t, strings.TrimPrefix(comment, "# "), text)
		case "csv":
			if !strings.HasPrefix(string(export), text) {
				t.Errorf("the export does not start with\n%s", text)
			}
		case "sh":
			for line := range strings.Lines(text) {
				output = reader.run(line)
			}
		case "text":
			part, isPart := strings.CutSuffix(text, "…\n")
			if !strings.Contains(output, part) || !isPart && strings.TrimSpace(output) != strings.TrimSpace(text) {
				t.Errorf("the tutorial shows\n%s\nbut the command printed\n%s", text, output)
			}
		}
	}
	// The page of an account, which the reader is told to open.
	url := reader.addresses.Replace("http://127.0.0.1:9470/api/v1/neighbourhood?account=acc-71")
	if account := reader.curl([]string{url}); !strings.Contains(account, "landlord") {
		t.Errorf("acc-71 has not paid the landlord: %s", account)
	}
}

func saveFile(t *testing.T, path, text string) {
	t.Helper()
	harness.Check(t, os.MkdirAll(filepath.Dir(path), 0o700))
	harness.Check(t, os.WriteFile(path, []byte(text), 0o600))
}

type tutorialReader struct {
	t    *testing.T
	demo *harness.Process
	// addresses puts free ports in the place of the tutorial's.
	addresses *strings.Replacer
}

// run runs a line of the tutorial, and returns what it would print on a terminal.
func (r *tutorialReader) run(line string) string {
	words := shellWord.FindAllString(r.addresses.Replace(line), -1)
	for i := range words {
		words[i] = strings.Trim(words[i], "'")
	}
	switch args := words[1:]; words[0] {
	case "weir":
		return r.weir(args)
	case "curl":
		return r.curl(args)
	case "go", "export", "mkdir", "cp", "cd": // the test has made its own binary and folder
	default:
		r.t.Fatalf("the test cannot run %s", line)
	}
	return ""
}

func (r *tutorialReader) weir(args []string) string {
	switch args[0] {
	case "demo":
		var at demoAddresses
		r.demo, at = startDemo(r.t, append(args, "--http", "127.0.0.1:0")...)
		r.addresses = strings.NewReplacer("127.0.0.1:9470", at.console,
			"localhost:19092", at.kafka, "localhost:9092", at.kafka, "localhost:14222", at.nats, "nats://localhost:4222", at.nats)
	case "feed":
		harness.Run(r.t, args...)
		awaitDemoOutput(r.t, r.demo, "#tx-06")
		awaitDemoOutput(r.t, r.demo, "#tx-19")
	case "run":
		harness.Start(r.t, append(args, "--http", "off")...).WaitLog("connected")
	case "scan", "tail":
		return harness.Run(r.t, append(args, "--output", "text")...)
	default:
		return harness.Run(r.t, args...)
	}
	return ""
}

// curl takes a URL, which may follow --data and a body.
func (r *tutorialReader) curl(args []string) string {
	method, body := http.MethodGet, ""
	if args[0] == "--data" {
		method, body, args = http.MethodPost, args[1], args[2:]
	}
	var answer []byte
	harness.Eventually(r.t, "the console to have read its streams", func() bool {
		request, err := http.NewRequestWithContext(r.t.Context(), method, args[0], strings.NewReader(body))
		harness.Check(r.t, err)
		response, err := http.DefaultClient.Do(request)
		harness.Check(r.t, err)
		defer response.Body.Close()
		answer, err = io.ReadAll(response.Body)
		harness.Check(r.t, err)
		if response.StatusCode != http.StatusOK && response.StatusCode != http.StatusServiceUnavailable {
			r.t.Fatalf("%s: %s %s", args[0], response.Status, answer)
		}
		return response.StatusCode == http.StatusOK
	})
	return strings.ReplaceAll(string(answer), "\r\n", "\n")
}
