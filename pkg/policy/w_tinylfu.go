package policy

import "github.com/cachegrid/cachegrid/internal/engine/container"

var (
	tinyLFUWindow    = floatParam("window", "The window's share of the capacity.", 0.01, 0, 1)
	tinyLFUProtected = floatParam("protected", "The share of the main area for objects that were hit there.", 0.8, 0, 1)
	tinyLFUPeriod    = intParam("period", "The requests per cached object at which all counts are halved.", 10, 1, 1000)
)

func init() {
	register(definition{
		Description: Description{
			Name:    "w-tinylfu",
			Aliases: []string{"wtinylfu"},
			Idea: "New objects enter a small LRU window. One that leaves it replaces the victim of the main area, a segmented LRU, " +
				"only if a sketch of recent requests has seen it more often.",
			Source:         `Einziger, Friedman and Manes, "TinyLFU: A Highly Efficient Cache Admission Policy".`,
			CheckedAgainst: "The source's abstract; a plain model; libCacheSim, to 0.03 (on one trace, a model with exact counts instead).",
			Cost:           "O(1) amortized",
			Notes: "Areas are measured in bytes, and an object larger than the window goes straight to the contest. " +
				"A candidate meets the victims that it needs one by one, and those that it beat stay evicted if it then loses. " +
				"The window is fixed: Caffeine tunes it as it runs. The sketch has four-bit counters and no doorkeeper; " +
				"its size (16 to 32 counters an object) and its period follow the number of cached objects. " +
				"Every request is counted, hits in the window too. " +
				"On the ARC paper's OLTP trace libCacheSim is over 0.03 lower (0.3186 against our 0.3552 with 1,000 objects), while exact counts in place of the sketch, which is what it stands for, give 0.3594. " +
				"The difference lies in the window: with a window of one object the two agree to 0.003, and with five libCacheSim loses 0.036 where we gain.",
			// An object that skips the window can lose at once.
			MayRefuse: true,
		},
		memory:       memory{perObject: listBytes},
		defaultPlace: 7,
		parameters:   []parameter{tinyLFUWindow, tinyLFUProtected, tinyLFUPeriod},
		build:        online(newTinyLFU),
	})
}

type tinyLFU struct {
	window, probation, protected           container.Queue
	sketch                                 container.Sketch
	windowLimit, mainLimit, protectedLimit int64
	counted, period                        int64
}

func newTinyLFU(config Config, args arguments) store {
	window, windowLimit := container.NewQueue(config.Trace.Info().Objects), queueShare(config.Capacity, tinyLFUWindow.in(args))
	return &tinyLFU{
		window: window, probation: window.Sibling(1), protected: window.Sibling(2),
		sketch:         container.NewSketch(),
		windowLimit:    windowLimit,
		mainLimit:      config.Capacity - windowLimit,
		protectedLimit: queueShare(config.Capacity-windowLimit, tinyLFUProtected.in(args)),
		period:         int64(tinyLFUPeriod.in(args)),
	}
}

func (w *tinyLFU) Used() int64 { return w.window.Used() + w.probation.Used() + w.protected.Used() }
func (w *tinyLFU) cached() int { return w.window.Len() + w.probation.Len() + w.protected.Len() }

func (w *tinyLFU) lookup(r *request) bool {
	w.count(r.object)
	if w.protected.Take(r.object) == r.size || w.probation.Take(r.object) == r.size {
		w.protect(r)
		return true
	}
	if w.window.Take(r.object) == r.size {
		w.window.Push(r.object, r.size)
		return true
	}
	return false
}

func (w *tinyLFU) count(object uint32) {
	w.sketch.Add(object)
	// Waiting for one request a block keeps halving cheap after a large object has emptied the cache.
	if w.counted++; w.counted >= w.period*int64(max(w.cached(), w.sketch.Blocks())) {
		w.sketch.Halve()
		w.counted /= 2
	}
}

func (w *tinyLFU) protect(r *request) {
	if r.size > w.protectedLimit {
		w.probation.Push(r.object, r.size)
		return
	}
	w.protected.Push(r.object, r.size)
	for w.protected.Used() > w.protectedLimit {
		w.protected.PassOldestTo(&w.probation)
	}
}

func (w *tinyLFU) admit(r *request) {
	if r.size > w.windowLimit {
		w.contest(r.object, r.size)
	} else {
		for r.size > w.windowLimit-w.window.Used() {
			candidate := w.window.Pop()
			w.contest(candidate.Object, candidate.Size)
		}
		w.window.Push(r.object, r.size)
	}
	w.sketch.Fit(w.cached())
}

// contest stores a candidate in the main area if it beats every victim that it needs.
func (w *tinyLFU) contest(candidate uint32, size int64) {
	if size > w.mainLimit {
		return
	}
	for size > w.mainLimit-w.probation.Used()-w.protected.Used() {
		victims := &w.probation
		if victims.Empty() {
			victims = &w.protected
		}
		if w.sketch.Estimate(candidate) <= w.sketch.Estimate(victims.Oldest().Object) {
			return
		}
		victims.Pop()
	}
	w.probation.Push(candidate, size)
}

func (w *tinyLFU) Drop(object uint32) {
	w.window.Drop(object)
	w.probation.Drop(object)
	w.protected.Drop(object)
}

func (w *tinyLFU) Prefetch(next upcoming) {
	w.sketch.Prefetch(next)
	w.protected.Prefetch(next)
	w.probation.PrefetchCells(next)
}
