package policy

import (
	"errors"

	"github.com/cachegrid/cachegrid/internal/engine/container"
	"github.com/cachegrid/cachegrid/internal/engine/flat"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

const irtSource = `Sediyono, "Regularly Expected Reference-Time as a Metric of Web Cache Replacement Policy"`

var (
	irtClock = choiceParam("clock",
		"What time is: the request's number, or the microseconds since the trace's first request. Both start at 1 and never step back.",
		"requests", "trace")
	irtMemory = choiceParam("history",
		"Which references count: those since admission, or all since the trace began.", "in-cache", "perfect")
	irtOrigin = choiceParam("origin",
		"When time began: with the trace, or so long before, as with a log's own timestamps, that an object referenced once always goes first.",
		"trace", "epoch")
	irtParameters = []parameter{irtClock, irtMemory, irtOrigin}
)

// irtHistory sums up an object's references.
type irtHistory struct{ first, last, count int64 }

func (h *irtHistory) add(time int64) {
	if h.count == 0 {
		h.first = time
	}
	h.last = time
	h.count++
}

// interval returns IRT as a fraction.
func (h *irtHistory) interval() (span, count int64) {
	if h.count == 1 {
		return h.first, 1
	}
	return h.last - h.first, h.count
}

type irtState struct {
	irtHistory
	request int64 // the number of the latest, which breaks ties
}

// irtRanking is what da-irt and rert differ in. It holds the objects that were referenced more than once.
type irtRanking interface {
	set(s slot)
	remove(s slot)
	// worst returns the one to evict among its own and firstTimer, which may be none.
	worst(firstTimer slot) slot
}

// irtCache keeps inter-reference times, and the first-timers in LRU order.
type irtCache struct {
	table[irtState]
	repeaters   irtRanking
	links       container.Links
	firstTimers container.List
	histories   []irtHistory // by object; nil unless history is perfect
	columns     trace.Columns
	origin      int64 // the timestamp of time 0
	time        int64
	fromEpoch   bool
}

func irtCheckTrace(args arguments, info trace.Info) error {
	if irtClock.in(args) == "trace" && !info.HasTimes {
		return errors.New("clock=trace needs timestamps, and this trace has none: use clock=requests")
	}
	return nil
}

func newIRTCache(config Config, args arguments, newRanking func(*irtCache) irtRanking) *irtCache {
	c, info := &irtCache{time: 1, fromEpoch: irtOrigin.in(args) == "epoch"}, config.Trace.Info()
	if irtClock.in(args) == "trace" {
		c.columns, c.origin = trace.Times, info.FirstTime-1
	}
	if irtMemory.in(args) == "perfect" {
		c.histories = flat.Make[irtHistory](info.Objects)
	}
	c.table, c.repeaters = newTable[irtState](config, c), newRanking(c)
	return c
}

func (c *irtCache) Columns() trace.Columns { return c.columns }

func (c *irtCache) lookup(r *request) bool {
	if c.columns == 0 {
		c.time = r.now
	} else {
		c.time = max(c.time, r.time-c.origin)
	}
	if c.histories != nil {
		c.histories[r.object].add(c.time)
	}
	return c.table.lookup(r)
}

func (c *irtCache) onHit(s slot, r *request) {
	state := &c.entries[s].State
	if state.count == 1 {
		c.links.Unlink(&c.firstTimers, s)
	}
	state.add(c.time)
	state.request = r.now
	c.repeaters.set(s)
}

func (c *irtCache) onAdmit(s slot, r *request) {
	state := &c.entries[s].State
	state.request = r.now
	if c.histories == nil {
		state.add(c.time)
	} else {
		state.irtHistory = c.histories[r.object]
	}
	if state.count == 1 {
		c.links.Push(&c.firstTimers, s)
	} else {
		c.repeaters.set(s)
	}
}

func (c *irtCache) onStale(s slot) {
	if c.entries[s].State.count == 1 {
		c.links.Unlink(&c.firstTimers, s)
	} else {
		c.repeaters.remove(s)
	}
}

func (c *irtCache) evict(*request) slot {
	victim := c.firstTimers.Oldest
	if victim == none || !c.fromEpoch {
		victim = c.repeaters.worst(victim)
	}
	c.onStale(victim)
	return victim
}

func (c *irtCache) Prefetch(next upcoming) {
	c.table.Prefetch(next)
	if c.histories != nil {
		flat.Prefetch(c.histories, next.Far)
	}
}
