package node_test

import (
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"google.golang.org/grpc/codes"

	"github.com/cachegrid/cachegrid/internal/cli/node"
	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	"github.com/cachegrid/cachegrid/internal/cluster/client"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

var must = testcluster.Must

func smallDisk(t *testing.T) string {
	t.Helper()
	t.Parallel()
	dir := t.TempDir()
	if err := syscall.Mount("tmpfs", dir, "tmpfs", 0, "size=16m"); err != nil {
		t.Skip("cannot mount a small disk:", err)
	}
	t.Cleanup(func() { must(t, syscall.Unmount(dir, syscall.MNT_DETACH)) })
	return dir
}

// fill is another program, which takes all but so many bytes of the disk.
func fill(t *testing.T, dir string, leave int64) (free func()) {
	t.Helper()
	var disk syscall.Statfs_t
	must(t, syscall.Statfs(dir, &disk))
	file, err := os.CreateTemp(dir, "other")
	must(t, err)
	_, _ = file.Write(make([]byte, int64(disk.Bavail)*disk.Bsize-leave)) // NATS may have taken a page meanwhile
	must(t, file.Close())
	return func() { must(t, os.Remove(file.Name())) }
}

func upload(t *testing.T, c *testcluster.Cluster, seed uint64) error {
	t.Helper()
	_, err := c.Upload(t.Context(), client.Upload{Sources: []trace.Source{testcluster.Source("log", testcluster.Log(20_000, seed))}})
	return err
}

func startServe(t *testing.T, dir string) (c *testcluster.Cluster, experiment string) {
	t.Helper()
	if testing.Short() {
		// nats-server 2.15 replaces its queue of API requests without a lock. A request that meets the old one is lost, and is retried.
		t.Skip("a restart of JetStream trips the race detector within nats-server")
	}
	c = testcluster.Start(t, func(config *node.Config) { config.DataDir = dir })
	c.Store("edge", testcluster.Log(20_000, 0))
	experiment = c.Await(c.Submit(&cachegridv1.SubmitExperimentRequest{Trace: "edge", Policies: []string{"lru"}})).GetExperiment().GetId()
	testcluster.Eventually(t, "space is reserved", func() bool {
		info, err := os.Stat(filepath.Join(dir, "reserve"))
		return err == nil && info.Size() == 512<<10
	})
	return c, experiment
}

func wantRecovery(t *testing.T, c *testcluster.Cluster) {
	t.Helper()
	testcluster.Eventually(t, "it takes a trace again", func() bool { return upload(t, c, 9) == nil })
	if got := c.Await(c.Submit(&cachegridv1.SubmitExperimentRequest{Trace: "log", Policies: []string{"lru"}})); got.GetExperiment().GetCellsFailed() > 0 {
		t.Errorf("got %v", got)
	}
	last, err := client.Stream(t.Context(), c.CheckStore, &cachegridv1.CheckStoreRequest{}, nil)
	if must(t, err); last.GetSummary().GetDamaged() > 0 {
		t.Errorf("a check gives %v", last)
	}
}

func TestServeRefusesWritesAndLetsDeletesThroughOnAFullDisk(t *testing.T) {
	for name, leave := range map[string]int64{"nearly": 1 << 20, "to the last byte": 0} {
		t.Run(name, func(t *testing.T) {
			dir := smallDisk(t)
			c, id := startServe(t, dir)
			free := fill(t, dir, leave)
			testcluster.Eventually(t, "it refuses a trace", func() bool {
				err := upload(t, c, 1)
				return err != nil && strings.Contains(err.Error(), "its disk is nearly full")
			})
			_, err := c.SubmitExperiment(t.Context(), &cachegridv1.SubmitExperimentRequest{Trace: "edge"})
			testcluster.WantStatus(t, err, codes.ResourceExhausted, "its disk is nearly full")
			if len(c.AllWindows(id)) != 500 {
				t.Error("windows are missing")
			}
			_, err = c.DeleteExperiment(t.Context(), &cachegridv1.DeleteExperimentRequest{Id: id})
			must(t, err)
			_, err = c.DeleteTrace(t.Context(), &cachegridv1.DeleteTraceRequest{Trace: "edge"})
			must(t, err)
			free()
			wantRecovery(t, c)
		})
	}
}

func TestServeRecoversFromAFailedWrite(t *testing.T) {
	dir := smallDisk(t)
	c, id := startServe(t, dir)
	must(t, os.Remove(filepath.Join(dir, "reserve")))
	free := fill(t, dir, 0)
	must(t, c.NATS.Publish("cachegrid.shard.unchecked.1", make([]byte, 500_000)))
	testcluster.Eventually(t, "the write has failed", func() bool { return c.OpenStore().Ping(t.Context()) != nil })
	free()
	if wantRecovery(t, c); len(c.AllWindows(id)) != 500 {
		t.Error("windows are missing")
	}
}

func get(t *testing.T, url string) string {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, url, http.NoBody)
	must(t, err)
	response, err := http.DefaultClient.Do(request)
	must(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	must(t, err)
	return response.Status + " " + string(body)
}

func TestAnOutsideNATSThatMetAFullDiskIsNamedAndNotReady(t *testing.T) {
	dir := smallDisk(t)
	probes, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	c := testcluster.Start(t, testcluster.OutsideNATS(t, &server.Options{StoreDir: dir}), func(config *node.Config) { config.MetricsListener = probes })
	c.Store("edge", testcluster.Log(1000, 0))
	readiness := "http://" + probes.Addr().String() + "/readyz"
	if got := get(t, readiness); !strings.HasPrefix(got, "200") {
		t.Fatal(got)
	}
	free := fill(t, dir, 0)
	testcluster.WantStatus(t, upload(t, c, 1), codes.Unavailable, "no space left on device")
	free()
	if got := get(t, readiness); !strings.HasPrefix(got, "503") || !strings.Contains(got, "no space left on device") {
		t.Error(got)
	}
}
