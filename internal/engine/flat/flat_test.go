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

func TestAnArenaKeepsElementsAsItsArraysGrow(t *testing.T) {
	var arena flat.Arena
	var array [][3]int64
	for n := 1; n < 1<<20; n *= 3 {
		before := len(array)
		array = flat.Extend(&arena, array, n)
		if array[n-1] != [3]int64{} || before > 0 && array[before-1][2] != int64(before) {
			t.Fatalf("at %d elements: the last is %v, and the last before %v", n, array[n-1], array[max(before-1, 0)])
		}
		if bytes := arena.Bytes(); bytes < 24*int64(n) || bytes > 4*24*int64(n) {
			t.Fatalf("%d elements take %d bytes", n, bytes)
		}
		array[n-1][2] = int64(n)
	}
	flat.Replace(&arena, array, 10, func(replacement [][3]int64) {
		if len(replacement) != 10 || array[0][2] != 1 || arena.Bytes() > 4*24*10 {
			t.Errorf("%d elements take %d bytes, and the old array starts with %v", len(replacement), arena.Bytes(), array[0])
		}
	})
	if arena.Free(); arena.Bytes() != 0 {
		t.Errorf("%d bytes are left", arena.Bytes())
	}
}
