// Package derived computes once what many cells need from one trace, such as
// its input entropy or each request's next use.
package derived

import (
	"context"

	"github.com/cachegrid/cachegrid/pkg/trace"
)

// Value is something computed from a trace. Cells share it, and must not change it.
type Value interface {
	// Bytes is roughly the memory that the value holds.
	Bytes() int64
}

// Keeper is a trace that remembers what was derived from it.
type Keeper interface {
	// Keep returns the value under key, and calls compute only if it has none.
	Keep(ctx context.Context, key string, compute func() (Value, error)) (Value, error)
}

// Get returns compute's result, reusing an earlier one if t is a Keeper. The
// key must tell apart everything but the trace that the result depends on.
func Get[V Value](ctx context.Context, t trace.Trace, key string, compute func() (V, error)) (V, error) {
	keeper, ok := t.(Keeper)
	if !ok {
		return compute()
	}
	value, err := keeper.Keep(ctx, key, func() (Value, error) { return compute() })
	typed, _ := value.(V)
	return typed, err
}
