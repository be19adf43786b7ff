package aggregator_test

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	"github.com/cachegrid/cachegrid/internal/cluster/client"
	"github.com/cachegrid/cachegrid/internal/cluster/wire"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
	"github.com/cachegrid/cachegrid/pkg/policy"
	"github.com/cachegrid/cachegrid/pkg/sim"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

func manySizes(n int) []string {
	sizes := make([]string, n)
	for i := range sizes {
		sizes[i] = fmt.Sprintf("%dKB", i+1)
	}
	return sizes
}

func equalMessages[M proto.Message](a, b []M) bool {
	return slices.EqualFunc(a, b, func(x, y M) bool { return proto.Equal(x, y) })
}

func TestTheClusterGivesTheEnginesFiguresToTheBit(t *testing.T) {
	c := testcluster.Start(t)
	logs := map[string]string{"monday": testcluster.Log(50_000, 1), "tuesday": testcluster.Log(20_000, 2)}
	for name, log := range logs {
		c.Store(name, log)
	}
	id := c.Submit(&submission{Traces: list("monday", "tuesday"), Policies: list("lru, gd-size:cost=delay"), Sizes: list("64KiB", "5%"), Warmup: "10%", Window: "15s"})
	cells := c.Await(id).GetCells()
	if len(cells) != 8 || cells[6].GetTraceName() != "tuesday" || cells[6].GetPolicy() != "gd-size:cost=delay" || cells[6].GetCapacity() != 65536 {
		t.Fatalf("got cells %v", cells)
	}

	var windows []*cachegridv1.Window
	for _, cell := range cells {
		loaded, _, err := trace.Load(t.Context(), []trace.Source{testcluster.Source("log", logs[cell.GetTraceName()])}, trace.DefaultOptions())
		must(t, err)
		spec, err := policy.Parse(cell.GetPolicy())
		must(t, err)
		result, err := sim.Run(t.Context(), loaded, sim.Cell{Policy: spec, Capacity: cell.GetCapacity(), Schedule: sim.Schedule{Warmup: "10%", Window: "15s"}},
			func(window sim.Window) error {
				windows = append(windows, wire.FromWindow(cell.GetIndex(), window, loaded.Info()))
				return nil
			})
		if must(t, err); !proto.Equal(cell.GetMetrics(), wire.FromWindow(0, sim.Window{Metrics: result.Metrics}, loaded.Info()).GetMetrics()) || int(cell.GetWindows()) != result.Windows {
			t.Errorf("cell %v, but the engine has %+v", cell, result)
		}
	}
	if got := c.AllWindows(id); !equalMessages(got, windows) {
		t.Errorf("got %d windows that differ from the engine's %d", len(got), len(windows))
	}
}

func TestPagesOfAnySizeGiveTheSameResults(t *testing.T) {
	c := testcluster.Start(t)
	c.Store("edge", testcluster.Log(300, 1))
	id := c.Submit(&submission{Trace: "edge", Policies: list("lru"), Sizes: manySizes(1100), Window: "200"})
	whole := c.Await(id).GetCells()
	paged, err := client.All(func(token string) (*cachegridv1.GetResultsResponse, error) {
		return c.GetResults(t.Context(), &cachegridv1.GetResultsRequest{Id: id, PageSize: 333, PageToken: token})
	}, (*cachegridv1.GetResultsResponse).GetCells)
	if must(t, err); len(whole) != 1100 || whole[1099].GetCapacity() != 1100e3 || !equalMessages(paged, whole) {
		t.Errorf("got %d cells in pages and %d whole", len(paged), len(whole))
	}

	id = c.Submit(&submission{Trace: "edge", Policies: list("lru"), Sizes: manySizes(2), Window: "1"})
	second, err := client.All(func(token string) (*cachegridv1.ListWindowsResponse, error) {
		return c.ListWindows(t.Context(), &cachegridv1.ListWindowsRequest{Id: c.Await(id).GetExperiment().GetId(), Cell: new(int32(1)), PageSize: 70, PageToken: token})
	}, (*cachegridv1.ListWindowsResponse).GetWindows)
	if must(t, err); len(second) != 300 || !equalMessages(second, c.AllWindows(id)[300:]) {
		t.Errorf("got %d windows of the second cell", len(second))
	}
	_, err = c.ListWindows(t.Context(), &cachegridv1.ListWindowsRequest{Id: id, Cell: new(int32(-1))})
	wantStatus(t, err, codes.InvalidArgument, "cell: -1")

	newest, err := c.ListExperiments(t.Context(), &cachegridv1.ListExperimentsRequest{PageSize: 1})
	must(t, err)
	older, err := c.ListExperiments(t.Context(), &cachegridv1.ListExperimentsRequest{PageToken: newest.GetNextPageToken()})
	if must(t, err); newest.GetExperiments()[0].GetId() != id || len(older.GetExperiments()) != 1 || older.GetExperiments()[0].GetCells() != 1100 {
		t.Errorf("got %d and then %d experiments, in the wrong order", len(newest.GetExperiments()), len(older.GetExperiments()))
	}
}

