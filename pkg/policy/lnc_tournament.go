package policy

import (
	"math"

	"github.com/cachegrid/cachegrid/internal/engine/flat"
)

// lncProfit is an object's profit as a function of time: worth/(now − since).
type lncProfit struct {
	worth       float64
	since, last int64
	slot        slot
	samples     uint32
}

// lncVacant loses to every object.
var lncVacant = lncProfit{samples: math.MaxUint32}

type lncNode struct {
	least lncProfit
	// expiry is the first request at which least may be wrong, here or below.
	expiry int64
}

// lncTournament is a kinetic tournament: a binary tree over the slots, in which
// each node knows its least profit and until when that holds. Two profits cross
// at most once, so few nodes expire. The zero value is empty.
type lncTournament struct {
	nodes []lncNode // the root is 1, and the second half are the leaves
}

func (t *lncTournament) set(s slot, profit lncProfit) {
	if int(s) >= len(t.nodes)/2 {
		t.grow(s)
	}
	i := len(t.nodes)/2 + int(s)
	t.nodes[i].least = profit
	for i /= 2; i > 0 && t.nodes[i].expiry != 0; i /= 2 {
		t.nodes[i].expiry = 0
	}
}

func (t *lncTournament) grow(s slot) {
	old, leaves := t.nodes[len(t.nodes)/2:], 2
	for leaves <= int(s) {
		leaves *= 2
	}
	t.nodes = flat.Make[lncNode](2 * leaves)
	for i := leaves + copy(t.nodes[leaves:], old); i < len(t.nodes); i++ {
		t.nodes[i] = lncNode{lncVacant, math.MaxInt64}
	}
}

// least returns the next victim of a tournament that is not empty. now must not fall between calls.
func (t *lncTournament) least(now int64) lncProfit {
	if t.nodes[1].expiry <= now {
		t.replay(1, now)
	}
	return t.nodes[1].least
}

func (t *lncTournament) replay(i int, now int64) {
	left, right := &t.nodes[2*i], &t.nodes[2*i+1]
	if left.expiry <= now {
		t.replay(2*i, now)
	}
	if right.expiry <= now {
		t.replay(2*i+1, now)
	}
	a, b, expiry := &left.least, &right.least, min(left.expiry, right.expiry)
	if b.samples < a.samples {
		a = b
	} else if b.samples == a.samples && a.slot != none {
		if b.rankAt(now).before(a.rankAt(now)) {
			a, b = b, a
		}
		expiry = min(expiry, a.leadEnds(b, now))
	}
	t.nodes[i].least = *a
	t.nodes[i].expiry = expiry
}

func (p *lncProfit) rankAt(now int64) rank { return rank{p.worth / float64(now-p.since), p.last} }

// leadEnds returns a later request before which p stays below other.
func (p *lncProfit) leadEnds(other *lncProfit, now int64) int64 {
	// The margin is far above any rounding, so the answer can be early but never late.
	const margin, farthest = 1 + 1e-12, 1 << 60
	worth := float64(p.worth * margin)
	lead := float64(other.worth*float64(now-p.since)) - float64(worth*float64(now-other.since))
	switch {
	case worth == 0:
		return math.MaxInt64
	case lead <= 0:
		return now + 1
	case worth <= other.worth:
		return math.MaxInt64
	}
	if requests := lead / (worth - other.worth); requests < farthest {
		return now + max(1, int64(requests))
	}
	return math.MaxInt64
}
