package quick

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// The registry's suite holds the policies to their general paths. These tests reach what takes half a billion requests there.

const testObjects = 600

func replay(policy Policy, requests int, next func(i int) uint32) (hits []bool) {
	for i := 0; i < requests; i += runLength {
		r := run{hits: make([]bool, runLength)}
		for k := range runLength {
			object := next(i + k)
			r.objects, r.sizes = append(r.objects, object), append(r.sizes, int64(1+object%7))
		}
		policy.serve(r)
		hits = append(hits, r.hits...)
	}
	return hits
}

func TestNumberingALineAnewChangesNoHit(t *testing.T) {
	const capacity, shortLine = 700, 560
	for name, build := range map[string]func() Policy{
		"fifo":  func() Policy { return NewFIFO(testObjects, capacity) },
		"lru":   func() Policy { return NewLRU(testObjects, capacity) },
		"sieve": func() Policy { return NewSieve(testObjects, capacity) },
		"arc": func() Policy {
			return NewARC(testObjects, capacity, func(size, _, _ int64) float64 { return float64(size) })
		},
		"s3-fifo":     func() Policy { return NewS3FIFO(testObjects, S3Limits{capacity, 600, 600, 50, 2, 3}) },
		"lfu":         func() Policy { return NewLFU(testObjects, capacity, InCache) },
		"perfect lfu": func() Policy { return NewLFU(testObjects, capacity, Perfect) },
		"gd-f":        func() Policy { return NewLFU(testObjects, capacity, Aging) },
		"part":        func() Policy { return NewPartitions(testObjects, []int64{3}, []int64{200, 500}) },
	} {
		var hits [2][]bool
		for i, last := range []uint32{lastOffset, shortLine} {
			policy, random := build(), rand.New(rand.NewPCG(1, 2))
			table := policy.(interface{ itself() *table }).itself()
			table.lastOffset = last
			hits[i] = replay(policy, 200_000, func(int) uint32 { return random.Uint32N(1 + random.Uint32N(testObjects)) })
			furthest := slices.MaxFunc(table.lines[:], func(a, b line) int { return int(offsetOf(a.tail)) - int(offsetOf(b.tail)) })
			if passed := offsetOf(furthest.tail) > shortLine; passed != (i == 0) {
				t.Errorf("%s: with a limit of %d, a line has counted to %d", name, last, offsetOf(furthest.tail))
			}
		}
		if !slices.Equal(hits[0], hits[1]) {
			t.Errorf("%s: the hits differ", name)
		}
	}
}

func (t *table) itself() *table { return t }

func TestLinesThatSwellInTurnShareTheirMemory(t *testing.T) {
	const objects = 20_000
	policy := NewLFU(objects, 1<<40, InCache)
	replay(policy, (rungs-1)*objects, func(i int) uint32 { return uint32(i % objects) })
	if got, oneRing := policy.memory(), int64(9*ringFor(objects)); got > 5*oneRing {
		t.Errorf("it may take %d bytes, where one ring of all objects has %d", got, oneRing)
	}
}
