package bench_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"os"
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
	return runWith(b, harness.Cachegrid(b), path, policies, "--size", commaList(standardSizes))
}

func runWith(b *testing.B, program, path string, policies []string, flags ...string) (usage, []float64) {
	b.Helper()
	used := measure(b, program, append([]string{"run", inMemory(b, path), "--slots", "2", "--output", "json", "--policy", strings.Join(policies, ",")}, flags...)...)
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
		{"standard grid", standardPolicies, 12, 0.1},
	} {
		ours, ourRatios := runGrid(b, path, grid.policies)
		if !hasPeer() {
			note(grid.name+": seconds", ours.seconds, ours.String()+"; set CACHESIM to compare")
			continue
		}
		// The machine's speed drifts within the peer's run, so ours are on both sides of it.
		again := func() usage { used, _ := runGrid(b, path, grid.policies); return used }
		second := again()
		theirs, theirRatios := runPeer(b, path, grid.policies, standardSizes)
		all := []usage{ours, second, again(), again(), again()}
		slices.SortFunc(all, func(a, b usage) int { return cmp.Compare(a.seconds, b.seconds) })
		ours = all[len(all)/2]
		for i, ratio := range ourRatios {
			wantSameRatio(b, grid.policies[i/len(standardSizes)], ratio, theirRatios[i])
		}
		detail := fmt.Sprintf("ours %s, the median of %.1f to %.1f s; peer %s", ours, all[0].seconds, all[len(all)-1].seconds, theirs)
		atLeast(grid.name+": times as fast as the peer", theirs.seconds/ours.seconds, grid.speed, detail)
		if grid.memory > 0 {
			atMost(grid.name+": share of the peer's memory", ours.megabytes/theirs.megabytes, grid.memory, "")
		}
	}
}

// CACHEGRID_FIRST_RELEASE names the program of commit ecac0bd. Two policies have been corrected since, and are given the parameters that it had.
func BenchmarkDefaultGrid(b *testing.B) {
	path, sizes := workload(b, "oracle", standardRequests), []string{"--size", "0.1%,1%,5%,10%,25%"}
	then := []string{"lru", "fifo", "lfu", "sieve", "s3-fifo", "arc", "w-tinylfu", "gd-sf", "part", "gamma-lru"}
	now := slices.Clone(then)
	now[4], now[6] = "s3-fifo:large=store", "w-tinylfu:variant=plain"
	reporting, _ := runWith(b, harness.Cachegrid(b), path, now, append(sizes, "--report", "report.html")...)
	ours, ourRatios := runWith(b, harness.Cachegrid(b), path, now, sizes...)
	atMost("first release's default grid: growth with a report", reporting.seconds/ours.seconds, 1.1, fmt.Sprintf("%s, against %s", reporting, ours))
	first := os.Getenv("CACHEGRID_FIRST_RELEASE")
	if first == "" {
		b.Skip("CACHEGRID_FIRST_RELEASE is not set")
	}
	theirs, theirRatios := runWith(b, first, path, then, sizes...)
	if !slices.Equal(ourRatios, theirRatios) {
		b.Errorf("the hit ratios are %v, and were %v", ourRatios, theirRatios)
	}
	atLeast("first release's default grid: times as fast as then", theirs.seconds/ours.seconds, 2, fmt.Sprintf("now %s; then %s", ours, theirs))
}

func BenchmarkCurve(b *testing.B) {
	note("mrc at its 41 sizes: seconds", measure(b, harness.Cachegrid(b), "mrc", inMemory(b, workload(b, "oracle", standardRequests))).seconds, "")
}

func BenchmarkSmallLog(b *testing.B) {
	path := testlogs.Path(b, "epa-1995.log.gz")
	atMost("run on the EPA log, default grid: seconds", measure(b, harness.Cachegrid(b), "run", path).seconds, 1, "")
}

func BenchmarkLongTrace(b *testing.B) {
	short, _ := runGrid(b, workload(b, "oracle", standardRequests), standardPolicies)
	long, _ := runGrid(b, workload(b, "oracle", 10*standardRequests), standardPolicies)
	atMost("10 times the workload: times as long", long.seconds/short.seconds, 12, fmt.Sprintf("%s, against %s", long, short))
	note("10 times the workload: ns a request and core, all told", long.seconds*2e9/(10*standardRequests)/float64(len(standardPolicies)*len(standardSizes)), "")
}
