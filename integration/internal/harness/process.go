package harness

import (
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

// A Process is a running weir. If the test fails, its log is shown.
type Process struct {
	t              testing.TB
	cmd            *exec.Cmd
	stdout, stderr lockedBuffer
	exited         chan struct{}
}

var assignment = regexp.MustCompile(`^[A-Z][A-Z_]*=`)

// Start starts weir. As in a shell, leading arguments of the form NAME=value set
// variables. No WEIR_ or NATS_ variable is inherited.
func Start(t testing.TB, args ...string) *Process {
	t.Helper()
	return StartBinary(t, Binary(t), args...)
}

// StartBinary is [Start] with another build of weir.
func StartBinary(t testing.TB, binary string, args ...string) *Process {
	t.Helper()
	env := slices.DeleteFunc(os.Environ(), func(v string) bool {
		return strings.HasPrefix(v, "WEIR_") || strings.HasPrefix(v, "NATS_")
	})
	for len(args) > 0 && assignment.MatchString(args[0]) {
		env, args = append(env, args[0]), args[1:]
	}
	p := &Process{t: t, cmd: exec.Command(binary, args...), exited: make(chan struct{})}
	p.cmd.Env, p.cmd.Stdout, p.cmd.Stderr = env, &p.stdout, &p.stderr
	dieWithParent(p.cmd)
	Check(t, p.cmd.Start())
	go func() {
		_ = p.cmd.Wait() // ProcessState has the outcome
		close(p.exited)
	}()
	t.Cleanup(func() {
		const shownBytes = 8 << 10
		p.Kill()
		log := p.Stderr()
		if strings.Contains(log, "WARNING: DATA RACE") {
			t.Error("weir has a data race")
		}
		if t.Failed() && log != "" {
			t.Logf("weir %s:\n%s", strings.Join(args, " "), log[max(0, len(log)-shownBytes):])
		}
	})
	return p
}

// Run runs weir to its end, and returns its standard output. It must exit 0.
func Run(t testing.TB, args ...string) string {
	t.Helper()
	p := Start(t, args...)
	if code := p.Wait(); code != 0 {
		t.Fatalf("weir %s: exit %d", strings.Join(args, " "), code)
	}
	return p.Stdout()
}

// Stdout returns what the process has written to standard output so far.
func (p *Process) Stdout() string { return p.stdout.String() }

// Stderr returns what the process has written to standard error so far.
func (p *Process) Stderr() string { return p.stderr.String() }

// Exited reports whether the process has ended.
func (p *Process) Exited() bool {
	select {
	case <-p.exited:
		return true
	default:
		return false
	}
}

// WaitLog waits until standard error holds text.
func (p *Process) WaitLog(text string) {
	p.t.Helper()
	Eventually(p.t, "the log to say "+text, func() bool {
		exited := p.Exited()
		found := strings.Contains(p.Stderr(), text)
		if exited && !found {
			p.t.Fatalf("weir exited with %d and never said %q", p.cmd.ProcessState.ExitCode(), text)
		}
		return found
	})
}

var servedURL = regexp.MustCompile(`metrics and probes.*url.*?https?://([\d.]+:\d+)`)

// HTTPAddr waits for the address at which weir serves. With --http 127.0.0.1:0
// no other test can take the port first.
func (p *Process) HTTPAddr() string {
	p.t.Helper()
	p.WaitLog("metrics and probes")
	return servedURL.FindStringSubmatch(p.Stderr())[1]
}

// Wait returns the exit code, which is -1 after a fatal signal.
func (p *Process) Wait() int {
	p.t.Helper()
	select {
	case <-p.exited:
	case <-time.After(Patience):
		_ = p.cmd.Process.Signal(syscall.SIGQUIT) // for the goroutines' stacks
		p.t.Fatal("timed out waiting for weir to exit")
	}
	return p.cmd.ProcessState.ExitCode()
}

// Signal sends a signal.
func (p *Process) Signal(s os.Signal) {
	p.t.Helper()
	Check(p.t, p.cmd.Process.Signal(s))
}

// Stop sends SIGTERM and waits for the process, which must exit 0.
func (p *Process) Stop() {
	p.t.Helper()
	p.Signal(syscall.SIGTERM)
	if code := p.Wait(); code != 0 {
		p.t.Fatalf("after SIGTERM weir exited with %d, want 0", code)
	}
}

// Kill is kill -9. It returns when the process has gone.
func (p *Process) Kill() {
	_ = p.cmd.Process.Kill() // it may have exited already
	<-p.exited
}

type lockedBuffer struct {
	mu   sync.Mutex
	text strings.Builder
}

func (b *lockedBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}

func (b *lockedBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}
