// Package keytable gives keys dense ids in order of first appearance, without keeping the keys.
package keytable

import (
	"encoding/binary"
	"math"
	"math/bits"
	"math/rand/v2"

	"github.com/zeebo/xxh3"

	"github.com/cachegrid/cachegrid/internal/engine/flat"
)

// MaxKeys is the most that a table holds.
const MaxKeys = math.MaxUint32 - 2

const (
	firstBuckets = 64
	bucketSlots  = 4
)

// Key is a number, exactly, or 96 bits of a string's hash. High is 0 only for numbers.
type Key struct {
	Low  uint64
	High uint32
}

// Number returns the key of n.
func Number(n uint64) Key { return Key{Low: n} }

// Text returns the key of text. A number in its shortest decimal form is that
// number, so that text and binary traces agree; "007" is not 7.
func Text(text []byte) Key {
	if n, ok := shortestDecimal(text); ok {
		return Number(n)
	}
	return hashed(text)
}

// Piece returns the key of a run of bytes within the object that k names.
func (k Key) Piece(first, length int64) Key {
	var name [28]byte
	binary.LittleEndian.PutUint64(name[0:], k.Low)
	binary.LittleEndian.PutUint64(name[8:], uint64(first))
	binary.LittleEndian.PutUint64(name[16:], uint64(length))
	binary.LittleEndian.PutUint32(name[24:], k.High)
	return hashed(name[:])
}

func hashed(text []byte) Key {
	hash := xxh3.Hash128(text)
	return Key{Low: hash.Lo, High: max(uint32(hash.Hi), 1)}
}

func shortestDecimal(text []byte) (uint64, bool) {
	if len(text) == 0 || text[0] == '0' && len(text) > 1 {
		return 0, false
	}
	var n uint64
	for _, c := range text {
		digit := uint64(c - '0')
		if digit > 9 || n > math.MaxUint64/10 || n*10 > math.MaxUint64-digit {
			return 0, false
		}
		n = n*10 + digit
	}
	return n, true
}

// bucket is one cache line of keys. Its slots fill in order, and overflow into the next bucket.
type bucket struct {
	low  [bucketSlots]uint64
	high [bucketSlots]uint32
	// ordinal is the id plus 1, so that a zero slot is free.
	ordinal [bucketSlots]uint32
}

// find returns the key's ordinal, or 0. It has no branch, since which slot
// holds a key cannot be predicted.
func (b *bucket) find(key Key) uint32 {
	return b.ordinalIf(0, key) | b.ordinalIf(1, key) | b.ordinalIf(2, key) | b.ordinalIf(3, key)
}

func (b *bucket) ordinalIf(slot int, key Key) uint32 {
	ordinal := b.ordinal[slot]
	if (b.low[slot]^key.Low)|uint64(b.high[slot]^key.High) != 0 {
		ordinal = 0
	}
	return ordinal
}

func (b *bucket) full() bool { return b.ordinal[bucketSlots-1] != 0 }

func (b *bucket) add(key Key, ordinal uint32) {
	slot := (min(b.ordinal[0], 1) + min(b.ordinal[1], 1) + min(b.ordinal[2], 1)) % bucketSlots
	b.low[slot], b.high[slot], b.ordinal[slot] = key.Low, key.High, ordinal
}

// Table is a hash table with open addressing.
type Table struct {
	arena   *flat.Arena
	buckets []bucket
	// seed keeps any one input from crowding the buckets. Ids do not depend on it.
	seed  uint64
	count uint32
}

// New returns an empty table, which lasts as long as the arena.
func New(arena *flat.Arena) *Table {
	return &Table{arena: arena, buckets: flat.Extend[bucket](arena, nil, firstBuckets), seed: rand.Uint64()}
}

// Len returns the number of keys.
func (t *Table) Len() int { return int(t.count) }

// home uses the hash's top bits, so that growing writes the new buckets in order.
func (t *Table) home(key Key) uint64 {
	x := (key.Low ^ t.seed) * 0x9e3779b97f4a7c15
	home, _ := bits.Mul64((x^x>>32)*0xd6e8feb86659fd93, uint64(len(t.buckets)))
	return home
}

