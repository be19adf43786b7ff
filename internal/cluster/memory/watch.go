package memory

import (
	"context"
	"fmt"
	"os"
	"time"

	"github.com/dustin/go-humanize"
)

// watchInterval is the time in which a process can touch about 50 MB.
const watchInterval = 10 * time.Millisecond

// Watch calls stop, with ErrNoRoom, shortly before the system would kill the process for its size. It returns then,
// or when ctx ends. It is for work whose bound is too high to admit it, but may not be reached.
func Watch(ctx context.Context, stop context.CancelCauseFunc) {
	limit, ticker := available(), time.NewTicker(watchInterval)
	defer ticker.Stop()
	for resident() < limit/10*9 {
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
	}
	stop(fmt.Errorf("%w: it needs more than the worker's %s", ErrNoRoom, humanize.IBytes(uint64(limit))))
}

// resident is 0 except on Linux. The heap's size will not do: it counts arrays that were never touched.
func resident() int64 {
	var size, pages, filePages int64
	text, _ := os.ReadFile("/proc/self/statm")
	_, _ = fmt.Sscan(string(text), &size, &pages, &filePages)
	return (pages - filePages) * int64(os.Getpagesize())
}
