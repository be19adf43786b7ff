package bench_test

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/cachegrid/cachegrid/internal/logs/testlogs"
	"github.com/cachegrid/cachegrid/test/harness"
)

var standardPolicies = []string{"lru", "fifo", "sieve", "s3-fifo", "arc", "lfu-in-cache"}

// runGrid times `cachegrid run` at the standard sizes, and returns the hit ratios by policy and then by size.
func runGrid(b *testing.B, path string, policies []string) (usage, []float64) {
	b.Helper()
	used := measure(b, harness.Cachegrid(b), "run", inMemory(b, path), "--slots", "2", "--output", "json",
		"--policy", strings.Join(policies, ","), "--size", commaList(standardSizes))
	var results struct{ Cells []struct{ HR float64 } }
	must(b, json.Unmarshal([]byte(used.output), &results))
	ratios := make([]float64, len(results.Cells))
	for i, cell := range results.Cells {
		ratios[i] = cell.HR
	}
	return used, ratios
}

func wantSameRatio(b *testing.B, policy string, ours, theirs float64) {
	b.Helper()
	if slices.Contains(readAlike, policy) && math.Abs(ours-theirs) > peerTolerance {
		b.Errorf("%s: our hit ratio is %.4f, and the peer's %.4f", policy, ours, theirs)
	}
}

func BenchmarkGrid(b *testing.B) {
	path := workload(b, "oracle", standardRequests)
	for _, grid := range []struct {
		name          string
		policies      []string
		speed, memory float64
	}{
		{"lru, fifo, lfu-in-cache", []string{"lru", "fifo", "lfu-in-cache"}, 3, 0},
		{"standard grid", standardPolicies, 5, 0.25},
	} {
		ours, ourRatios := runGrid(b, path, grid.policies)
		if !hasPeer() {
			note(grid.name+": seconds", ours.seconds, ours.String()+"; set CACHESIM to compare")
			continue
		}
		theirs, theirRatios := runPeer(b, path, grid.policies, standardSizes)
		for i, ratio := range ourRatios {
			wantSameRatio(b, grid.policies[i/len(standardSizes)], ratio, theirRatios[i])
		}
		detail := fmt.Sprintf("ours %s; peer %s", ours, theirs)
		atLeast(grid.name+": times as fast as the peer", theirs.seconds/ours.seconds, grid.speed, detail)
		if grid.memory > 0 {
			atMost(grid.name+": share of the peer's memory", ours.megabytes/theirs.megabytes, grid.memory, "")
		}
	}
}

func BenchmarkSmallLog(b *testing.B) {
	path := testlogs.Path(b, "epa-1995.log.gz")
	atMost("run on the EPA log, default grid: seconds", measure(b, harness.Cachegrid(b), "run", path).seconds, 1, "")
}

func BenchmarkLongTrace(b *testing.B) {
	short, _ := runGrid(b, workload(b, "oracle", standardRequests), standardPolicies)
	long, _ := runGrid(b, workload(b, "oracle", 10*standardRequests), standardPolicies)
	atMost("10 times the workload: growth of time per request", long.seconds/10/short.seconds, 1.5, fmt.Sprintf("%s, against %s", long, short))
	note("10 times the workload: ns a request and core, all told", long.seconds*2e9/(10*standardRequests)/float64(len(standardPolicies)*len(standardSizes)), "")
}
