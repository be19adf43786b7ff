package sim

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/cachegrid/cachegrid/internal/engine/flat"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

// Sample says what estimates rest on.
type Sample struct {
	// Requests were replayed, warm-up included, and are for so many Objects.
	Requests, Objects int64
	// Warnings are sentences on figures that are worth less than estimates usually are.
	Warnings []string
}

func prepareEstimate(ctx context.Context, t trace.Trace, cell Cell, whole *profile) (replay, error) {
	if len(cell.Children) > 0 || cell.EntropySpan != 0 || cell.HitsByGap {
		return replay{}, errors.New("sample: it cannot estimate a hierarchy, an average entropy or hits by gap")
	}
	if err := CheckSample(cell.Sample, cell.Capacity, t.Info()); err != nil {
		return replay{}, fmt.Errorf("sample: %w", err)
	}
	sampled, err := sampleOf(ctx, t, cell, whole)
	if err != nil {
		return replay{}, err
	}
	e := &estimator{sampledTrace: sampled, cell: cell, scaled: sampled.scale(cell.Capacity, t.Info())}
	e.newcomers = newNewcomers(sampled.objects, cachedObjects(cell.Sample, cell.Capacity, t.Info()))
	cell.Capacity = e.scaled
	shape, err := newTree(sampled, cell)
	return replay{input: e, edges: sampled.edges, tree: shape, meter: e}, err
}

// scale returns the sample's share of a capacity. One that holds all of the trace holds all of the sample.
func (s *sample) scale(capacity int64, whole trace.Info) int64 {
	scaled := int64(math.Round(float64(capacity) * ratio(int64(s.objects), int64(whole.Objects))))
	if capacity >= whole.Footprint {
		return max(scaled, s.info.Footprint)
	}
	return scaled
}

// estimator is the meter of a sample. It weighs its hits up to the whole trace's.
type estimator struct {
	sampledTrace
	cell   Cell
	scaled int64 // the cell's capacity, for the sample
	// strata are those of the requests that are scanned and not yet observed.
	strata []stratum
	reused int64 // measured requests that an infinite cache hits
	total  hitShare
	// inWindow and soFar are by octave of gap.
	inWindow, soFar [gapOctaves]hitShare
	newcomers       *newcomers
}

// hitShare is the weighted volume of the requests that an infinite cache hits, and of those that did.
type hitShare struct{ reused, hit weights }

// of returns the same share of a ceiling.
func (h hitShare) of(ceiling Volume) Volume {
	part := func(hit, reused float64, whole int64) int64 {
		switch hit {
		case 0:
			return 0
		case reused:
			return whole
		}
		return int64(math.Round(hit / reused * float64(whole)))
	}
	return Volume{
		Requests: part(h.hit.requests, h.reused.requests, ceiling.Requests),
		Bytes:    part(h.hit.bytes, h.reused.bytes, ceiling.Bytes),
		Delay:    part(h.hit.delay, h.reused.delay, ceiling.Delay),
	}
}

// Scan is the reading that the estimator observes.
func (e *estimator) Scan(ctx context.Context, columns trace.Columns, visit func(*trace.Batch) error) error {
	return e.scan(ctx, columns, func(batch *trace.Batch, strata []stratum) error {
		e.strata = strata
		return visit(batch)
	})
}

func (e *estimator) columns() trace.Columns { return 0 }

func (e *estimator) observe(caches *router, batch *trace.Batch, measured bool) {
	hits := caches.hits
	byteHits, delayHits := caches.root().hitsByMetric()
	for i, s := range e.strata[:batch.Len()] {
		var weight weights // none in the warm-up
		if measured {
			weight = e.weights[s]
			e.reused += flat.OneIf(s != stratum{})
		}
		e.newcomers.observe(batch.Objects[i], s, hits[i], weight.requests)
		size, delay := batch.Sizes[i], batch.Delays[i]
		reused := weight.of(Volume{Requests: 1, Bytes: size, Delay: delay})
		hit := weight.of(Volume{Requests: flat.OneIf(hits[i]), Bytes: size * flat.OneIf(byteHits[i]), Delay: delay * flat.OneIf(delayHits[i])})
		for _, share := range [...]*hitShare{&e.inWindow[s.gapOctave()], &e.soFar[s.gapOctave()], &e.total} {
			share.reused, share.hit = share.reused.plus(reused), share.hit.plus(hit)
		}
	}
	e.strata = e.strata[batch.Len():]
}

func (e *estimator) closeWindow(_ *router, window *Window) {
	for octave, ceiling := range e.ceilings[window.Index] {
		window.Hit.add(e.shareAt(octave).of(ceiling))
	}
	window.Estimated, e.inWindow = true, [gapOctaves]hitShare{}
}

func (e *estimator) finish(result *Result) {
	result.Hit, result.Estimated = e.total.of(result.Ceiling), true
	result.Sample = Sample{Requests: e.requests, Objects: int64(e.objects), Warnings: e.warnings(*result)}
}

// shareAt returns the share of the open window's requests at a gap that hit. Where the
// sample has none there, it goes by all windows so far, and then by the nearest gap.
func (e *estimator) shareAt(octave int) hitShare {
	if share := e.inWindow[octave]; share.reused.requests > 0 {
		return share
	}
	for apart := range gapOctaves {
		for _, near := range [...]int{octave - apart, octave + apart} {
			if near >= 0 && near < gapOctaves && e.soFar[near].reused.requests > 0 {
				return e.soFar[near]
			}
		}
	}
	return hitShare{}
}
