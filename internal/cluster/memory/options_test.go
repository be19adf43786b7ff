package memory

import (
	"runtime"
	"testing"

	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
	"github.com/cachegrid/cachegrid/pkg/policy"
	"github.com/cachegrid/cachegrid/pkg/sim"
)

func TestTreesAndSamplesStayWithinTheirEstimates(t *testing.T) {
	if testing.Short() {
		t.Skip("the race detector changes what is allocated")
	}
	const span, leaves, slack = 1000, 7, 6 << 20 // the slack is of the fixed bytes
	lru, err := policy.Parse("lru")
	if err != nil {
		t.Fatal(err)
	}
	wide := generated(t, 140_000, 300_000)
	leaf := sim.Node{Policy: lru, Capacity: wide.Info().Footprint * 9 / 10}
	tree := sim.Cell{Split: sim.ByRequest, EntropySpan: span, HitsByGap: true}
	ofTree := &cachegridv1.Cell{EntropySpan: span, Nodes: []*cachegridv1.Node{{ResolvedPolicy: "lru"}}}
	for range leaves {
		tree.Children, ofTree.Nodes = append(tree.Children, leaf), append(ofTree.Nodes, ofTree.GetNodes()[0])
	}
	for described, cell := range map[*cachegridv1.Cell]sim.Cell{
		ofTree: tree,
		{ResolvedPolicy: "lru", Sample: &cachegridv1.Sample{Rate: 0.01}}: {Sample: 0.01},
		{ResolvedPolicy: "lru", Sample: &cachegridv1.Sample{Rate: 0.9}}:  {Sample: 0.9},
	} {
		cell.Policy, cell.Capacity = lru, leaf.Capacity
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		if _, err := sim.Run(t.Context(), wide, cell, nil); err != nil {
			t.Fatal(err)
		}
		runtime.ReadMemStats(&after)
		if got, want := int64(after.TotalAlloc-before.TotalAlloc), OfCell(described, wide.Info()).Empty-cellBytes+slack; got > want {
			t.Errorf("%v takes %d bytes, and the estimate is %d", described, got, want)
		}
	}
}
