//go:build proxies

package proxies

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	"github.com/cachegrid/cachegrid/test/harness"
)

// nobody is the user and group that root's proxies run as, since Squid refuses to stay root.
const nobody = 65534

// proxy is one run of a caching server, with a folder and a port of its own.
type proxy struct {
	t               *testing.T
	folder, address string
	process         *harness.Process
}

func newProxy(t *testing.T) *proxy {
	t.Helper()
	folder, err := os.MkdirTemp("/tmp", "cachegrid") //nolint:usetesting // other users may be unable to reach TMPDIR
	testcluster.Must(t, err)
	t.Cleanup(func() { testcluster.Must(t, os.RemoveAll(folder)) })
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testcluster.Must(t, err)
	defer listener.Close()
	return &proxy{t: t, folder: folder, address: listener.Addr().String()}
}

func (p *proxy) path(name string) string { return filepath.Join(p.folder, name) }

// configure fills in testdata's configuration of that name, and returns the copy's path.
func (p *proxy) configure(name, origin string, more ...string) string {
	template, err := os.ReadFile(filepath.Join("testdata", name))
	testcluster.Must(p.t, err)
	text := strings.NewReplacer(append(more, "@FOLDER@", p.folder, "@ADDRESS@", p.address, "@ORIGIN@", origin)...).Replace(string(template))
	testcluster.Must(p.t, os.WriteFile(p.path(name), []byte(text), 0o600))
	p.handOver(p.path(name))
	return p.path(name)
}

func (p *proxy) handOver(path string) {
	if os.Geteuid() == 0 {
		testcluster.Must(p.t, os.Chown(path, nobody, nobody))
	}
}

// start returns once the program has printed ready.
func (p *proxy) start(ready, program string, args ...string) {
	path, err := exec.LookPath(program)
	if err != nil {
		if path, err = exec.LookPath("/usr/sbin/" + program); err != nil { // only root has it in PATH
			p.t.Fatalf("install Debian's %s package: %v", program, err)
		}
	}
	command := exec.Command(path, args...)
	command.Dir = p.folder
	if p.handOver(p.folder); os.Geteuid() == 0 {
		command.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	}
	p.process = harness.Start(p.t, command)
	p.t.Cleanup(p.stop) // killing would leave nginx's worker and Squid's shared memory
	p.process.Await(ready)
}

// stop returns when the logs are complete.
func (p *proxy) stop() { p.process.Signal(syscall.SIGTERM) }
