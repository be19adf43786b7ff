package container

import (
	"math"

	"github.com/cachegrid/cachegrid/internal/engine/flat"
)

// Profit is an object's profit as a function of time: worth/(now − since). With a negative
// worth it rises towards a time to come, and must be set again by then.
type Profit struct {
	Worth       float64
	Since, Last int64
	Slot        Slot
	Samples     uint32
}

// vacant loses to every object.
var vacant = Profit{Samples: math.MaxUint32}

type tournamentNode struct {
	least Profit
	// expiry is the first request at which least may be wrong, here or below.
	expiry int64
}

// Tournament is a kinetic tournament: a binary tree over the slots, in which
// each node knows its least profit and until when that holds. Two profits cross
// at most once, so few nodes expire. The zero value is empty.
type Tournament struct {
	nodes []tournamentNode // the root is 1, and the second half are the leaves
}

// Set adds s, or changes its profit.
func (t *Tournament) Set(s Slot, profit Profit) {
	if int(s) >= len(t.nodes)/2 {
		t.grow(s)
	}
	i := len(t.nodes)/2 + int(s)
	t.nodes[i].least = profit
	for i /= 2; i > 0 && t.nodes[i].expiry != 0; i /= 2 {
		t.nodes[i].expiry = 0
	}
}

// Remove takes out s.
func (t *Tournament) Remove(s Slot) { t.Set(s, vacant) }

func (t *Tournament) grow(s Slot) {
	old, leaves := t.nodes[len(t.nodes)/2:], 2
	for leaves <= int(s) {
		leaves *= 2
	}
	t.nodes = flat.Make[tournamentNode](2 * leaves)
	for i := leaves + copy(t.nodes[leaves:], old); i < len(t.nodes); i++ {
		t.nodes[i] = tournamentNode{vacant, math.MaxInt64}
	}
}

// Least returns the next victim of a tournament that is not empty. now must not fall between calls.
func (t *Tournament) Least(now int64) Profit {
	if t.nodes[1].expiry <= now {
		t.replay(1, now)
	}
	return t.nodes[1].least
}

func (t *Tournament) replay(i int, now int64) {
	left, right := &t.nodes[2*i], &t.nodes[2*i+1]
	if left.expiry <= now {
		t.replay(2*i, now)
	}
	if right.expiry <= now {
		t.replay(2*i+1, now)
	}
	a, b, expiry := &left.least, &right.least, min(left.expiry, right.expiry)
	if b.Samples < a.Samples {
		a = b
	} else if b.Samples == a.Samples && a.Slot != None {
		if b.rankAt(now).Before(a.rankAt(now)) {
			a, b = b, a
		}
		expiry = min(expiry, a.leadEnds(b, now))
	}
	t.nodes[i].least = *a
	t.nodes[i].expiry = expiry
}

func (p *Profit) rankAt(now int64) Rank { return Rank{p.Worth / float64(now-p.Since), p.Last} }

// leadEnds returns a later request before which p stays below other.
func (p *Profit) leadEnds(other *Profit, now int64) int64 {
	// The margin is far above any rounding, so the answer can be early but never late.
	const margin, farthest = 1 + 1e-12, 1 << 60
	worth := float64(p.Worth * margin)
	lead := float64(other.Worth*float64(now-p.Since)) - float64(worth*float64(now-other.Since))
	switch {
	case worth == 0:
		return math.MaxInt64
	case lead <= 0:
		return now + 1
	case worth <= other.Worth:
		return math.MaxInt64
	}
	if requests := lead / (worth - other.Worth); requests < farthest {
		return now + max(1, int64(requests))
	}
	return math.MaxInt64
}
