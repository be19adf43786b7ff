package sim

import (
	"context"
	"fmt"

	"github.com/cachegrid/cachegrid/pkg/trace"
)

// edges say where a trace's warm-up and each of its windows end, in requests
// from its start. A window of a sample may be empty.
type edges struct {
	warmup  int64
	windows []int64
}

// walk scans t in runs that cross no edge, and calls endWindow after each window's last.
func (e edges) walk(ctx context.Context, t trace.Trace, columns trace.Columns,
	serve func(run *trace.Batch, measured bool), endWindow func(index int) error,
) error {
	var run trace.Batch
	position, ended := int64(0), 0
	endWindows := func() error {
		for ; ended < len(e.windows) && e.windows[ended] == position; ended++ {
			if err := endWindow(ended); err != nil {
				return err
			}
		}
		return nil
	}
	if err := endWindows(); err != nil {
		return err
	}
	err := t.Scan(ctx, columns, func(batch *trace.Batch) error {
		for from := 0; from < batch.Len(); from += run.Len() {
			if ended == len(e.windows) {
				return fmt.Errorf("the trace grew past its %d requests between two readings", position)
			}
			edge, measured := e.warmup, position >= e.warmup
			if measured {
				edge = e.windows[ended]
			}
			run = batch.Slice(from, from+int(min(int64(batch.Len()-from), edge-position)))
			serve(&run, measured)
			position += int64(run.Len())
			if err := endWindows(); err != nil {
				return err
			}
		}
		return nil
	})
	if err == nil && ended < len(e.windows) {
		return fmt.Errorf("the trace shrank to %d requests between two readings", position)
	}
	return err
}
