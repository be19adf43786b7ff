package trace

import "testing"

func TestSizesOfAnyWidthAreKept(t *testing.T) {
	table := sizeTable{narrow: make([]narrowSizes, 2)}
	for _, want := range []objectSizes{{1, 1}, {5, 1<<32 - 2}, {5, 1<<32 - 1}, {1 << 40, 7}, {3, 7}, {1 << 32, 1 << 32}} {
		if table.set(1, want); table.get(1) != want || table.get(0) != (objectSizes{}) {
			t.Errorf("got %v beside %v, want %v", table.get(1), table.get(0), want)
		}
	}
}
