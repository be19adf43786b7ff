package memory

import (
	"github.com/cachegrid/cachegrid/internal/logs/tracefile"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

// OfExport bounds the memory of tracefile.Prepare, and of writing its file.
func OfExport(info trace.Info, format tracefile.Format) int64 {
	const bytesPerObject, bytesPerNextUse = 8, 4
	total := fixedBytes + bytesPerObject*int64(info.Objects)
	if format == tracefile.Oracle {
		total += bytesPerNextUse * info.Requests
	}
	return total
}
