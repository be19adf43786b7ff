package store

import "time"

// IdleTimer measures how long records have gone unwritten, by the observer's
// own clock, so that machines need not agree on the time. The zero value is
// ready, for one goroutine.
type IdleTimer struct {
	current, earlier map[string]firstSeen
}

type firstSeen struct {
	revision uint64
	since    time.Time
}

// Observe returns how long the record has been seen at this revision.
func (t *IdleTimer) Observe(key string, revision uint64) time.Duration {
	seen, ok := t.current[key]
	if !ok {
		seen, ok = t.earlier[key]
	}
	if !ok || seen.revision != revision {
		seen = firstSeen{revision, time.Now()}
	}
	if t.current == nil {
		t.current = map[string]firstSeen{}
	}
	t.current[key] = seen
	return time.Since(seen.since)
}

// NextRound forgets the records that were not observed since its last call.
func (t *IdleTimer) NextRound() { t.current, t.earlier = nil, t.current }
