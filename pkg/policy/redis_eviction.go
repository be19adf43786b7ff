package policy

import (
	"slices"

	"github.com/cachegrid/cachegrid/internal/engine/container"
	"github.com/cachegrid/cachegrid/internal/engine/rules"
)

// redisRank is what a maxmemory-policy evicts by.
type redisRank uint8

const (
	redisAtRandom redisRank = iota
	redisByRecency
	redisByFrequency
	redisByExpiry
)

var redisRanks = map[string]redisRank{"lru": redisByRecency, "lfu": redisByFrequency, "ttl": redisByExpiry}

const redisPoolSize = 16

// redisCandidate keeps the score that a key had when it was sampled, even if it is used again.
type redisCandidate struct {
	score  int64
	object uint32
}

type redisEviction struct {
	rank      redisRank
	evictable *container.Buckets
	samples   int
	pool      []redisCandidate // by rising score; the last goes first
	sampled   []slot
}

// victim needs an evictable key.
func (d *redis) victim() slot {
	for {
		if d.rank == redisAtRandom {
			if d.sample(1); len(d.sampled) > 0 {
				return d.sampled[0]
			}
			continue
		}
		d.sample(d.samples)
		for _, s := range d.sampled {
			d.offer(redisCandidate{d.score(&d.entries[s].State), d.entries[s].Object})
		}
		for last, candidate := range slices.Backward(d.pool) {
			s := d.slots[candidate.object]
			if d.pool = d.pool[:last]; s != none && (d.evictable == &d.keys || d.entries[s].State.expiresAt < rules.Forever) {
				return s
			}
		}
	}
}

// sample takes the keys of neighbouring buckets from a random one on, and starts elsewhere after a run of empty ones.
// Random eviction draws buckets until one has a key.
func (d *redis) sample(count int) {
	const stepsPerKey, emptyRun = 10, 5
	count = min(count, d.evictable.Len())
	d.sampled = d.sampled[:0]
	bucket, empty := d.random.Uint32(), 0
	for steps := stepsPerKey * count; steps > 0 && len(d.sampled) < count; steps-- {
		s := d.evictable.First(bucket)
		if bucket, empty = bucket+1, empty+1; s == none && (d.rank == redisAtRandom || empty >= emptyRun && empty > count) {
			bucket, empty = d.random.Uint32(), 0
		}
		for ; s != none; s = d.evictable.Next(s) {
			d.sampled, empty = append(d.sampled, s), 0
		}
	}
	for last := len(d.sampled) - 1; last >= count; last-- {
		d.sampled[d.random.IntN(last+1)] = d.sampled[last]
		d.sampled = d.sampled[:last]
	}
}

func (d *redis) score(key *redisKey) int64 {
	switch d.rank {
	case redisByFrequency:
		return -int64(d.decayedCount(key))
	case redisByExpiry:
		return -key.expiresAt
	default:
		return d.now/second - key.usedAt/second
	}
}

// offer puts a candidate before its equals. A full pool loses its first.
func (d *redis) offer(c redisCandidate) {
	place := 0
	for place < len(d.pool) && d.pool[place].score < c.score {
		place++
	}
	if len(d.pool) < redisPoolSize {
		d.pool = slices.Insert(d.pool, place, c)
	} else if place > 0 {
		copy(d.pool, d.pool[1:place])
		d.pool[place-1] = c
	}
}

// redisExpiry is the timer that sweeps the keys with a TTL, bucket by bucket.
type redisExpiry struct {
	period, cyclesNext int64
	effort             int // from 0
	cursor             uint32
	// No key expires before earliest, which spares the sweeps that would find nothing.
	earliest int64
}

func (d *redis) expireActively() {
	if d.cyclesNext > d.now {
		return
	}
	keysPerLoop, stalePercent := 20+5*d.effort, 10-d.effort
	cycles := (d.now-d.cyclesNext)/d.period + 1
	// After a long pause, only the cycles of the last lap matter.
	lap := int64(d.volatile.Len()/keysPerLoop + 1)
	d.cyclesNext += cycles * d.period
	for back := min(cycles, lap); back > 0 && d.earliest <= d.now; back-- {
		for more := true; more && d.volatile.Len() > 0; {
			seen, expired := d.sweep(min(keysPerLoop, d.volatile.Len()), d.cyclesNext-back*d.period)
			more = seen == 0 || 100*expired/seen > stalePercent
		}
	}
	shrinkIfSparse(&d.keys)
	shrinkIfSparse(&d.volatile)
}

// sweep looks at whole buckets until it has seen a number of keys, and removes those that had expired by a time.
func (d *redis) sweep(keys int, time int64) (seen, expired int) {
	const bucketsPerKey = 20
	for buckets := bucketsPerKey * keys; seen < keys && buckets > 0; buckets-- {
		for s := d.volatile.First(d.cursor); s != none; s = d.volatile.Next(s) {
			if seen++; d.entries[s].State.expiresAt < time {
				d.remove(s)
				expired++
			}
		}
		d.cursor++
	}
	return seen, expired
}
