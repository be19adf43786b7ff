// Package harness runs the real programs as processes, for end-to-end tests.
package harness

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
)

// Root returns the checkout's folder.
func Root() string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(filepath.Dir(file), "..", "..")
}

// installer builds a program once. bin/test lasts between runs, so an unchanged one is not linked again.
func installer(name, dir, pkg string, env ...string) func(testing.TB) string {
	build := sync.OnceValues(func() (string, error) {
		bin := filepath.Join(Root(), "bin", "test")
		command := exec.Command("go", "install", pkg)
		command.Dir, command.Env = filepath.Join(Root(), dir), append(append(os.Environ(), env...), "GOBIN="+bin)
		if out, err := command.CombinedOutput(); err != nil {
			return "", fmt.Errorf("building %s: %w\n%s", name, err, out)
		}
		return filepath.Join(bin, name), nil
	})
	return func(tb testing.TB) string {
		tb.Helper()
		path, err := build()
		testcluster.Must(tb, err)
		return path
	}
}

// Each of these returns the path of a program.
var (
	Cachegrid  = installer("cachegrid", ".", "./cmd/cachegrid")
	NATSServer = installer("nats-server", ".", "github.com/nats-io/nats-server/v2")
	Grpcurl    = installer("grpcurl", "tools", "github.com/fullstorydev/grpcurl/cmd/grpcurl", "GOWORK=off")
)

// Result is what a program did.
type Result struct {
	Stdout, Stderr string
	ExitCode       int
}

// Try runs a program to its end.
func Try(tb testing.TB, stdin, program string, args ...string) Result {
	tb.Helper()
	var stdout, stderr bytes.Buffer
	command := exec.CommandContext(tb.Context(), program, args...)
	command.Stdin, command.Stdout, command.Stderr = strings.NewReader(stdin), &stdout, &stderr
	if err := command.Run(); !errors.As(err, new(*exec.ExitError)) {
		testcluster.Must(tb, err)
	}
	return Result{stdout.String(), stderr.String(), command.ProcessState.ExitCode()}
}

// Run runs a program that must succeed, and returns its standard output.
func Run(tb testing.TB, program string, args ...string) string {
	tb.Helper()
	result := Try(tb, "", program, args...)
	if result.ExitCode != 0 {
		tb.Fatalf("%s %q exited with %d:\n%s", filepath.Base(program), args, result.ExitCode, result.Stderr)
	}
	return result.Stdout
}

// Process is a program that runs until it is signalled, or its test ends.
type Process struct {
	tb      testing.TB
	command *exec.Cmd
	exited  chan struct{}

	mutex sync.Mutex
	log   bytes.Buffer
}

// Start starts a command. Its output is shown if the test fails.
func Start(tb testing.TB, command *exec.Cmd) *Process {
	tb.Helper()
	p := &Process{tb: tb, command: command, exited: make(chan struct{})}
	command.Stdout, command.Stderr = p, p
	testcluster.Must(tb, command.Start())
	go func() {
		defer close(p.exited)
		_ = command.Wait() // the exit code tells
	}()
	tb.Cleanup(func() {
		if p.Signal(syscall.SIGKILL); tb.Failed() {
			tb.Logf("%s:\n%s", command, p.Log())
		}
	})
	return p
}

func (p *Process) Write(data []byte) (int, error) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return p.log.Write(data)
}

// ID returns the process's id.
func (p *Process) ID() int { return p.command.Process.Pid }

// Log returns the output so far.
func (p *Process) Log() string {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return p.log.String()
}

// Await waits for output that matches a pattern, and returns its last group.
func (p *Process) Await(pattern string) string {
	p.tb.Helper()
	var match []string
	expression := regexp.MustCompile(pattern)
	testcluster.Eventually(p.tb, "the process prints "+pattern, func() bool {
		select {
		case <-p.exited:
			match = expression.FindStringSubmatch(p.Log())
			return true
		default:
			match = expression.FindStringSubmatch(p.Log())
			return match != nil
		}
	})
	if match == nil {
		p.tb.Fatalf("the process ended without printing %s", pattern)
	}
	return match[len(match)-1]
}

// Signal sends a signal that ends the process, and returns its exit code.
func (p *Process) Signal(signal os.Signal) int {
	_ = p.command.Process.Signal(signal) // it may have ended
	<-p.exited
	return p.command.ProcessState.ExitCode()
}

// StartNATS starts a NATS server with JetStream on loopback, and returns its URL.
func StartNATS(tb testing.TB) string {
	tb.Helper()
	_, url := StartNATSProcess(tb)
	return url
}

// StartNATSProcess is StartNATS for a caller that also watches the server.
func StartNATSProcess(tb testing.TB) (*Process, string) {
	tb.Helper()
	server := Start(tb, exec.Command(NATSServer(tb), "--jetstream", "--store_dir", tb.TempDir(), "--addr", "127.0.0.1", "--port", "-1"))
	return server, "nats://" + server.Await(`client connections on (\S+)\n`)
}

// StartAPI starts a cachegrid service on a free port, and returns its address.
func StartAPI(tb testing.TB, args ...string) (*Process, string) {
	tb.Helper()
	return StartAPIOf(tb, Cachegrid(tb), args...)
}

// StartAPIOf is StartAPI for any build of cachegrid.
func StartAPIOf(tb testing.TB, program string, args ...string) (*Process, string) {
	tb.Helper()
	service := Start(tb, exec.Command(program, append(args, "--listen", "127.0.0.1:0")...))
	return service, service.Await(`serving gRPC: address=(\S+)\n`)
}

// WriteFile writes a file in a new temporary folder, and returns its path.
func WriteFile(tb testing.TB, name, content string) string {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), name)
	testcluster.Must(tb, os.WriteFile(path, []byte(content), 0o600))
	return path
}
