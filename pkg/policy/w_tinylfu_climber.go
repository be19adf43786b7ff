package policy

import (
	"math"

	"github.com/cachegrid/cachegrid/internal/engine/container"
)

// climb counts a miss. At the end of a period it moves space between the window and the
// protected area, in whole objects, so that nothing is evicted. It waits until the cache is half full.
func (w *tinyLFU) climb() {
	c := &w.climber
	if c.misses++; !c.started {
		c.requests, c.misses, c.started = 0, 0, w.Used() >= w.capacity/2
		return
	}
	if c.requests < w.periodLength() {
		return
	}
	var moved int64
	if step := c.nextStep(); step > 0 {
		quota := min(step, w.protectedLimit)
		moved = passUpTo(quota, &w.probation, &w.window)
		moved += passUpTo(quota-moved, &w.protected, &w.window)
	} else {
		moved = -passUpTo(min(-step, w.windowLimit-1), &w.window, &w.probation)
	}
	w.windowLimit += moved
	w.protectedLimit -= moved
	w.demote()
}

// passUpTo moves the oldest objects for as long as they fit the quota, and returns their bytes.
func passUpTo(quota int64, from, to *container.Queue) (moved int64) {
	for !from.Empty() && from.Oldest().Size <= quota-moved {
		moved += from.Oldest().Size
		from.PassOldestTo(to)
	}
	return moved
}

// climber keeps its direction while the hit ratio rises, in ever smaller steps.
type climber struct {
	requests, misses        int64 // in this period
	lastRatio, stride, full float64
	started                 bool
}

// newClimber starts by shrinking the window by a sixteenth of the capacity.
func newClimber(capacity int64) climber {
	stride := float64(capacity) / 16
	return climber{stride: -stride, full: stride}
}

// nextStep ends a period.
func (c *climber) nextStep() int64 {
	// A jump in the hit ratio means another workload, and so full steps again.
	const decay, jump = 0.98, 0.05
	ratio, step := float64(c.requests-c.misses)/float64(c.requests), c.stride
	if ratio < c.lastRatio {
		step = -step
	}
	if c.stride = decay * step; math.Abs(ratio-c.lastRatio) >= jump {
		c.stride = math.Copysign(c.full, step)
	}
	c.requests, c.misses, c.lastRatio = 0, 0, ratio
	return int64(step)
}
