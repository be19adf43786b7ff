package trace

import (
	"cmp"
	"context"
	"errors"
)

// rawBatches in flight let the id assigner and the resolver each run on while the other stumbles.
const rawBatches = 4

// rawBatch is requests that have their ids, but still their logged sizes and delays.
type rawBatch struct {
	// requests has room for scanLength, of which filled are there.
	requests Batch
	rules    []sizeRule
	filled   int
	// ids is the number of objects so far.
	ids int
	// abandoned requests follow a failure. They count in the summary, and are not emitted.
	abandoned bool
}

func newRawBatch() *rawBatch {
	const n = scanLength
	return &rawBatch{rules: make([]sizeRule, n), requests: Batch{
		Objects: make([]uint32, n), Sizes: make([]int64, n), Delays: make([]int64, n), Modelled: make([]bool, n),
		Times: make([]int64, n), Clients: make([]uint32, n), Hosts: make([]uint32, n), Sources: make([]uint32, n),
	}}
}

// resolver gives requests their sizes and delays, and emits them. Like the
// idAssigner it must see them in order, so each of the two has a goroutine.
type resolver struct {
	*reader
	history history
	emit    func(*Batch) error
	// first are the requests that a probe wants.
	first Batch
}

// run reads the sources through a, and returns when both have stopped.
func (r *resolver) run(ctx context.Context, sources []Source, a *idAssigner) error {
	ctx, r.stop = context.WithCancel(ctx)
	defer func() {
		// Only if emit panicked is the id assigner still running, with files open.
		r.stop()
		for raw := range a.full {
			a.spare <- raw
		}
	}()
	var readErr, resolveErr error
	go func() {
		defer close(a.full)
		defer r.catchPanic()
		if readErr = r.merge(ctx, sources, a); errors.Is(readErr, errLimitReached) {
			readErr = nil
		}
		a.abandoned = readErr != nil
		readErr = cmp.Or(readErr, a.send())
	}()
	for raw := range a.full {
		raw.abandoned = raw.abandoned || resolveErr != nil
		if resolveErr = cmp.Or(resolveErr, r.resolve(raw)); resolveErr != nil {
			r.stop()
		}
		a.spare <- raw
	}
	if caught := r.panicked.Load(); caught != nil {
		panic(*caught)
	}
	r.fillProbe()
	return cmp.Or(resolveErr, readErr)
}

func (r *resolver) resolve(raw *rawBatch) error {
	batch := raw.requests.Slice(0, raw.filled)
	if !r.hasSizes {
		for i := range batch.Sizes {
			batch.Sizes[i] = 1
		}
	}
	if err := r.history.resolve(&batch, raw.rules, raw.ids); err != nil {
		return err
	}
	if probe := r.report.probe; probe != nil && r.first.Len() < probe.Want {
		r.first.Append(&batch)
	}
	if raw.abandoned {
		return nil
	}
	return r.emit(&batch)
}

// fillProbe adds the figures to the names that the id assigner gave.
func (r *resolver) fillProbe() {
	if probe, first := r.report.probe, &r.first; probe != nil {
		for i := range min(first.Len(), len(probe.Requests)) {
			r := &probe.Requests[i]
			r.Object, r.Size, r.Time, r.Delay, r.Modelled = first.Objects[i], first.Sizes[i], first.Times[i], first.Delays[i], first.Modelled[i]
		}
	}
}