func watchAll(t *testing.T, c *testcluster.Cluster, request *cachegridv1.WatchExperimentRequest) []*cachegridv1.WatchExperimentResponse {
	t.Helper()
	stream, err := c.WatchExperiment(t.Context(), request)
	must(t, err)
	var events []*cachegridv1.WatchExperimentResponse
	for {
		event, err := stream.Recv()
		if errors.Is(err, io.EOF) {
			return events
		}
		must(t, err)
		events = append(events, event)
	}
}

func TestWatchReportsEverythingOnceAndResumes(t *testing.T) {
	c := testcluster.Start(t)
	c.Store("edge", testcluster.Log(30_000, 1))
	id := c.Submit(&submission{Trace: "edge", Policies: list("lru", "lfu"), Sizes: list("1%", "5%"), Window: "100"})
	events := watchAll(t, c, &cachegridv1.WatchExperimentRequest{Id: id, IncludeWindows: true})

	var windows []*cachegridv1.Window
	succeeded := 0
	for _, event := range events {
		windows = append(windows, event.GetWindows()...)
		if event.GetCell().GetState() == cachegridv1.Cell_STATE_SUCCEEDED {
			succeeded++
		}
	}
	slices.SortStableFunc(windows, func(a, b *cachegridv1.Window) int { return int(a.GetCell() - b.GetCell()) })
	last := events[len(events)-1].GetExperiment()
	if succeeded != 4 || len(windows) != 1200 || !equalMessages(windows, c.AllWindows(id)) || last.GetState() != cachegridv1.Experiment_STATE_SUCCEEDED {
		t.Errorf("saw %d cells and %d windows, and last %v", succeeded, len(windows), last)
	}

	resumed := watchAll(t, c, &cachegridv1.WatchExperimentRequest{Id: id, IncludeWindows: true, ResumeToken: events[5].GetResumeToken()})
	if !equalMessages(resumed[1:], events[6:]) {
		t.Errorf("resumed with %d events, of %d that were left", len(resumed)-1, len(events)-6)
	}
}

func TestDeletingAnExperimentFreesItsResults(t *testing.T) {
	c := testcluster.Start(t)
	c.Store("edge", testcluster.Log(1000, 1))
	id := c.Submit(&submission{Trace: "edge"})
	c.Await(id)
	_, err := c.DeleteExperiment(t.Context(), &cachegridv1.DeleteExperimentRequest{Id: id})
	if must(t, err); c.Messages("EVENTS") > 0 {
		t.Errorf("%d events are left", c.Messages("EVENTS"))
	}
}

func TestLostResultsAreAnErrorAndNotAShorterTable(t *testing.T) {
	c := testcluster.Start(t)
	c.Store("edge", testcluster.Log(1000, 1))
	id := c.Submit(&submission{Trace: "edge"})
	c.Await(id)
	must(t, c.Stream("EVENTS").Purge(t.Context()))
	_, err := c.Results(t.Context(), id)
	wantStatus(t, err, codes.DataLoss, "cell 0")
}

func TestListPoliciesIsTheRegistry(t *testing.T) {
	c := testcluster.Start(t)
	listed, err := client.All(func(token string) (*cachegridv1.ListPoliciesResponse, error) {
		return c.ListPolicies(t.Context(), &cachegridv1.ListPoliciesRequest{PageSize: 4, PageToken: token})
	}, (*cachegridv1.ListPoliciesResponse).GetPolicies)
	must(t, err)
	i := slices.IndexFunc(listed, func(p *cachegridv1.Policy) bool { return p.GetName() == "gd-size" })
	if len(listed) != len(policy.All()) || listed[i].GetParameters()[0].GetName() != "cost" {
		t.Errorf("got %v", listed)
	}
}
