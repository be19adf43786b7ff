// Package memory says how much memory a service has and how much its work may take, and admits work by that.
package memory

import (
	"os"
	"runtime/debug"

	"github.com/KimMachineGun/automemlimit/memlimit"

	"github.com/cachegrid/cachegrid/internal/engine/rules"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
	"github.com/cachegrid/cachegrid/pkg/policy"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

// DefaultBudget is four fifths of the cgroup's limit or of the machine's memory, whichever is less.
func DefaultBudget() int64 { return available() / 5 * 4 }

func available() int64 {
	const assumed = 4 << 30 // where the system will not say
	total, err := memlimit.FromSystem()
	if err != nil {
		total = assumed
	}
	if limit, err := memlimit.FromCgroup(); err == nil {
		total = min(total, limit)
	}
	return int64(total)
}

// LimitHeap makes the collector keep this process within a budget, unless
// GOMEMLIMIT says otherwise. By itself it lets garbage grow as large as what is live.
func LimitHeap(budget int64) {
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(budget)
	}
}

const (
	// fixedBytes is for shards in flight, windows and tables of fixed size.
	fixedBytes          = 32 << 20
	bytesPerSpanRequest = 16
)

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
	// A node with no rules of its own may inherit its parent's expiry.
	total += fixedBytes + rules.BytesPerObject*int64(info.Objects)*int64(max(len(specs)-1, 0))
	for _, text := range specs {
		// A cell whose policy this build does not know fails before it allocates.
		if spec, err := policy.Parse(text); err == nil {
			total += spec.Memory(info) + bytesPerSpanRequest*cell.GetEntropySpan()
		}
	}
	return total
}
