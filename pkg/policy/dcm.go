package policy

import (
	"math"

	"github.com/cachegrid/cachegrid/internal/engine/container"
)

var dcmGroups = intParam("groups", "Into how many groups of equal bytes each ghost stack is cut, down to the depth of the capacity.", 32, 1, 1024)

func init() {
	register(definition{
		Description: Description{
			Name: "dcm",
			Idea: "Dichotomized cache management: one area for recency and one for popularity, each weighing objects by cost/size. " +
				"Ghost LRU and LFU stacks show where more space would earn more hits, and the split follows them.",
			Source:         `Bahn and Noh, "Characterization of Web Reference Behavior Revisited: Evidence for Dichotomized Cache Management", section 3.`,
			CheckedAgainst: "The source's text; a plain model.",
			Cost:           "O(log n)",
			Notes: "A requested object joins both areas, is stored once, and is evicted when neither holds it. " +
				"Groups are handed out in turn, each to the stack whose next group has more hits, and to recency in a tie. " +
				"To make room, the area whose deepest group had the later turn gives up its object of least value: " +
				"references × cost/size for popularity, and for recency cost/size over the requests since the last reference, " +
				"among the oldest of each power-of-two list. " +
				"The paper leaves the rest open, and it is ours. Groups are measured in bytes, and their turns are renewed once in `groups` requests. " +
				"A ghost hit counts its cost, spread evenly over the bytes of the object or, in the LFU stack, of all with the same count, where 65,536 and more are one. " +
				"Hit counts never decay. The stacks are ordered by recency and by count alone, and ignore objects larger than the cache. " +
				"As in the paper, only each stack's next group is compared, so hits that lie behind poor groups, as a loop's do, go unseen, and it can then fall well behind lfu. " +
				"Each window reports recency_bytes and popularity_bytes, held by that area alone, and shared_bytes, held by both.",
		},
		memory:       memory{perObject: 24, perHeld: rankBytes},
		defaultPlace: 11,
		parameters:   []parameter{costParam, dcmGroups},
		build:        online(func(config Config, args arguments) store { return newDCM(config, costIn(args), dcmGroups.in(args)) }),
	})
}

// dcm lets its areas overlap, and trims them only while the one copy of each
// object does not fit. That hands the space that the overlap saves to the next groups.
type dcm struct {
	classTable                  // the recency area; an object outside it has the zero state
	cost                        costModel
	popularity                  container.Heap
	recentBytes, popularBytes   int64
	recentGhost                 container.LRUStack
	popularGhost                container.LFUStack
	recentGroups, popularGroups dcmTally
	sinceRenewal                int
}

// Len counts the recency ghost's objects by thirds, as each takes so much less than a cached one.
func (d *dcm) Len() int { return d.cached() + d.recentGhost.Len()/3 }

func newDCM(config Config, cost costModel, groups int) *dcm {
	objects := config.Trace.Info().Objects
	d := &dcm{
		cost:          cost,
		recentGhost:   container.NewLRUStack(objects, config.Capacity),
		popularGhost:  container.NewLFUStack(objects),
		recentGroups:  newDCMTally(config.Capacity, groups),
		popularGroups: newDCMTally(config.Capacity, groups),
	}
	d.table = newTable[container.ClassMember](config, d)
	d.renewTurns()
	return d
}

func (d *dcm) lookup(r *request) bool {
	if r.size <= d.capacity {
		cost := d.cost.of(r)
		d.recentGroups.credit(d.recentGhost.Reference(r.object, r.size), cost)
		d.popularGroups.credit(d.popularGhost.Reference(r.object, r.size), cost)
		if d.sinceRenewal++; d.sinceRenewal == len(d.recentGroups.hits) {
			d.renewTurns()
		}
	}
	return d.table.lookup(r)
}

// renewTurns orders the groups of both stacks by their marginal hits.
func (d *dcm) renewTurns() {
	d.sinceRenewal = 0
	recent, popular := &d.recentGroups, &d.popularGroups
	groups := len(recent.hits)
	for i, j := 0, 0; i+j < 2*groups; {
		if j == groups || i < groups && recent.hits[i] >= popular.hits[j] {
			recent.turns[i] = i + j
			i++
		} else {
			popular.turns[j] = i + j
			j++
		}
	}
}

