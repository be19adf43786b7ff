package bench_test

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	"github.com/cachegrid/cachegrid/internal/cluster/client"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
	"github.com/cachegrid/cachegrid/pkg/trace"
	"github.com/cachegrid/cachegrid/test/harness"
)

// cluster is NATS, ingest and the aggregator as separate processes.
type cluster struct {
	*client.Client
	b                  *testing.B
	nats               string
	ingest, natsServer *harness.Process
}

func startCluster(b *testing.B) *cluster {
	b.Helper()
	dial := func(address string) *grpc.ClientConn {
		conn, err := grpc.NewClient(address, grpc.WithTransportCredentials(insecure.NewCredentials()))
		must(b, err)
		b.Cleanup(func() { _ = conn.Close() })
		return conn
	}
	natsServer, nats := harness.StartNATSProcess(b)
	ingest, ingestAddress := harness.StartAPI(b, "ingest", "--nats", nats, "--import-root", filepath.Join(harness.Root(), "bin"))
	_, address := harness.StartAPI(b, "aggregator", "--nats", nats)
	return &cluster{client.New(dial(ingestAddress), dial(address)), b, nats, ingest, natsServer}
}

// addWorker starts a worker with one slot on one core.
func (c *cluster) addWorker(args ...string) *harness.Process {
	command := exec.Command(harness.Cachegrid(c.b), append([]string{"simulator", "--nats", c.nats, "--slots", "1"}, args...)...)
	command.Env = append(os.Environ(), "GOMAXPROCS=1")
	worker := harness.Start(c.b, command)
	worker.Await("taking cells")
	return worker
}

func (c *cluster) importFile(path string) (stored *cachegridv1.Trace, seconds float64) {
	inMemory(c.b, path)
	start := time.Now()
	stored, err := c.ImportTrace(c.b.Context(), &cachegridv1.ImportTraceRequest{Path: path})
	must(c.b, err)
	return stored, time.Since(start).Seconds()
}

// run returns an experiment's cells, and the time from submission to its end.
func (c *cluster) run(on *cachegridv1.Trace, policies []string, sizes ...int64) (cells []*cachegridv1.Cell, seconds float64) {
	ctx, start := c.b.Context(), time.Now()
	experiment, err := c.SubmitExperiment(ctx, &cachegridv1.SubmitExperimentRequest{Trace: on.GetId(), Policies: policies, Sizes: []string{commaList(sizes)}})
	must(c.b, err)
	experiment, err = c.Follow(ctx, experiment.GetId(), false, func(*cachegridv1.WatchExperimentResponse) error { return nil })
	must(c.b, err)
	seconds = time.Since(start).Seconds()
	results, err := c.Results(ctx, experiment.GetId())
	if must(c.b, err); experiment.GetState() != cachegridv1.Experiment_STATE_SUCCEEDED {
		c.b.Fatalf("got %v", results)
	}
	return results.GetCells(), seconds
}

func BenchmarkIngest(b *testing.B) {
	c := startCluster(b)
	stored, seconds := c.importFile(workload(b, "oracle", standardRequests))
	atLeast("ingest: million oracleGeneral records a second", standardRequests/seconds/1e6, 15, "")
	atMost("ingest: bytes stored per request", float64(stored.GetStoredBytes())/standardRequests, 8, "")
	atMost("ingest: peak bytes for each object, all told", peakMegabytes(b, c.ingest)*1e6/float64(stored.GetObjects()), 50, "")
	_, seconds = c.importFile(nginxLog(b))
	atLeast("ingest: million nginx JSON lines a second", jsonLines/seconds/1e6, 2.5, "")
	_, seconds = c.importFile(workload(b, "squid", squidLines))
	atLeast("ingest: million Squid lines a second", squidLines/seconds/1e6, 3, "")
}

