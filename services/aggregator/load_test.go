package aggregator_test

import (
	"context"
	"fmt"
	"runtime"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
	"github.com/cachegrid/cachegrid/pkg/policy"
	"github.com/cachegrid/cachegrid/pkg/sim"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

var tinyLog = testcluster.Log(200, 1)

func manyCells(policies int) *cachegridv1.SubmitExperimentRequest {
	request := &cachegridv1.SubmitExperimentRequest{Trace: "tiny", Policies: []string{fmt.Sprintf("lru:admit-size=%d..9000..50", 9050-50*policies)}, Window: "100"}
	for percent := range 100 {
		request.Sizes = append(request.Sizes, fmt.Sprint(percent+1, "%"))
	}
	return request
}

// checkAgainstEngine replays each cell with no cluster.
func checkAgainstEngine(ctx context.Context, cells []*cachegridv1.Cell) error {
	loaded, _, err := trace.Load(ctx, []trace.Source{testcluster.Source("tiny", tinyLog)}, trace.DefaultOptions())
	if err != nil {
		return err
	}
	for _, cell := range cells {
		spec, err := policy.Parse(cell.GetPolicy())
		if err != nil {
			return err
		}
		want, err := sim.Run(ctx, loaded, sim.Cell{Policy: spec, Capacity: cell.GetCapacity()}, nil)
		if got := cell.GetMetrics(); err != nil || got.GetRequests() != 200 || got.GetHits() != want.Hit.Requests {
			return fmt.Errorf("got %v, want %d hits (%w)", cell, want.Hit.Requests, err)
		}
	}
	return nil
}

// wantNoLeaks checks a running cluster; TestMain checks what outlives it.
func wantNoLeaks(t *testing.T, c *testcluster.Cluster, subscriptions int) {
	t.Helper()
	testcluster.Eventually(t, "the queue is empty, and no call or cell still runs", func() bool {
		stacks := make([]byte, 1<<20)
		text := string(stacks[:runtime.Stack(stacks, true)])
		return c.Messages("QUEUE") == 0 && c.NATS.NumSubscriptions() <= subscriptions &&
			!strings.Contains(text, "WatchExperiment") && !strings.Contains(text, "(*Service).work")
	})
	for stream, want := range map[string]int{"QUEUE": 8, "EVENTS": 0, "RECORDS": 0, "SHARDS": 0} {
		if got := c.Stream(stream).CachedInfo().State.Consumers; got != want {
			t.Errorf("%s has %d consumers, want %d", stream, got, want)
		}
	}
}

func TestTenThousandSmallCells(t *testing.T) {
	policies := 100
	if testing.Short() {
		policies = 5
	}
	c := testcluster.Start(t)
	c.Store("tiny", tinyLog)
	subscriptions := c.NATS.NumSubscriptions()
	id := c.Submit(manyCells(policies))
	cells := c.Await(id).GetCells()
	if windows := len(c.AllWindows(id)); len(cells) != 100*policies || windows != 2*len(cells) {
		t.Fatalf("got %d cells and %d windows", len(cells), windows)
	}
	must(t, checkAgainstEngine(t.Context(), cells))
	wantNoLeaks(t, c, subscriptions)
}

func TestFiftyClientsAtOnce(t *testing.T) {
	c, ctx := testcluster.Start(t), t.Context()
	c.Store("tiny", tinyLog)
	subscriptions := c.NATS.NumSubscriptions()
	var clients errgroup.Group
	for client := range 50 {
		clients.Go(func() error {
			size := fmt.Sprint(client+1, "%")
			experiment, err := c.SubmitExperiment(ctx, &cachegridv1.SubmitExperimentRequest{Trace: "tiny", Policies: []string{"lru,fifo,gd-sf"}, Sizes: []string{size}, Window: "100"})
			if err != nil {
				return err
			}
			var cells []*cachegridv1.Cell
			if _, err := c.Follow(ctx, experiment.GetId(), false, func(event *cachegridv1.WatchExperimentResponse) error {
				if cell := event.GetCell(); cell.GetMetrics() != nil && cell.GetSize() == size {
					cells = append(cells, cell)
				}
				return nil
			}); err != nil || len(cells) != 3 {
				return fmt.Errorf("client %d saw %d cells (%w)", client, len(cells), err)
			}
			return checkAgainstEngine(ctx, cells)
		})
	}
	must(t, clients.Wait())
	wantNoLeaks(t, c, subscriptions)
}

// The cost of a cell beyond its replay should not grow with the experiment.
func BenchmarkCellOverhead(b *testing.B) {
	for _, policies := range []int{10, 100} {
		c := testcluster.Start(b)
		c.Store("tiny", tinyLog)
		var id string
		perCell := func(name string, do func()) {
			b.Run(fmt.Sprint(name, "/cells=", 100*policies), func(b *testing.B) {
				for b.Loop() {
					do()
				}
				b.ReportMetric(b.Elapsed().Seconds()*1000/float64(b.N*100*policies), "ms/cell")
			})
		}
		perCell("run", func() { id = c.Submit(manyCells(policies)); c.Await(id) })
		perCell("windows", func() { c.AllWindows(id) })
	}
}
