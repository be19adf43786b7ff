package sim

import (
	"context"
	"fmt"
	"math"
	"unsafe"

	"github.com/cachegrid/cachegrid/internal/engine/derived"
	"github.com/cachegrid/cachegrid/internal/engine/flat"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

// profile is the part of every result that no policy changes: where the
// windows lie, what they request, and the ceiling. The cells of a grid share it.
type profile struct {
	total   Result
	windows []Window
	edges   edges
}

func (p *profile) Bytes() int64 { return int64(cap(p.windows)) * int64(unsafe.Sizeof(Window{})) }

func profileOf(ctx context.Context, t trace.Trace, schedule Schedule) (*profile, error) {
	info := t.Info()
	resolved, err := schedule.resolve(info)
	if err != nil {
		return nil, err
	}
	return derived.Get(ctx, t, fmt.Sprint("profile", resolved), func() (*profile, error) {
		p := &profiler{
			resolvedSchedule: resolved,
			entropy:          newEntropyMeter(info.Objects),
			latestSizes:      flat.Make[int64](info.Objects),
			clock:            info.FirstTime,
			nextRequest:      math.MaxInt64,
			nextTime:         math.MaxInt64,
		}
		if resolved.warmup.microseconds > 0 {
			p.nextTime = info.FirstTime + resolved.warmup.microseconds
		} else {
			p.nextRequest = resolved.warmup.requests
		}
		if err := t.Scan(ctx, trace.Times|trace.Modelled, p.observe); err != nil {
			return nil, err
		}
		return p.finish(), nil
	})
}

type profiler struct {
	resolvedSchedule
	profile
	entropy     *entropyMeter
	latestSizes []int64 // by object: the infinite cache
	position    int64
	clock       int64 // the latest time so far, as logged times may step back
	// The next window opens at whichever of these comes first.
	nextRequest, nextTime int64
}

func (p *profiler) observe(batch *trace.Batch) error {
	from := 0
	for i, logged := range batch.Times {
		p.clock = max(p.clock, logged)
		if position := p.position + int64(i); position == p.nextRequest || p.clock >= p.nextTime {
			p.count(batch.Slice(from, i))
			p.openWindow(position)
			from = i
		}
	}
	p.count(batch.Slice(from, batch.Len()))
	p.position += int64(batch.Len())
	return nil
}

// count takes in requests that all lie in the open window, or in the warm-up.
func (p *profiler) count(run trace.Batch) {
	requested, ceiling, modelled := Volume{Requests: int64(run.Len())}, Volume{}, int64(0)
	flat.Touch(p.latestSizes, run.Objects)
	for i, object := range run.Objects {
		size, delay := run.Sizes[i], run.Delays[i]
		hit := flat.OneIf(p.latestSizes[object] == size)
		p.latestSizes[object] = size
		requested.add(Volume{Bytes: size, Delay: delay})
		ceiling.add(Volume{Requests: hit, Bytes: hit * size, Delay: hit * delay})
		modelled += flat.OneIf(run.Modelled[i])
	}
	if len(p.windows) == 0 {
		return
	}
	p.windows[len(p.windows)-1].Requested.add(requested)
	p.total.Requested.add(requested)
	p.total.Ceiling.add(ceiling)
	p.total.ModelledDelays += modelled
	p.entropy.add(run.Objects)
}

func (p *profiler) openWindow(position int64) {
	p.closeWindow()
	window := Window{Index: len(p.windows), FirstRequest: position, StartTime: p.clock}
	p.nextRequest, p.nextTime = math.MaxInt64, math.MaxInt64
	if width := p.window.microseconds; width > 0 {
		// Spans with no request make no window, but the others stay in step.
		if window.Index > 0 {
			window.StartTime -= (p.clock - p.windows[0].StartTime) % width
		}
		p.nextTime = window.StartTime + width
	} else if p.window.requests < math.MaxInt64-position {
		p.nextRequest = position + p.window.requests
	}
	p.windows = append(p.windows, window)
}

func (p *profiler) closeWindow() {
	if len(p.windows) > 0 {
		p.windows[len(p.windows)-1].In = p.entropy.closeWindow()
	}
}

func (p *profiler) finish() *profile {
	p.closeWindow()
	p.total.In = p.entropy.ofAllWindows()
	p.total.Warmup = p.position - p.total.Requested.Requests
	p.total.Windows = len(p.windows)
	p.edges.warmup = p.total.Warmup
	for _, window := range p.windows {
		p.edges.windows = append(p.edges.windows, window.FirstRequest+window.Requested.Requests)
	}
	return new(p.profile) // a copy, so that the profiler's arrays can be freed
}
