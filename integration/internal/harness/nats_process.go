package harness

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

// natsConfigVariable makes the test binary a NATS server with the file that it names.
const natsConfigVariable = "WEIR_TEST_NATS_CONFIG"

// serveNATS does not return.
func serveNATS(config string) {
	options, err := server.ProcessConfigFile(config)
	if err != nil {
		server.PrintAndDie(err.Error())
	}
	s, err := server.NewServer(options)
	if err != nil {
		server.PrintAndDie(err.Error())
	}
	s.ConfigureLogger() // which exits if a port is taken
	s.Start()
	s.WaitForShutdown()
	os.Exit(0)
}

// A NATSProcess is a NATS server with JetStream that can be killed, unlike an embedded one.
type NATSProcess struct {
	URL string

	t      testing.TB
	config string
	cmd    *exec.Cmd
	exited chan struct{}
}

// NATSProcesses starts one server, or a cluster of several.
func NATSProcesses(t testing.TB, n int) []*NATSProcess {
	t.Helper()
	var routes []string
	for range n {
		routes = append(routes, FreeAddr(t))
	}
	var servers []*NATSProcess
	for i := range n {
		addr := FreeAddr(t)
		config := fmt.Sprintf("server_name: node-%d\nlisten: %q\njetstream {store_dir: %q}\n", i, addr, t.TempDir())
		if n > 1 {
			config += fmt.Sprintf(`cluster {name: weir, listen: %q, routes: ["nats://%s"]}`, routes[i], strings.Join(routes, `", "nats://`))
		}
		p := &NATSProcess{URL: "nats://" + addr, t: t, config: WriteFile(t, "nats.conf", config)}
		t.Cleanup(p.Kill)
		p.Start()
		servers = append(servers, p)
	}
	return servers
}

// Start starts the server with the store that it had. It tries again if the server exits,
// since some connection may be using one of its ports for a moment.
func (p *NATSProcess) Start() {
	p.t.Helper()
	p.launch()
	Eventually(p.t, "NATS to listen at "+p.URL, func() bool {
		select {
		case <-p.exited:
			p.launch()
		default:
		}
		conn, err := net.DialTimeout("tcp", strings.TrimPrefix(p.URL, "nats://"), time.Second)
		if err == nil {
			conn.Close()
		}
		return err == nil
	})
}

func (p *NATSProcess) launch() {
	binary, err := os.Executable()
	Check(p.t, err)
	cmd, exited := exec.Command(binary), make(chan struct{})
	cmd.Env = append(os.Environ(), natsConfigVariable+"="+p.config)
	dieWithParent(cmd)
	Check(p.t, cmd.Start())
	p.cmd, p.exited = cmd, exited
	go func() {
		_ = cmd.Wait() // it is only ever killed
		close(exited)
	}()
}

// Kill is kill -9. It returns when the process has gone.
func (p *NATSProcess) Kill() {
	if p.cmd != nil {
		_ = p.cmd.Process.Kill() // it may have exited already
		<-p.exited
	}
}
