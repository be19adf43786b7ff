// Package logprobe collects examples of what trace.Read keeps and drops.
//
// A probe travels in the context because trace.Read is public, and a probe is not.
package logprobe

import "context"

// Probe is filled by the trace.Read whose context carries it. Look at it once Read has returned.
type Probe struct {
	// Want is the number of requests to collect.
	Want int
	// Requests are the first kept requests.
	Requests []Request
	// Dropped maps each trace.Drop's reason to the first line dropped for it.
	Dropped map[string]Line
	// Unused are the columns or fields that were given no role.
	Unused []string
}

// Request is a kept request, write or delete, with the names that the log gave. Names are printable UTF-8.
type Request struct {
	Key, Client, Host string
	Object            uint32
	// Size and Served are in bytes; Time, Delay and TTL are in microseconds.
	Size, Served, Time, Delay, TTL int64
	Modelled                       bool
	// Operation is empty for a plain read, and Cache where the log has no cache status.
	Operation, Cache string
}

// Line is the start of a line of a log, or a description of a binary record.
type Line struct {
	File string
	// Number counts from 1.
	Number int64
	Text   string
}

type contextKey struct{}

// NewContext returns a context that makes trace.Read fill probe.
func NewContext(ctx context.Context, probe *Probe) context.Context {
	return context.WithValue(ctx, contextKey{}, probe)
}

// FromContext returns the context's probe, or nil.
func FromContext(ctx context.Context) *Probe {
	probe, _ := ctx.Value(contextKey{}).(*Probe)
	return probe
}
