package memory

import "testing"

func TestOnlyPointersEarnRoomForGarbage(t *testing.T) {
	const mebibyte = 1 << 20
	for _, heap := range []struct {
		live, withPointers uint64
		want               int
	}{{0, 0, 100}, {8, 1, 100}, {128, 4, 25}, {8000, 4, 10}, {1000, 900, 90}} {
		if got := garbagePercent(heap.live*mebibyte, heap.withPointers*mebibyte); got != heap.want {
			t.Errorf("%+v: got %d%%", heap, got)
		}
	}
}
