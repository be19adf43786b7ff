package memory

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
)

// LimitHeap makes the collector keep this process within a budget, and keep little garbage,
// unless GOMEMLIMIT and GOGC say otherwise. By itself it lets garbage grow as large as what is live.
func LimitHeap(budget int64) {
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(budget)
	}
	if os.Getenv("GOGC") == "" {
		pacing.Do(pace)
	}
}

var pacing sync.Once

// pace runs after every collection. Most of the heap is shards and tables, which have
// no pointers and cost the collector nothing, so they need not earn room for garbage.
func pace() {
	samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/heap:bytes"}}
	metrics.Read(samples)
	debug.SetGCPercent(garbagePercent(samples[0].Value.Uint64(), samples[1].Value.Uint64()))
	runtime.AddCleanup(new([32]byte), func(struct{}) { pace() }, struct{}{}) // a smaller one may share a block, and never go
}

func garbagePercent(live, withPointers uint64) int {
	const leastGarbage, leastPercent = 32 << 20, 10
	return int(min(max(100*max(leastGarbage, withPointers)/max(live, 1), leastPercent), 100))
}
