package flat_test

import (
	"math"
	"slices"
	"testing"

	"github.com/cachegrid/cachegrid/internal/engine/flat"
)

func TestGrowKeepsElementsAndAddsZeros(t *testing.T) {
	const large = 1 << 20 // enough for huge pages
	grown := flat.Grow([]int64{7, 8}, large)
	if len(grown) != large || !slices.Equal(grown[:3], []int64{7, 8, 0}) || grown[large-1] != 0 {
		t.Errorf("got %d elements, starting %v", len(grown), grown[:3])
	}
}

func TestPrefetchTakesAnyIndexAndChangesNothing(t *testing.T) {
	array, positions, wild := []int64{1, 2}, []uint32{math.MaxUint32, 1}, []uint32{0, 1, 2, 1 << 30, math.MaxUint32}
	for _, indexes := range [][]uint32{nil, wild} {
		flat.Prefetch(array, indexes)
		flat.PrefetchRows([]int64(nil), 1000, indexes)
		flat.PrefetchVia(array, flat.Everywhere, positions, indexes)
		flat.PrefetchVia(array, flat.Span{Head: math.MaxUint32, Length: 2, Mask: 1}, nil, indexes)
	}
	if !slices.Equal(array, []int64{1, 2}) || !slices.Equal(positions, []uint32{math.MaxUint32, 1}) {
		t.Errorf("got %v and %v", array, positions)
	}
}

func TestOneIf(t *testing.T) {
	if yes, no := flat.OneIf(true), flat.OneIf(false); yes != 1 || no != 0 {
		t.Errorf("got %d for true and %d for false", yes, no)
	}
}
