//go:build unix

package console

import (
	"bufio"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"
)

const patience = time.Minute

// A browser drives one page of headless Chromium by the DevTools protocol, over
// a pipe. The Go clients of that protocol take longer to compile than this whole
// suite may run.
type browser struct {
	t        *testing.T
	commands *os.File
	replies  *os.File
	reader   *bufio.Reader
	session  string
	calls    int
}

func findChromium(t *testing.T) string {
	if path := os.Getenv("WEIR_TEST_CHROMIUM"); path != "" {
		return path
	}
	for _, name := range []string{"chromium", "google-chrome", "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	t.Skip("no browser: install chromium, or set WEIR_TEST_CHROMIUM to its path")
	return ""
}

func newBrowser(t *testing.T) *browser {
	path := findChromium(t)
	profile, err := os.MkdirTemp("", "weir-chromium-") //nolint:usetesting // Its helpers may still be writing as they die, which would fail TempDir.
	must(t, err)
	cmd := exec.Command(path, "--headless", "--remote-debugging-pipe", "--user-data-dir="+profile,
		"--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking", "--disable-component-update",
		"--disable-sync", "--disable-dev-shm-usage", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
	if os.Geteuid() == 0 {
		cmd.Args = append(cmd.Args, "--no-sandbox")
	}
	theirCommands, commands, err := os.Pipe()
	must(t, err)
	replies, theirReplies, err := os.Pipe()
	must(t, err)
	cmd.ExtraFiles, cmd.SysProcAttr = []*os.File{theirCommands, theirReplies}, &syscall.SysProcAttr{Setpgid: true}
	must(t, cmd.Start())
	theirCommands.Close()
	theirReplies.Close()
	t.Cleanup(func() {
		_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL)
		_ = cmd.Wait()
		commands.Close()
		replies.Close()
		_ = os.RemoveAll(profile)
	})

	b := &browser{t: t, commands: commands, replies: replies, reader: bufio.NewReader(replies)}
	var opened struct{ TargetID, SessionID string }
	b.call("Target.createTarget", params{"url": "about:blank"}, &opened)
	b.call("Target.attachToTarget", params{"targetId": opened.TargetID, "flatten": true}, &opened)
	b.session = opened.SessionID
	b.call("Runtime.enable", nil, nil)
	b.call("Emulation.setFocusEmulationEnabled", params{"enabled": true}, nil)
	b.resize(1440, 900)
	return b
}

type params = map[string]any

// call sends a command and waits for its result. An exception in the page, which
// may be reported meanwhile, fails the test.
func (b *browser) call(method string, p params, result any) {
	b.t.Helper()
	b.calls++
	command, err := json.Marshal(struct {
		ID      int    `json:"id"`
		Session string `json:"sessionId,omitempty"`
		Method  string `json:"method"`
		Params  params `json:"params,omitempty"`
	}{b.calls, b.session, method, p})
	must(b.t, err)
	_, err = b.commands.Write(append(command, 0))
	must(b.t, err)
	must(b.t, b.replies.SetReadDeadline(time.Now().Add(patience)))
	for {
		text, err := b.reader.ReadBytes(0)
		if err != nil {
			b.t.Fatalf("waiting for Chromium to answer %s: %v", method, err)
		}
		var reply struct {
			ID                    int
			Method                string
			Params, Result, Error json.RawMessage
		}
		must(b.t, json.Unmarshal(text[:len(text)-1], &reply))
		switch {
		case reply.Method == "Runtime.exceptionThrown":
			b.t.Errorf("the page threw: %s", reply.Params)
		case reply.Error != nil:
			b.t.Fatalf("%s: %s", method, reply.Error)
		case reply.ID == b.calls:
			if result != nil {
				must(b.t, json.Unmarshal(reply.Result, result))
			}
			return
		}
	}
}

// open loads a page afresh.
func (b *browser) open(url string) {
	b.call("Page.navigate", params{"url": "about:blank"}, nil)
	b.call("Page.navigate", params{"url": url}, nil)
}

func (b *browser) resize(width, height int) {
	b.call("Emulation.setDeviceMetricsOverride", params{"width": width, "height": height, "deviceScaleFactor": 1, "mobile": false}, nil)
}

// eval returns the value of an expression as text, or else its exception.
func (b *browser) eval(expression string) string {
	b.t.Helper()
	const helpers = `const all = s => [...document.querySelectorAll(s)], texts = s => all(s).map(e => e.textContent).join("|")`
	var reply struct {
		Result struct{ Value, Description string }
	}
	b.call("Runtime.evaluate", params{"expression": fmt.Sprintf("{%s; String(%s)}", helpers, expression)}, &reply)
	return reply.Result.Value + reply.Result.Description
}

// await waits until an expression has a value.
func (b *browser) await(expression, want string) {
	b.t.Helper()
	for deadline := time.Now().Add(patience); b.eval(expression) != want; time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			b.t.Fatalf("%s = %q, want %q", expression, b.eval(expression), want)
		}
	}
}

func (b *browser) click(selector string) {
	b.t.Helper()
	b.await(fmt.Sprintf("all(%q)[0].dispatchEvent(new MouseEvent('click', {bubbles: true})) || true", selector), "true")
}

// press types one character, where "\r" is Enter.
func (b *browser) press(character string) {
	key := params{"type": "keyDown", "key": character, "text": character}
	if character == "\r" {
		key["key"], key["windowsVirtualKeyCode"] = "Enter", 13
	}
	b.call("Input.dispatchKeyEvent", key, nil)
}

func (b *browser) insert(text string) { b.call("Input.insertText", params{"text": text}, nil) }

// fill types text in the place of what a field holds.
func (b *browser) fill(selector, text string) {
	b.t.Helper()
	b.await(fmt.Sprintf("(all(%q)[0].focus(), document.activeElement.select(), true)", selector), "true")
	b.insert(text)
}

// screenshot saves the page in the folder that WEIR_TEST_SCREENSHOTS names, if any.
func (b *browser) screenshot(name string) {
	if dir := os.Getenv("WEIR_TEST_SCREENSHOTS"); dir != "" {
		var image struct{ Data []byte }
		b.call("Page.captureScreenshot", nil, &image)
		must(b.t, os.WriteFile(filepath.Join(dir, name+".png"), image.Data, 0o600))
	}
}
