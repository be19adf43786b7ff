package container

import "github.com/cachegrid/cachegrid/internal/engine/flat"

type bucketMember struct {
	hash uint32
	next Slot
}

// Buckets is a chained hash table of slots, for policies that sample or sweep
// one as a real server does. The zero value has no buckets, and needs a Resize.
type Buckets struct {
	heads   []Slot
	members []bucketMember // by slot
	length  int
}

// Len is the number of slots.
func (b *Buckets) Len() int { return b.length }

// Size is the number of buckets.
func (b *Buckets) Size() int { return len(b.heads) }

func (b *Buckets) head(hash uint32) *Slot { return &b.heads[int(hash)&(len(b.heads)-1)] }

// First returns the first slot in the bucket of a hash, or None.
func (b *Buckets) First(hash uint32) Slot { return *b.head(hash) }

// Next returns the slot after s in its bucket, or None. It still does just after s is removed.
func (b *Buckets) Next(s Slot) Slot { return b.members[s].next }

// Add puts in a slot that is not there.
func (b *Buckets) Add(s Slot, hash uint32) {
	if int(s) >= len(b.members) {
		b.members = flat.Grow(b.members, int(s)+1)
	}
	head := b.head(hash)
	b.members[s], *head = bucketMember{hash, *head}, s
	b.length++
}

// Remove takes out a slot that is there.
func (b *Buckets) Remove(s Slot) {
	link := b.head(b.members[s].hash)
	for *link != s {
		link = &b.members[*link].next
	}
	*link = b.members[s].next
	b.length--
}

// Resize spreads the slots over a number of buckets that is a power of two.
func (b *Buckets) Resize(size int) {
	all := None
	for i, s := range b.heads {
		for s != None {
			next := b.members[s].next
			b.members[s].next, all, s = all, s, next
		}
		b.heads[i] = None
	}
	b.heads, b.length = flat.Grow(b.heads, size), 0
	for all != None {
		member := b.members[all]
		b.Add(all, member.hash)
		all = member.next
	}
}