func (t *Table) after(i uint64) uint64 {
	if i++; i == uint64(len(t.buckets)) {
		return 0
	}
	return i
}

// Keys are best prefetched so many at a time, and about so far ahead of their use.
const (
	PrefetchLength   = 16
	PrefetchDistance = 32
)

// Prefetch starts to load the buckets of up to PrefetchLength keys.
func (t *Table) Prefetch(keys []Key) {
	var homes [2 * PrefetchLength]uint32
	for i, key := range keys {
		home := uint32(t.home(key))
		homes[2*i], homes[2*i+1] = home, home+1 // where a full bucket overflows
	}
	flat.Prefetch(t.buckets, homes[:2*len(keys)])
}

// AtOnce is the most keys that IDs takes.
const AtOnce = 1024

// IDs sets ids[i] to the ID of keys[i]. It first finds, with no branch, those that are in their home buckets, as most are.
func (t *Table) IDs(keys []Key, ids []uint32) {
	const step = 64
	var homes, overflows [AtOnce]uint32
	var others [AtOnce]uint16
	for i, key := range keys {
		homes[i] = uint32(t.home(key))
	}
	flat.Prefetch(t.buckets, homes[:min(step, len(keys))])
	left := 0
	for from := 0; from < len(keys); from += step {
		to, before := min(from+step, len(keys)), left
		flat.Prefetch(t.buckets, homes[to:min(to+step, len(keys))])
		for i := from; i < to; i++ {
			b, key := &t.buckets[homes[i]], keys[i]
			ordinal := b.ordinalIf(0, key) | b.ordinalIf(1, key) | b.ordinalIf(2, key) | b.ordinalIf(3, key)
			ids[i], others[left%AtOnce], overflows[left%AtOnce] = ordinal-1, uint16(i), homes[i]+uint32(flat.OneIf(b.full()))
			left += int(flat.OneIf(ordinal == 0))
		}
		flat.Prefetch(t.buckets, overflows[before:left])
	}
	for _, i := range others[:left] {
		ids[i] = t.ID(keys[i])
	}
}

// Find returns the key's id, if it has one.
func (t *Table) Find(key Key) (id uint32, ok bool) {
	for i := t.home(key); ; i = t.after(i) {
		b := &t.buckets[i]
		if ordinal := b.find(key); ordinal != 0 || !b.full() {
			return ordinal - 1, ordinal != 0
		}
	}
}

// ID returns the key's id, giving it the next one if it is new. The caller
// sees to it that Len is below MaxKeys.
func (t *Table) ID(key Key) uint32 {
	for i := t.home(key); ; i = t.after(i) {
		b := &t.buckets[i]
		// This is find, which is too long to be inlined.
		if ordinal := b.ordinalIf(0, key) | b.ordinalIf(1, key) | b.ordinalIf(2, key) | b.ordinalIf(3, key); ordinal != 0 {
			return ordinal - 1
		}
		if !b.full() {
			t.count++
			if b.add(key, t.count); int(t.count) > len(t.buckets)*bucketSlots/4*3 {
				t.grow()
			}
			return t.count - 1
		}
	}
}

// grow leaves the table half full. It gives the old buckets back as it goes, so the two are never whole at once.
func (t *Table) grow() {
	const step = 8 << 20 / 64 // buckets
	old := t.buckets
	flat.Replace(t.arena, old, len(old)/2*3, func(buckets []bucket) {
		t.buckets = buckets
		for from := 0; from < len(old); from += step {
			part := old[from:min(from+step, len(old))]
			flat.Populate(buckets[from/2*3 : (from+len(part))/2*3])
			for i := range part {
				t.reinsert(&part[i])
			}
			flat.Discard(part)
		}
	})
}

func (t *Table) reinsert(b *bucket) {
	for slot := 0; slot < bucketSlots && b.ordinal[slot] != 0; slot++ {
		key := Key{Low: b.low[slot], High: b.high[slot]}
		i := t.home(key)
		for t.buckets[i].full() {
			i = t.after(i)
		}
		t.buckets[i].add(key, b.ordinal[slot])
	}
}
