package trace

import (
	"slices"

	"github.com/cachegrid/cachegrid/internal/engine/flat"
	"github.com/cachegrid/cachegrid/internal/logs/logformat"
)

// objectSizes are 0 until the object's first request.
type objectSizes struct{ known, largest int64 }

// history is what earlier requests have shown of each object, and their totals.
type history struct {
	model DelayModel
	sizes []objectSizes
	// delays hold each object's latest logged delay plus 1, or 0. Many traces never need them.
	delays []int64
	// drifts are the small changes of watched sizes.
	drifts int64

	requests, bytes, footprint, delay, modelled int64
	firstTime, lastTime                         int64
	sink                                        int64
}

// resolve turns the batch's logged sizes and delays into the requests' own.
func (h *history) resolve(batch *Batch, rules []sizeRule, objects int) error {
	h.sizes = flat.Grow(h.sizes, objects)
	if h.delays != nil || slices.Max(batch.Delays) != logformat.Unknown {
		h.delays = flat.Grow(h.delays, objects)
	}
	if h.requests == 0 {
		h.firstTime, h.lastTime = batch.Times[0], batch.Times[0]
	}
	h.lastTime = max(h.lastTime, slices.Max(batch.Times))
	for from := 0; from < batch.Len(); from += flat.TouchLength {
		part := batch.Slice(from, min(from+flat.TouchLength, batch.Len()))
		if h.resolveSizes(&part, rules[from:]); h.bytes > maxTotal {
			return &InputError{Reason: "the requests' sizes add up to more than the limit of 2^62 bytes"}
		}
		if !h.resolveDelays(&part) {
			return &InputError{Reason: "the requests' delays add up to more than the limit of 2^62 microseconds; check --delay-unit and the delay model"}
		}
	}
	h.requests += int64(batch.Len())
	return nil
}

func (h *history) resolveSizes(part *Batch, rules []sizeRule) {
	var touched, bytes, growth int64
	objects, sizes := h.sizes, part.Sizes
	for _, id := range part.Objects {
		touched += objects[id].known
	}
	for i, id := range part.Objects {
		object, size := &objects[id], sizes[i]
		if rules[i] != 0 && object.known != 0 && size != object.known {
			if change := max(size-object.known, object.known-size); change <= rules[i] {
				size = object.known
			} else if rules[i] == watched && change <= driftBytes {
				h.drifts++
			}
		}
		largest := max(object.largest, size)
		bytes, growth = bytes+size, growth+largest-object.largest
		*object, sizes[i] = objectSizes{known: size, largest: largest}, size
	}
	h.sink, h.bytes, h.footprint = touched, h.bytes+bytes, h.footprint+growth
}

func (h *history) resolveDelays(part *Batch) (withinLimit bool) {
	if h.delays != nil {
		flat.Touch(h.delays, part.Objects)
		for i, id := range part.Objects {
			if logged := part.Delays[i]; logged != logformat.Unknown {
				h.delays[id] = logged + 1
			}
			part.Delays[i] = h.delays[id] - 1
		}
	}
	model, total, modelled := h.model, h.delay, h.modelled
	for i, delay := range part.Delays {
		if part.Modelled[i] = delay == logformat.Unknown; part.Modelled[i] {
			delay = model.Delay(part.Sizes[i])
			part.Delays[i] = delay
			modelled++
		}
		if delay > maxTotal-total {
			return false
		}
		total += delay
	}
	h.delay, h.modelled = total, modelled
	return true
}
