//go:build released

package released

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	"github.com/cachegrid/cachegrid/test/harness"
)

// grids are arguments of `experiment submit`. They leave out the policies whose
// figures have been corrected since a release: s3-fifo, w-tinylfu, lecar, hyperbolic and lirs.
var grids = []string{
	"made -p lru,fifo,clock,sieve,arc,2q,lfu,gd-sf,random,lhd,part,belady,pfoo-l,infinite -s 5% --warmup 10% --window 30% --seed 7",
	"east counted -p lru,gd-size:cost=delay -s 1%,20% --warmup 2m --window 5m --average-entropy --entropy-span 500 --hits-by-gap",
	"made -p lru,gd-sf -s 20% --sample 25% --window 8000",
	"both -p lru --parent-policy lru,gd-size -s 2% --parent-size 10% --warmup 1000 --window 5m",
	"east --tree gd-size@10%[lru@2%[2*fifo@1%],lfu@2%] --split client --window 50%",
}

const search = "search east -p part -s 10% --max-rounds 2 --classes 2"

// writeLogs returns a folder with east.log, west.log and made.csv. They have only reads, with no expiry and no ranges.
func writeLogs(t *testing.T, old release) string {
	t.Helper()
	folder := t.TempDir()
	for seed, name := range []string{"east.log", "west.log"} {
		random := rand.New(rand.NewPCG(uint64(seed), 0))
		var log strings.Builder
		for i := range 4000 {
			object := random.IntN(1 + random.IntN(800))
			fmt.Fprintf(&log, "%d.%03d %d 192.0.2.%d TCP_MISS/200 %d GET http://host%d.example/%d - HIER_DIRECT/192.0.2.99 text/html\n",
				1700000000+i/4, i%4*250+seed, 20+random.IntN(300), random.IntN(9), 500+object*7919%30000, object%5, object)
		}
		testcluster.Must(t, os.WriteFile(filepath.Join(folder, name), []byte(log.String()), 0o600))
	}
	// These are enough requests for two shards.
	harness.Run(t, old.program, "generate", "--requests", "20000", "--objects", "2000", "-o", filepath.Join(folder, "made.csv"))
	return folder
}

// server is a running `serve`.
type server struct {
	process *harness.Process
	address string
}

// serve imports from the working folder.
func serve(t *testing.T, program, data string) server {
	t.Helper()
	process, address := harness.StartAPIOf(t, program, "serve", "--data", data, "--import-root", ".")
	return server{process, address}
}

func (s server) stop(t *testing.T) {
	t.Helper()
	if code := s.process.Signal(syscall.SIGTERM); code != 0 {
		t.Fatalf("serve exited with %d", code)
	}
}

// ask runs a program's client command on the server, and returns its output.
func (s server) ask(t *testing.T, program, command string) string {
	t.Helper()
	return harness.Run(t, program, append(strings.Fields(command), "--server", s.address)...)
}

// storeTraces stores the logs of the working folder in each way there is, and returns the traces' names.
func (s server) storeTraces(t *testing.T, program string) []string {
	t.Helper()
	s.ask(t, program, "trace upload made.csv --name made")
	s.ask(t, program, "trace import east.log --name east")
	s.ask(t, program, "trace upload east.log west.log --name both")
	s.ask(t, program, "trace upload west.log --ignore-size --name counted")
	s.ask(t, program, "generate --requests 2000 --objects 200 --name generated")
	return []string{"made", "east", "both", "counted", "generated"}
}

// replay runs a grid to its end, and returns the experiment's id.
func (s server) replay(t *testing.T, program, grid string) string {
	t.Helper()
	id := strings.TrimSpace(s.ask(t, program, "experiment submit "+grid))
	s.ask(t, program, "experiment watch "+id)
	if state := decode[struct{ State string }](t, s.ask(t, program, "experiment get --output json "+id)).State; state != "STATE_SUCCEEDED" {
		t.Fatalf("%s ended in %s", grid, state)
	}
	return id
}

func decode[T any](t *testing.T, text string) (value T) {
	t.Helper()
	testcluster.Must(t, json.Unmarshal([]byte(text), &value))
	return value
}
