package store_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"google.golang.org/grpc/codes"

	"github.com/cachegrid/cachegrid/internal/cli/node"
	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	"github.com/cachegrid/cachegrid/internal/cluster/client"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

func TestAFullStoreSaysSoAndKeepsWhatItHas(t *testing.T) {
	c, ctx := testcluster.Start(t, func(config *node.Config) { config.StoreLimit = 200_000 }), t.Context()
	c.Store("small", testcluster.Log(10_000, 1))
	shards := c.Messages("SHARDS")
	_, err := c.Upload(ctx, client.Upload{Sources: []trace.Source{testcluster.Source("large", testcluster.Log(100_000, 2))}})
	testcluster.WantStatus(t, err, codes.ResourceExhausted, "the store is full")
	if c.Messages("SHARDS") != shards {
		t.Error("the refused upload left shards")
	}
	_, err = c.SubmitExperiment(ctx, &cachegridv1.SubmitExperimentRequest{Trace: "small", Policies: []string{"lru:admit-size=1..200..1"}})
	testcluster.WantStatus(t, err, codes.ResourceExhausted, "the store is full")

	// Windows fill the rest. The cell's outcome can still be stored, and says why it failed.
	id := c.Submit(&cachegridv1.SubmitExperimentRequest{Trace: "small", Policies: []string{"lru"}, Sizes: []string{"5%"}, Window: "1"})
	if cell := c.Await(id).GetCells()[0]; !strings.Contains(cell.GetError(), "the store is full") {
		t.Errorf("got %v", cell)
	}
	_, err = c.DeleteExperiment(ctx, &cachegridv1.DeleteExperimentRequest{Id: id})
	must(t, err)
	if cell := c.Await(submit(c, "small")).GetCells()[0]; cell.GetMetrics().GetRequests() != 10_000 {
		t.Errorf("after making room: %v", cell)
	}
}

func TestANATSAtItsOwnLimitCanStillBeEmptied(t *testing.T) {
	outside := testcluster.OutsideNATS(t, &server.Options{StoreDir: t.TempDir(), JetStreamMaxStore: 100_000})
	c, ctx := testcluster.Start(t, testcluster.WithoutWorkers, outside), t.Context()
	c.Store("edge", testcluster.Log(1000, 1))
	id := submit(c, "edge")
	// More than the deletions free, so that each of them meets a full store.
	_, _ = c.JetStream.Publish(ctx, "cachegrid.shard.ballast.0", make([]byte, 200_000))

	_, err := c.CancelExperiment(ctx, &cachegridv1.CancelExperimentRequest{Id: id})
	testcluster.WantStatus(t, err, codes.ResourceExhausted, "the store is full")
	_, err = c.DeleteExperiment(ctx, &cachegridv1.DeleteExperimentRequest{Id: id})
	must(t, err)
	_, err = c.DeleteTrace(ctx, &cachegridv1.DeleteTraceRequest{Trace: "edge"})
	must(t, err)
	if !c.OpenStore().RefusesWrites(ctx) || c.Messages("SHARDS") != 1 || c.Messages("QUEUE") != 0 {
		t.Errorf("%d shards and %d cells are left", c.Messages("SHARDS"), c.Messages("QUEUE"))
	}
}

func TestRetentionSparesWhatIsRecentRunningOrInUse(t *testing.T) {
	c, ctx := testcluster.Start(t, testcluster.WithoutWorkers), t.Context()
	old := c.Store("old", testcluster.Log(100, 1)).GetId()
	c.Store("used", testcluster.Log(100, 2))
	c.Store("stored again", testcluster.Log(100, 3))
	ended, endsLater := submit(c, "old"), submit(c, "used")
	submit(c, "used")
	_, err := c.CancelExperiment(ctx, &cachegridv1.CancelExperimentRequest{Id: ended})
	must(t, err)
	time.Sleep(time.Millisecond) // only for clocks that tick coarsely
	cutoff := time.Now()
	c.Store("stored again", testcluster.Log(100, 3))
	_, err = c.CancelExperiment(ctx, &cachegridv1.CancelExperimentRequest{Id: endsLater})
	must(t, err)

	deleted, err := c.OpenStore().Expire(ctx, cutoff)
	if must(t, err); !slices.Equal(deleted, []string{ended, old}) || c.Messages("SHARDS") != 2 {
		t.Errorf("deleted %v, want %s and %s", deleted, ended, old)
	}
}

func TestLargeCellsCountInFullAgainstTheLimit(t *testing.T) {
	const limit = 2 << 20
	c := testcluster.Start(t, testcluster.WithoutWorkers, testcluster.Joinable, func(config *node.Config) { config.StoreLimit = limit })
	c.Store("edge", testcluster.Log(200, 1))
	trees := func(cells int) *cachegridv1.SubmitExperimentRequest {
		return &cachegridv1.SubmitExperimentRequest{
			Trace: "edge", Policies: []string{fmt.Sprintf("lru:admit-size=1..%d..1", cells)}, Sizes: []string{"10%"}, Window: "100%", EntropySpan: 10,
			Hierarchy: &cachegridv1.Hierarchy{Children: 127, Parents: []*cachegridv1.Hierarchy_Level{{Policies: []string{"lru"}, Sizes: []string{"10%"}}}},
		}
	}
	_, err := c.SubmitExperiment(t.Context(), trees(1000))
	testcluster.WantStatus(t, err, codes.ResourceExhausted, "the store is full")

	// Each of these fits alone.
	ids := []string{c.Submit(trees(20)), c.Submit(trees(20)), c.Submit(trees(20)), c.Submit(trees(20))}
	testcluster.Start(t, testcluster.Joining(c))
	var failed int32
	for _, id := range ids {
		failed += c.Await(id).GetExperiment().GetCellsFailed()
	}
	if usage, err := c.OpenStore().Usage(t.Context()); err != nil || usage.Bytes > limit+limit/20 || failed == 0 {
		t.Errorf("%d cells failed, and the store holds %d bytes: %v", failed, usage.Bytes, err)
	}
}

func TestAnAccountWithLimitsCanBeUsedAndLosesNothingWhenFull(t *testing.T) {
	file := filepath.Join(t.TempDir(), "nats.conf")
	must(t, os.WriteFile(file, fmt.Appendf(nil, `listen: "127.0.0.1:-1", no_auth_user: app
		jetstream { store_dir: %q, limits { max_ack_pending: 500 } }
		accounts { APP { users: [{user: app}], jetstream { max_file: 1MB, max_bytes_required: true, max_ack_pending: 20 } } }`, t.TempDir()), 0o600))
	options, err := server.ProcessConfigFile(file)
	must(t, err)
	c := testcluster.Start(t, testcluster.OutsideNATS(t, options))
	c.Store("edge", testcluster.Log(10_000, 1))
	first := submit(c, "edge")
	c.Await(first)
	id := c.Submit(&cachegridv1.SubmitExperimentRequest{Trace: "edge", Policies: []string{"lru"}, Sizes: []string{"5%"}, Window: "1"})
	if cell := c.Await(id).GetCells()[0]; !strings.Contains(cell.GetError(), "max_bytes of stream CACHEGRID_EVENTS") || len(c.AllWindows(first)) != 100 {
		t.Errorf("got %v", cell)
	}
}
