package sim

import (
	"context"
	"fmt"

	"github.com/cachegrid/cachegrid/internal/engine/flat"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

// edges say where a trace's warm-up and each of its windows end, in requests
// from its start. A window of a sample may be empty.
type edges struct {
	warmup  int64
	windows []int64
}

// wholeOf returns the edges of one window that follows a warm-up.
func wholeOf(t trace.Trace, warmup int64) edges { return edges{warmup, []int64{t.Info().Requests}} }

// walk scans t in runs that cross no edge, and calls endWindow, unless that is
// nil, after each window's last request. Writes after the last window are left out.
func (e edges) walk(ctx context.Context, t trace.Trace, columns trace.Columns,
	serve func(run *trace.Batch, measured bool) error, endWindow func(index int) error,
) error {
	var run trace.Batch
	position, ended := int64(0), 0
	endWindows := func() error {
		for ; ended < len(e.windows) && e.windows[ended] == position; ended++ {
			if endWindow == nil {
				continue
			}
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
				if _, requests := rowsWithin(batch, from, 1); requests == 0 {
					return nil
				}
				return fmt.Errorf("the trace grew past its %d requests between two readings", position)
			}
			edge, measured := e.warmup, position >= e.warmup
			if measured {
				edge = e.windows[ended]
			}
			rows, requests := rowsWithin(batch, from, edge-position)
			run = batch.Slice(from, from+rows)
			if err := serve(&run, measured); err != nil {
				return err
			}
			position += requests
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

// rowsWithin counts a batch's rows from one on, up to its end or that of so many requests.
func rowsWithin(batch *trace.Batch, from int, most int64) (rows int, requests int64) {
	if len(batch.Operations) == 0 {
		requests = min(int64(batch.Len()-from), most)
		return int(requests), requests
	}
	for ; from+rows < batch.Len() && requests < most; rows++ {
		requests += flat.OneIf(batch.Operations[from+rows].IsRequest())
	}
	return rows, requests
}
