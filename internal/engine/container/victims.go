package container

import "github.com/cachegrid/cachegrid/internal/engine/flat"

// Victims follows the head of a queue, for a policy that looks up what it evicts.
type Victims struct {
	next      uint32 // the first position that has not been near
	near, far [victimsAtOnce]uint32
}

const victimsAtOnce = 16

// Of returns more objects that the head is coming to, and false if it has not moved enough.
func (v *Victims) Of(q *Queue) (Upcoming, bool) {
	if ahead := int32(v.next - q.head); ahead > 2*victimsAtOnce && ahead <= 3*victimsAtOnce {
		return Upcoming{}, false
	} else if ahead < 0 || ahead > 3*victimsAtOnce {
		v.next = q.head
	}
	v.next += victimsAtOnce
	return Upcoming{Near: q.objectsFrom(v.next-victimsAtOnce, &v.near), Far: q.objectsFrom(v.next+2*victimsAtOnce, &v.far)}, true
}

// objectsFrom leaves out the gaps. Past the tail it gives objects that have left, which is harmless in a hint.
func (q *Queue) objectsFrom(position uint32, objects *[victimsAtOnce]uint32) []uint32 {
	n := int64(0)
	for i := range uint32(victimsAtOnce) {
		cell := q.at(position + i)
		objects[n%victimsAtOnce], n = cell.Object, n+flat.OneIf(cell.Size != 0)
	}
	return objects[:n]
}
