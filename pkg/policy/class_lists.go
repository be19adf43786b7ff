package policy

import "github.com/cachegrid/cachegrid/internal/engine/flat"

// classMember is the state of an object in classLists.
type classMember struct {
	weight float64 // the policy's own
	last   int64
	class  uint8
}

// classTail is the least recent object of a class.
type classTail struct {
	classMember
	slot slot
}

// classLists is a table with one LRU list per class, for policies that choose
// their victim among the lists' tails.
type classLists struct {
	table[classMember]
	links
	lists     [256]list
	tails     []classTail // of the lists that are not empty, side by side for a quick scan
	tailIndex [256]uint8  // by class
}

func (c *classLists) enter(s slot, member classMember) {
	c.entries[s].state = member
	if c.lists[member.class].empty() {
		c.tailIndex[member.class] = uint8(len(c.tails))
		c.tails = append(c.tails, classTail{member, s})
	}
	c.push(&c.lists[member.class], s)
}

func (c *classLists) onStale(s slot) {
	class := c.entries[s].state.class
	members, i := &c.lists[class], c.tailIndex[class]
	wasTail := members.oldest == s
	c.unlink(members, s)
	if members.empty() {
		last := len(c.tails) - 1
		c.tails[i] = c.tails[last]
		c.tailIndex[c.tails[i].class] = i
		c.tails = c.tails[:last]
	} else if wasTail {
		c.tails[i] = classTail{c.entries[members.oldest].state, members.oldest}
	}
}

func (c *classLists) prefetch(next upcoming) {
	c.table.prefetch(next)
	flat.PrefetchVia(c.links, flat.Everywhere, c.slots, next.near)
}