func (d *dcm) isRecent(s slot) bool  { return d.entries[s].State.Last != 0 }
func (d *dcm) isPopular(s slot) bool { return d.popularity.Has(s) }

func (d *dcm) onHit(s slot, r *request) {
	if d.isRecent(s) {
		d.leaveRecency(s)
	}
	if d.isPopular(s) {
		d.popularBytes -= r.size // it stays in the heap, where a rise in rank is cheap
	}
	d.onAdmit(s, r)
}

func (d *dcm) onAdmit(s slot, r *request) {
	const mantissaBits, exponentBias = 52, 1023
	cost, size := d.cost.of(r), float64(r.size)
	// The exponent is within ±63, which leaves class 0 to a cost of 0.
	class := uint8(max(int(math.Float64bits(cost/size)>>mantissaBits)-exponentBias+128, 0))
	d.enter(s, container.ClassMember{Weight: cost / size, Last: r.now, Class: class})
	d.popularity.Set(s, float64(d.popularGhost.Count(r.object))*cost/size, r.now)
	d.recentBytes += r.size
	d.popularBytes += r.size
}

func (d *dcm) onStale(s slot) {
	if d.isRecent(s) {
		d.leaveRecency(s)
	}
	if d.isPopular(s) {
		d.popularity.Remove(s)
		d.popularBytes -= d.entries[s].Size
	}
}

func (d *dcm) leaveRecency(s slot) {
	d.classes.Leave(d.entries, s)
	d.entries[s].State = container.ClassMember{}
	d.recentBytes -= d.entries[s].Size
}

func (d *dcm) evict(r *request) slot {
	for {
		var s slot
		if d.recentGroups.lastTurn(d.recentBytes) > d.popularGroups.lastTurn(d.popularBytes) {
			s = d.leastValuedTail(r.now)
			d.leaveRecency(s)
		} else {
			s, _ = d.popularity.Pop()
			d.popularBytes -= d.entries[s].Size
		}
		if !d.isRecent(s) && !d.isPopular(s) {
			return s
		}
	}
}

func (d *dcm) leastValuedTail(now int64) slot {
	victim, least := none, container.Rank{Key: math.Inf(1)}
	for i := range d.classes.Tails {
		tail := &d.classes.Tails[i]
		if value := (container.Rank{Key: tail.Weight / float64(now-tail.Last), Last: tail.Last}); value.Before(least) {
			victim, least = tail.Slot, value
		}
	}
	return victim
}

func (d *dcm) Prefetch(next upcoming) {
	d.classTable.Prefetch(next)
	d.recentGhost.Prefetch(next)
	d.popularGhost.Prefetch(next)
}

// Report implements Reporter. Its three figures add up to Used.
func (d *dcm) Report() map[string]float64 {
	shared := d.recentBytes + d.popularBytes - d.used
	return map[string]float64{
		"recency_bytes":    float64(d.recentBytes - shared),
		"popularity_bytes": float64(d.popularBytes - shared),
		"shared_bytes":     float64(shared),
	}
}

// dcmTally holds a ghost stack's hits by group.
type dcmTally struct {
	groupBytes int64
	hits       []float64
	turns      []int // when each group is given space, among those of both stacks
}

func newDCMTally(capacity int64, groups int) dcmTally {
	return dcmTally{groupBytes: max(capacity-1, 0)/int64(groups) + 1, hits: make([]float64, groups), turns: make([]int, groups)}
}

// credit spreads cost over the groups that a hit covers.
func (t *dcmTally) credit(hit container.Extent, cost float64) {
	if hit.Length == 0 {
		return
	}
	room, left := t.groupBytes-hit.Depth%t.groupBytes, hit.Length
	for group := hit.Depth / t.groupBytes; left > 0 && group < int64(len(t.hits)); group++ {
		covered := min(left, room)
		t.hits[group] += cost * float64(covered) / float64(hit.Length)
		room, left = t.groupBytes, left-covered
	}
}

// lastTurn returns the turn of the deepest group that an area of this size reaches, and -1 for an empty one.
func (t *dcmTally) lastTurn(bytes int64) int {
	if bytes == 0 {
		return -1
	}
	return t.turns[(bytes-1)/t.groupBytes]
}
