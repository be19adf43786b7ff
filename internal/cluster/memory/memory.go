// Package memory says how much memory a worker has, and how much a cell may take.
package memory

import (
	"os"
	"runtime/debug"
	"strings"

	"github.com/KimMachineGun/automemlimit/memlimit"

	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
	"github.com/cachegrid/cachegrid/pkg/policy"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

// DefaultBudget is four fifths of the cgroup's limit or of the machine's memory, whichever is less.
func DefaultBudget() int64 {
	const assumed = 4 << 30 // where the system will not say
	total, err := memlimit.FromSystem()
	if err != nil {
		total = assumed
	}
	if limit, err := memlimit.FromCgroup(); err == nil {
		total = min(total, limit)
	}
	return int64(total / 5 * 4)
}

// LimitHeap makes the collector keep this process within a budget, unless
// GOMEMLIMIT says otherwise. By itself it lets garbage grow as large as what is live.
func LimitHeap(budget int64) {
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(budget)
	}
}

// These bound all that a replay allocates, with every object cached at once. A
// policy that prefers small objects comes near that in a cache of any size.
const (
	// fixedBytes is for shards in flight, windows and tables of fixed size.
	fixedBytes = 32 << 20
	// Policies that keep objects in lists take less than those that rank them.
	listBytesPerObject = 128
	rankBytesPerObject = 448
	lncBytesPerObject  = 640
	// offlineBytesPerRequest is the gap to each request's next use.
	offlineBytesPerRequest = 4
	bytesPerHost           = 64
	bytesPerSpanRequest    = 16
)

var listPolicies = map[string]bool{
	"2q": true, "arc": true, "clock": true, "fifo": true, "gamma-lru": true, "gamma-s-lru": true, "infinite": true,
	"lirs": true, "lru": true, "lru-threshold": true, "part": true, "pfoo-l": true, "pos-k": true, "random": true,
	"s3-fifo": true, "segmented-lru": true, "sieve": true, "w-tinylfu": true,
}

// OfCell bounds the memory that a cell's replay takes.
func OfCell(cell *cachegridv1.Cell, info trace.Info) int64 {
	specs := []string{cell.GetResolvedPolicy()}
	if len(cell.GetNodes()) > 0 {
		specs = nil
		for _, node := range cell.GetNodes() {
			specs = append(specs, node.GetResolvedPolicy())
		}
	}
	total, info := ofOptions(cell, info)
	total += fixedBytes
	for _, spec := range specs {
		total += ofCache(spec, info) + bytesPerSpanRequest*cell.GetEntropySpan()
	}
	return total
}

var kinds = func() map[string]policy.Kind {
	byName := map[string]policy.Kind{}
	for _, description := range policy.All() {
		byName[description.Name] = description.Kind
	}
	return byName
}()

// ofCache goes by the costliest policy that a spec names, since one may hold others.
func ofCache(spec string, info trace.Info) int64 {
	perObject, perRequest := int64(listBytesPerObject), int64(0)
	for _, word := range strings.FieldsFunc(spec, func(r rune) bool { return strings.ContainsRune(":=/()", r) }) {
		kind, isPolicy := kinds[word]
		if isPolicy && !listPolicies[word] {
			perObject = max(perObject, rankBytesPerObject)
		}
		if word == "lnc-r-w3" {
			perObject = lncBytesPerObject
		}
		if isPolicy && kind != policy.Online && word != "infinite" {
			perRequest = offlineBytesPerRequest
		}
	}
	// Partitions share the cached objects out, but each has its own index of all of them.
	morePartitions := int64(strings.Count(spec, "/") + strings.Count(spec, "inner="))
	perObject += morePartitions * perObject / 2
	return perObject*int64(info.Objects) + perRequest*info.Requests + bytesPerHost*int64(info.Hosts)
}
