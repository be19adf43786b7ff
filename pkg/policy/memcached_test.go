package policy_test

import (
	"slices"
	"testing"
)

func TestMemcachedEmptiesAClassesOldestPages(t *testing.T) {
	const needy = 1000 // the first object of a class that has one page, and needs three
	for _, test := range []struct {
		name  string
		size  int64
		count int64
		lost  []uint32
	}{
		// Ten fit on a page, which fills from its end and is emptied from its start.
		{"five free chunks save five items", 90_000, 75, []uint32{0, 1, 2, 3, 4, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19}},
		{"an item goes with any of its chunks", 1_000_000, 8, []uint32{0, 1}},
	} {
		var requests []req
		for i := range test.count {
			requests = append(requests, req{object: uint32(i), size: test.size})
		}
		for i := range int64(2000) {
			requests = append(requests, req{object: uint32(needy + i%60), size: 40_000, time: i * 50_000})
		}
		for i := test.count - 1; i >= 0; i-- { // backwards, so that a miss evicts only what has been asked for
			requests = append(requests, req{object: uint32(i), size: test.size, time: 100e6})
		}
		hits, _ := replay(t, "memcached", scenario{requests, 8 << 20}, 100)
		var lost []uint32
		for i := range int(test.count) {
			if !hits[len(hits)-1-i] {
				lost = append(lost, uint32(i))
			}
		}
		if !slices.Equal(lost, test.lost) {
			t.Errorf("%s: it lost %v, want %v", test.name, lost, test.lost)
		}
	}
}