func BenchmarkTwoWorkers(b *testing.B) {
	c := startCluster(b)
	stored, _ := c.importFile(workload(b, "oracle", standardRequests))
	first := c.addWorker()
	alone, one := c.run(stored, standardPolicies, standardSizes...)
	first.Signal(syscall.SIGTERM) // so that neither side starts with the trace in memory
	c.addWorker()
	c.addWorker()
	together, two := c.run(stored, standardPolicies, standardSizes...)
	atLeast("two workers: times as fast as one", one/two, 1.7, fmt.Sprintf("%.2f s against %.2f s", two, one))
	note("two workers: growth of the cells' own time", replaySeconds(together)/replaySeconds(alone), "they share the processor's cache, and each loads the trace")
}

func replaySeconds(cells []*cachegridv1.Cell) (seconds float64) {
	for _, cell := range cells {
		seconds += cell.GetElapsed().AsDuration().Seconds()
	}
	return seconds
}

// Each cell has the default 100 windows. Its replay is counted too, so this is an upper bound.
func BenchmarkCellCost(b *testing.B) {
	const cells, requests = 2000, 10_000
	c := startCluster(b)
	c.addWorker()
	stored, err := c.Upload(b.Context(), client.Upload{Sources: []trace.Source{testcluster.Source("small", testcluster.Log(requests, 1))}})
	must(b, err)
	sizes := make([]int64, cells)
	for i := range sizes {
		sizes[i] = int64(i+1) * 1000
	}
	_, seconds := c.run(stored, []string{"lru"}, sizes...)
	atMost("a cell of 10,000 requests, all told: ms", 1000*seconds/cells, 5, "")
}

// A trace that is larger than the worker's cache is fetched anew for every cell.
func BenchmarkStreaming(b *testing.B) {
	c := startCluster(b)
	stored, _ := c.importFile(workload(b, "oracle", standardRequests))
	c.addWorker("--trace-cache", "64MiB")
	c.run(stored, []string{"fifo"}, 1)
	before := processorSeconds(b, c.natsServer)
	cells, seconds := c.run(stored, standardPolicies, standardSizes...)
	note("streaming: ns a request, over the standard grid", seconds*1e9/standardRequests/float64(len(cells)), "")
	served := float64(stored.GetStoredBytes()) * float64(len(cells)) / 1e9
	note("streaming: GB that NATS serves in a processor second", served/(processorSeconds(b, c.natsServer)-before), "")
}

func BenchmarkOfflineMemory(b *testing.B) {
	c := startCluster(b)
	stored, _ := c.importFile(workload(b, "oracle", standardRequests))
	for _, name := range []string{"lru", "belady", "offline-lfu", "local-opt", "pfoo-l"} {
		worker := c.addWorker()
		c.run(stored, []string{name}, 3<<30)
		note(name+" at 3 GiB: the worker's peak MB", peakMegabytes(b, worker), "")
		worker.Signal(syscall.SIGTERM)
	}
}

// The workload is repeated, so that its objects stay the same. The trace cache
// is smaller than either trace, as it would be for a very long one.
func BenchmarkMemoryByLength(b *testing.B) {
	content, err := os.Open(workload(b, "oracle", standardRequests))
	must(b, err)
	defer content.Close()
	peaks := func(repeats int) (ingest, worker float64) {
		var copies []io.Reader
		for range repeats {
			copies = append(copies, io.NewSectionReader(content, 0, 1<<62))
		}
		file := trace.File{Name: "repeated", Open: func() (io.ReadCloser, error) { return io.NopCloser(io.MultiReader(copies...)), nil }}
		c := startCluster(b)
		stored, err := c.Upload(b.Context(), client.Upload{Sources: []trace.Source{{Name: file.Name, Files: []trace.File{file}}}})
		must(b, err)
		process := c.addWorker("--trace-cache", "64MiB")
		c.run(stored, []string{"lru", "arc"}, 3<<30)
		return peakMegabytes(b, c.ingest), peakMegabytes(b, process)
	}
	ingest, worker := peaks(1)
	longIngest, longWorker := peaks(10)
	note("10 times as long, same objects: growth of ingest's memory", longIngest/ingest, fmt.Sprintf("%.0f MB against %.0f MB", longIngest, ingest))
	note("10 times as long, same objects: growth of a worker's", longWorker/worker, fmt.Sprintf("%.0f MB against %.0f MB", longWorker, worker))
}
