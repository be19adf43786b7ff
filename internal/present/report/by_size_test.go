package report

import (
	"testing"

	"github.com/cachegrid/cachegrid/internal/present/chart"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

func TestTreesAreJoinedOnlyIfNoCacheShrinks(t *testing.T) {
	tree := func(child, parent int64) *cachegridv1.Cell {
		return &cachegridv1.Cell{Nodes: []*cachegridv1.Node{{Capacity: child}, {Capacity: parent}}}
	}
	for _, test := range []struct {
		name  string
		cells []*cachegridv1.Cell
		want  chart.Shape
	}{
		{"single caches", []*cachegridv1.Cell{{Capacity: 1}, {Capacity: 2}}, chart.Line},
		{"growing", []*cachegridv1.Cell{tree(1, 1), tree(1, 5), tree(5, 5)}, chart.Line},
		{"shared differently", []*cachegridv1.Cell{tree(1, 1), tree(1, 5), tree(6, 1)}, chart.Points},
	} {
		if got := shapeOf(test.cells); got != test.want {
			t.Errorf("%s: shape %d, want %d", test.name, got, test.want)
		}
	}
}
