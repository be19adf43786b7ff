package aggregator_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	"github.com/cachegrid/cachegrid/internal/cluster/wire"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
	"github.com/cachegrid/cachegrid/pkg/policy"
	"github.com/cachegrid/cachegrid/pkg/sim"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

type (
	hierarchy = cachegridv1.Hierarchy
	level     = cachegridv1.Hierarchy_Level
)

func levels(parents ...*level) *hierarchy { return &hierarchy{Parents: parents} }
func trees(texts ...string) *hierarchy    { return &hierarchy{Trees: texts} }

func TestBadHierarchiesAreRefused(t *testing.T) {
	c := testcluster.Start(t, testcluster.WithoutWorkers)
	c.Store("edge", testcluster.Log(10_000, 1))
	sweep := list("lru:admit-size=1..400..1")
	for want, request := range map[string]*submission{
		`hierarchy.parents[0].policies[0]: unknown policy "lur"`:      {Hierarchy: levels(&level{Policies: list("lur")})},
		`hierarchy.parents[0].sizes[0]: size "0.0000001%" of a`:       {Hierarchy: levels(&level{Sizes: list("0.0000001%")})},
		`hierarchy.parents[0].nodes: the highest level is the root`:   {Hierarchy: levels(&level{Nodes: 2})},
		`hierarchy.parents[1].nodes: 3 nodes need as many below them`: {Hierarchy: levels(&level{Nodes: 2}, &level{Nodes: 3}, &level{})},
		`hierarchy.parents: there are 9 levels`:                       {Hierarchy: levels(slices.Repeat([]*level{{}}, 8)...)},
		`hierarchy.children: -1 is not`:                               {Hierarchy: &hierarchy{Children: -1}},
		`hierarchy.children: 100 leaves make a tree of 151 nodes`:     {Hierarchy: levels(&level{Nodes: 50}, &level{})},
		`hierarchy.split: "host" is not`:                              {Hierarchy: &hierarchy{Split: "host"}},
		`hierarchy.split: 2 leaves need as many sources`:              {Hierarchy: &hierarchy{Split: "source"}},
		`policies[0]: pfoo-l is a bound`:                              {Hierarchy: levels(), Policies: list("pfoo-l")},
		`sizes[0]: size "100PiB" is too large`:                        {Hierarchy: levels(), Sizes: list("100PiB")},
		`make 800000 cells`:                                           {Hierarchy: levels(&level{Policies: sweep}), Policies: sweep},
		`window: 10000 windows of 128 nodes`:                          {Hierarchy: &hierarchy{Children: 127}, Window: "1"},
		`entropy_span: 1 is not from 2`:                               {EntropySpan: 1},
		`hierarchy.trees: a tree names its own`:                       {Hierarchy: trees("lru@1%[lru@1%]"), Sizes: list("1%")},
		`hierarchy.trees[1]: infinite is a bound`:                     {Hierarchy: trees("lru@1%[lru@1%]", "lru@1%[infinite@1%]")},
		`the root has no children`:                                    {Hierarchy: trees("lru@1%")},
		`a tree has one root`:                                         {Hierarchy: trees("2*lru@1%[lru@1%]")},
		`"lru[lru@1%]" does not start with POLICY@SIZE`:               {Hierarchy: trees("lru[lru@1%]")},
		`do not end with "]"`:                                         {Hierarchy: trees("lru@1%[lru@1%")},
		`"]" follows the end`:                                         {Hierarchy: trees("lru@1%[lru@1%]]")},
		`"0" is not a number of nodes`:                                {Hierarchy: trees("lru@1%[0*lru@1%]")},
		`over 128 nodes`:                                              {Hierarchy: trees("lru@1%[12*lru@1%[10*lru@1%]]")},
		`over 8 levels`:                                               {Hierarchy: trees(strings.Repeat("lru@1%[", 8) + "lru@1%]]]]]]]]")},
	} {
		request.Trace = "edge"
		_, err := c.SubmitExperiment(t.Context(), request)
		wantStatus(t, err, codes.InvalidArgument, want)
	}
}

