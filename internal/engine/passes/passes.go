// Package passes counts how far the scans of a trace have come.
//
// A counter travels in the context, so that it is no part of the public API.
package passes

import (
	"context"
	"sync"

	"github.com/cachegrid/cachegrid/pkg/trace"
)

// Position is a place in a series of scans.
type Position struct {
	// Pass counts from 1, and is 0 before the first scan.
	Pass           int
	Done, Requests int64
}

// Counter follows one scan at a time, and may be read meanwhile.
type Counter struct {
	mutex    sync.Mutex
	position Position
}

// Position says how far the latest scan is.
func (c *Counter) Position() Position {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	return c.position
}

func (c *Counter) set(position Position) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.position = position
}

type contextKey struct{}

// NewContext returns a context under which the scans of a Counted trace move counter.
func NewContext(ctx context.Context, counter *Counter) context.Context {
	return context.WithValue(ctx, contextKey{}, counter)
}

// Counted is a trace whose scans move their context's counter, if it has one.
type Counted struct{ trace.Trace }

// Scan implements trace.Trace.
func (t Counted) Scan(ctx context.Context, columns trace.Columns, visit func(*trace.Batch) error) error {
	counter, ok := ctx.Value(contextKey{}).(*Counter)
	if !ok {
		return t.Trace.Scan(ctx, columns, visit)
	}
	position := Position{Pass: counter.Position().Pass + 1, Requests: t.Info().Requests}
	counter.set(position)
	return t.Trace.Scan(ctx, columns, func(batch *trace.Batch) error {
		position.Done += int64(batch.Len())
		counter.set(position)
		return visit(batch)
	})
}
