package container

import "github.com/cachegrid/cachegrid/internal/engine/flat"

// ClassMember is the state of an object in ClassLists.
type ClassMember struct {
	Weight float64 // the policy's own
	Last   int64
	Class  uint8
}

// ClassTail is the least recent object of a class.
type ClassTail struct {
	ClassMember
	Slot Slot
}

// ClassLists keeps one LRU list per class, for policies that choose
// their victim among the lists' tails. The members lie in the entries of the policy's
// table, beside their sizes. The zero value is empty.
type ClassLists struct {
	links     Links
	lists     [256]List
	Tails     []ClassTail // of the lists that are not empty, side by side for a quick scan
	tailIndex [256]uint8  // by class
}

// Enter makes s the most recent of its class.
func (c *ClassLists) Enter(entries []Entry[ClassMember], s Slot, member ClassMember) {
	entries[s].State = member
	if c.lists[member.Class].Empty() {
		c.tailIndex[member.Class] = uint8(len(c.Tails))
		c.Tails = append(c.Tails, ClassTail{member, s})
	}
	c.links.Push(&c.lists[member.Class], s)
}

// Leave takes s out of its class.
func (c *ClassLists) Leave(entries []Entry[ClassMember], s Slot) {
	class := entries[s].State.Class
	members, i := &c.lists[class], c.tailIndex[class]
	wasTail := members.Oldest == s
	c.links.Unlink(members, s)
	if members.Empty() {
		last := len(c.Tails) - 1
		c.Tails[i] = c.Tails[last]
		c.tailIndex[c.Tails[i].Class] = i
		c.Tails = c.Tails[:last]
	} else if wasTail {
		c.Tails[i] = ClassTail{entries[members.Oldest].State, members.Oldest}
	}
}

// PrefetchVia loads the links of some objects, whose slots should have been prefetched earlier.
func (c *ClassLists) PrefetchVia(slots []Slot, objects []uint32) {
	flat.PrefetchVia(c.links, flat.Everywhere, slots, objects)
}