func TestLevelsAndTreesGiveTheEnginesFigures(t *testing.T) {
	c := testcluster.Start(t)
	log := testcluster.Log(3000, 2)
	c.Store("edge", log)
	run := func(request *submission) ([]*cachegridv1.Cell, []*cachegridv1.Window) {
		request.Trace, request.Warmup, request.Window, request.EntropySpan, request.HitsByGap = "edge", "10%", "100", 200, true
		id := c.Submit(request)
		return c.Await(id).GetCells(), c.AllWindows(id)
	}
	cells, windows := run(&submission{Policies: list("lru,belady"), Sizes: list("20KB,30KB"),
		Hierarchy: &hierarchy{Children: 3, Parents: []*level{{Nodes: 2, Policies: list("fifo")}, {Sizes: list("90KB")}}}})
	var described []string
	for _, cell := range cells {
		described = append(described, fmt.Sprint(cell.GetPolicy(), ", ", cell.GetSize(), ", ", cell.GetCapacity(), " ", cell.GetKind()))
	}
	for _, node := range cells[3].GetNodes() {
		described = append(described, fmt.Sprint(node.GetName(), " ", node.GetParent(), " ", node.GetLevel()))
	}
	if want := list(
		"lru > fifo > fifo, 20KB > 20KB > 90KB, 190000 KIND_ONLINE", "lru > fifo > fifo, 30KB > 30KB > 90KB, 240000 KIND_ONLINE",
		"belady > fifo > fifo, 20KB > 20KB > 90KB, 190000 KIND_OFFLINE", "belady > fifo > fifo, 30KB > 30KB > 90KB, 240000 KIND_OFFLINE",
		"1.1 1 1", "1.2 1 1", "1 root 2", "2.1 2 1", "2 root 2", "root  3"); !slices.Equal(described, want) {
		t.Fatalf("got %q, want %q", described, want)
	}
	ofTree, _ := run(&submission{Hierarchy: trees("fifo@90KB[fifo@30KB[2*belady@30KB], fifo@30KB[belady@30KB]]")})

	loaded, _, err := trace.Load(t.Context(), []trace.Source{testcluster.Source("edge", log)}, trace.DefaultOptions())
	must(t, err)
	fifo, _ := policy.Parse("fifo")
	belady, _ := policy.Parse("belady")
	leaf, windows := sim.Node{Policy: belady, Capacity: 30_000}, windows[3*27:]
	result, err := sim.Run(t.Context(), loaded, sim.Cell{
		Policy: fifo, Capacity: 90_000, Split: sim.ByRequest, EntropySpan: 200, HitsByGap: true, Schedule: sim.Schedule{Warmup: "10%", Window: "100"},
		Children: []sim.Node{{Policy: fifo, Capacity: 30_000, Children: []sim.Node{leaf, leaf}}, {Policy: fifo, Capacity: 30_000, Children: []sim.Node{leaf}}},
	}, func(window sim.Window) error {
		if got, want := windows[window.Index], wire.FromWindow(3, window, loaded.Info()); !proto.Equal(got, want) || len(got.GetNodes()) != 6 {
			return fmt.Errorf("got %v, want %v", got, want)
		}
		return nil
	})
	must(t, err)
	for _, got := range []*cachegridv1.Cell{cells[3], ofTree[0]} {
		want := proto.CloneOf(got)
		want.HitsByGap = nil
		if wire.SetResult(want, result); !proto.Equal(got, want) || got.GetMetrics().AverageEntropyMiss == nil || len(got.GetHitsByGap()) == 0 {
			t.Errorf("got %v, want %v", got, want)
		}
	}
}

func TestTheLargestTreeFitsItsMessages(t *testing.T) {
	c := testcluster.Start(t)
	c.Store("edge", testcluster.Log(3000, 3))
	long := "lru:admit-size=" + strings.Repeat(" ", 980) + "9000"
	id := c.Submit(&submission{Trace: "edge", Policies: list(long), Sizes: list("10%"), Window: "25", EntropySpan: 2, Hierarchy: &hierarchy{Children: 127}})
	if cell, windows := c.Await(id).GetCells()[0], c.AllWindows(id); cell.GetMetrics().GetHits() == 0 || len(windows) != 120 || len(windows[119].GetNodes()) != 128 {
		t.Errorf("got %v (%q) and %d windows", cell.GetMetrics(), cell.GetError(), len(windows))
	}
}
