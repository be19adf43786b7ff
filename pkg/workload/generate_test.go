package workload_test

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/cachegrid/cachegrid/pkg/trace"
	"github.com/cachegrid/cachegrid/pkg/workload"
)

func TestGeneratedInfoIsThatOfItsRequests(t *testing.T) {
	made := generate(t, func(p *workload.Parameters) { p.Drift = 0.01 })
	all := collect(t, made)
	if want := must(trace.FromBatch(all)).Info(); made.Info() != want {
		t.Errorf("info is %+v, want %+v", made.Info(), want)
	}
	if !reflect.DeepEqual(all, collect(t, made)) {
		t.Error("a second scan differs from the first")
	}
}

// People share a seed in place of a trace, so its requests must never change.
func TestSeedFixesEveryBit(t *testing.T) {
	checksum := func(seed uint64) uint32 {
		all := collect(t, generate(t, func(p *workload.Parameters) { p.Seed, p.Drift = seed, 0.01 }))
		return crc32.ChecksumIEEE(fmt.Append(nil, all.Objects, all.Sizes, all.Delays, all.Times))
	}
	const want = 0x7007014e
	if got := checksum(1); got != want || checksum(2) == want {
		t.Errorf("seed 1 has checksum %#x, want %#x, and another for seed 2", got, want)
	}
}

func TestSizesDoNotAlterTheRequests(t *testing.T) {
	sized := collect(t, generate(t, func(*workload.Parameters) {}))
	equal := generate(t, func(p *workload.Parameters) { p.EqualSizes = true })
	if !slices.Equal(sized.Objects, collect(t, equal).Objects) {
		t.Error("the objects differ")
	}
	if info := equal.Info(); info.HasSizes || info.Bytes != info.Requests {
		t.Errorf("equal sizes give %+v", info)
	}
	slices.Sort(sized.Sizes)
	near(t, "the median size", float64(sized.Sizes[sized.Len()/2]), 4096, 400)
}

func TestPopularityIsZipf(t *testing.T) {
	counts := make([]float64, 4)
	for _, object := range collect(t, generate(t, func(p *workload.Parameters) { p.Objects, p.Zipf, p.Beta = 4, 1, 1 })).Objects {
		counts[object]++
	}
	slices.Sort(counts)
	for i, want := range []float64{3. / 25, 4. / 25, 6. / 25, 12. / 25} {
		near(t, "a share of requests", counts[i]/50_000, want, 0.007)
	}
}

func TestDriftMovesPopularity(t *testing.T) {
	// The share of the last requests that go to the favourite of the first.
	lateShare := func(drift float64) float64 {
		objects := collect(t, generate(t, func(p *workload.Parameters) { p.Objects, p.Zipf, p.Drift = 1000, 2, drift })).Objects
		counts := make([]int, 1000)
		for _, object := range objects[:1000] {
			counts[object]++
		}
		favourite := uint32(slices.Index(counts, slices.Max(counts)))
		return float64(len(slices.DeleteFunc(objects[40_000:], func(o uint32) bool { return o != favourite }))) / 10_000
	}
	near(t, "the share without drift", lateShare(0), 6/(math.Pi*math.Pi), 0.03)
	near(t, "the share with drift", lateShare(0.1), 0, 0.03)
}

func TestBadParametersAreNamed(t *testing.T) {
	for want, change := range map[string]func(*workload.Parameters){
		"requests: 0 is not from 1 to 100000000000":                                            func(p *workload.Parameters) { p.Requests = 0 },
		"objects: -1 is not from 1 to 100000000":                                               func(p *workload.Parameters) { p.Objects = -1 },
		"zipf: NaN is not from 0 to 10":                                                        func(p *workload.Parameters) { p.Zipf = math.NaN() },
		"alpha_zipf: -1 is not from 0 to 10":                                                   func(p *workload.Parameters) { p.AlphaZipf = -1 },
		"beta: 1.5 is not from 0 to 1":                                                         func(p *workload.Parameters) { p.Beta = 1.5 },
		"drift: 2 is not from 0 to 1":                                                          func(p *workload.Parameters) { p.Drift = 2 },
		"ttl: -1s is not a positive, whole number of seconds":                                  func(p *workload.Parameters) { p.TTL = -time.Second },
		"ttl: the shortest, 0s, is not from 1s to the longest, 1s":                             func(p *workload.Parameters) { p.LongestTTL = time.Second },
		"deletes: 0.5 and writes 0.5 add up to more than 0.99":                                 func(p *workload.Parameters) { p.Writes, p.Deletes = 0.5, 0.5 },
		"ranges: an object of size 1 has no parts, so sizes cannot be equal":                   func(p *workload.Parameters) { p.Ranges, p.EqualSizes = 0.5, true },
		"neighbour_share: 0.5 and beta 0.75 add up to more than 1":                             func(p *workload.Parameters) { p.NeighbourShare = 0.5 },
		"neighbours: 1 is not at least 1 and fewer than the 1 objects":                         func(p *workload.Parameters) { p.NeighbourShare, p.Objects = 0.1, 1 },
		"beta: 0 would make every request a repeat; it must be above 0":                        func(p *workload.Parameters) { p.Beta = 0 },
		"history: 0 allows no repeats, but beta 0.75 asks for some; give a history, or beta 1": func(p *workload.Parameters) { p.History = 0 },
	} {
		p := workload.DefaultParameters()
		change(&p)
		_, err := workload.Generate(t.Context(), p)
		if _, ok := errors.AsType[*trace.OptionError](err); !ok || err.Error() != want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestGenerateStopsWithItsContext(t *testing.T) {
	made := generate(t, func(*workload.Parameters) {})
	ctx, cancel := context.WithCancel(t.Context())
	err := made.Scan(ctx, 0, func(*trace.Batch) error {
		cancel()
		return nil
	})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
