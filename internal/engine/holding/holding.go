// Package holding lets whoever runs a cell reserve memory as its cache fills.
package holding

import "context"

// Reserve is told how many bytes a cache may take for what it holds, before it takes them. It may wait for them.
type Reserve func(bytes int64)

type key struct{}

// With returns a context in which caches call reserve.
func With(ctx context.Context, reserve Reserve) context.Context {
	return context.WithValue(ctx, key{}, reserve)
}

// Gauge tells a context's Reserve of one cache's growth. The zero value tells nobody.
type Gauge struct {
	reserve  Reserve
	reserved int64
}

// GaugeIn returns a gauge for a new cache.
func GaugeIn(ctx context.Context) Gauge {
	reserve, _ := ctx.Value(key{}).(Reserve)
	return Gauge{reserve: reserve}
}

// Need asks for a little more than it is told, so that it asks seldom.
func (g *Gauge) Need(bytes int64) {
	if g.reserve != nil && bytes > g.reserved {
		g.reserved = bytes + bytes/16
		g.reserve(g.reserved)
	}
}
