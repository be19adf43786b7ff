package sim_test

import (
	"strings"
	"testing"

	"github.com/cachegrid/cachegrid/pkg/sim"
)

// peerTolerances is wider for policies whose papers leave details open, and
// wider still for those that sample or sketch.
var peerTolerances = map[string]float64{
	"lru": fourDecimals, "fifo": fourDecimals, "lfu-in-cache": fourDecimals, "belady": fourDecimals,
	"size": fourDecimals, "gd-sf": fourDecimals, "clock": fourDecimals, "sieve": fourDecimals,
	"arc": 0.005, "2q": 0.005, "lirs": 0.005, "s3-fifo": 0.005, "segmented-lru": 0.005,
	"lhd": 0.03,
}

// The figures of libcachesim.csv come from libCacheSim (commit aa0fc40) with its default parameters.
func TestReferenceFiguresOfLibCacheSim(t *testing.T) {
	forEachReferenceRow(t, "testdata/libcachesim.csv", func(t *testing.T, row referenceRow, result sim.Result) {
		t.Helper()
		name, _, _ := strings.Cut(row["policy"], ":")
		row.expect(t, "hr", result.HR(), peerTolerances[name])
	})
}

// Each row names the code that gave its figure: that of the policy's authors, or another simulator.
func TestReferenceFiguresOfAuthorsAndPeers(t *testing.T) {
	for _, path := range []string{"testdata/authors.csv", "testdata/peers.csv"} {
		forEachReferenceRow(t, path, func(t *testing.T, row referenceRow, result sim.Result) {
			t.Helper()
			row.expect(t, "hr", result.HR(), row.number(t, "tolerance"))
		})
	}
}
