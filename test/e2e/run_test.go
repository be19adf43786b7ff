package e2e_test

import (
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	"github.com/cachegrid/cachegrid/test/harness"
)

func entries(t *testing.T, dir string) int {
	t.Helper()
	all, err := os.ReadDir(dir)
	must(t, err)
	return len(all)
}

func TestAnInterruptedRunLeavesNothingBehind(t *testing.T) {
	log := harness.WriteFile(t, "access.log", testcluster.Log(300_000, 1))
	for name, args := range map[string][]string{"waiting for input": {"-"}, "replaying": {log, "--policy", "lfu:admit-size=1..10000..1"}} {
		t.Run(name, func(t *testing.T) {
			scratch, command := t.TempDir(), exec.Command(harness.Cachegrid(t), append([]string{"run"}, args...)...)
			command.Env = append(os.Environ(), "TMPDIR="+scratch)
			_, err := command.StdinPipe()
			must(t, err)
			run := harness.Start(t, command)
			testcluster.Eventually(t, "the cluster has its folder", func() bool { return entries(t, scratch) > 0 })
			if name == "replaying" {
				run.Await("Holds")
			}
			if code := run.Signal(syscall.SIGINT); code != 130 || entries(t, scratch) > 0 || !strings.HasSuffix(run.Log(), "cachegrid: interrupted\n") {
				t.Errorf("exited with %d, and left %d files", code, entries(t, scratch))
			}
		})
	}
}

func TestAnInterruptedRunCancelsItsExperimentOnAServer(t *testing.T) {
	cachegrid, log := harness.Cachegrid(t), harness.WriteFile(t, "access.log", testcluster.Log(300_000, 1))
	_, address := harness.StartAPI(t, "serve", "--data", t.TempDir())
	run := harness.Start(t, exec.Command(cachegrid, "run", log, "--server", address, "--policy", "lfu:admit-size=1..1000..1"))
	id := run.Await(`Experiment (\S+)\n`)
	run.Signal(syscall.SIGINT)
	wantText(t, harness.Run(t, cachegrid, "experiment", "get", id, "--server", address), "cancelled")
}

func TestRunPrintsWhatFinishedAndFailsIfACellDid(t *testing.T) {
	cachegrid, url := harness.Cachegrid(t), harness.StartNATS(t)
	_, ingest := harness.StartAPI(t, "ingest", "--nats", url)
	_, aggregator := harness.StartAPI(t, "aggregator", "--nats", url)
	harness.Start(t, exec.Command(cachegrid, "simulator", "--nats", url))
	damaged, sound := harness.WriteFile(t, "damaged.log", testcluster.Log(100, 1)), harness.WriteFile(t, "sound.log", "1 7 10\n2 7 10\n")
	harness.Run(t, cachegrid, "trace", "upload", damaged, "--server", ingest)

	conn, err := nats.Connect(url)
	must(t, err)
	defer conn.Close()
	js, err := jetstream.New(conn)
	must(t, err)
	shards, err := js.Stream(t.Context(), "CACHEGRID_SHARDS")
	must(t, err)
	must(t, shards.Purge(t.Context()))

	result := harness.Try(t, "", cachegrid, "run", damaged, sound, "--separate", "-p", "lru", "-s", "1MB", "--output", "csv", "--server", aggregator, "--ingest-server", ingest)
	wantText(t, result.Stdout, "0,damaged.log,lru,1MB,1000000,,,,,", "1,sound.log,lru,1MB,1000000,2,1,0.5,")
	if wantText(t, result.Stderr, "1 of 2 cells failed", "lru at 1MB on damaged.log: shard 1 of 1: not found"); result.ExitCode != 1 {
		t.Errorf("exited with %d", result.ExitCode)
	}
}
