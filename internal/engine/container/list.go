package container

import "github.com/cachegrid/cachegrid/internal/engine/flat"

// List is a doubly linked list of slots, oldest first. The zero value is empty.
type List struct{ Oldest, Newest Slot }

// Empty reports whether the list has no slot.
func (l *List) Empty() bool { return l.Oldest == None }

// Link is a slot's neighbours, which are None at the ends.
type Link struct{ Older, Newer Slot }

// Links holds, by slot, the links of any number of lists that share no slot.
type Links []Link

// Push makes s the newest of a list.
func (k *Links) Push(l *List, s Slot) {
	if int(s) >= len(*k) {
		*k = flat.Grow(*k, int(s)+1)
	}
	all := *k
	all[s] = Link{Older: l.Newest}
	if l.Newest == None {
		l.Oldest = s
	} else {
		all[l.Newest].Newer = s
	}
	l.Newest = s
}

// Unlink takes s out of its list, and leaves its own Link as it was.
func (k *Links) Unlink(l *List, s Slot) {
	all := *k
	around := all[s]
	if around.Older == None {
		l.Oldest = around.Newer
	} else {
		all[around.Older].Newer = around.Newer
	}
	if around.Newer == None {
		l.Newest = around.Older
	} else {
		all[around.Newer].Older = around.Older
	}
}

// Pop removes and returns the oldest slot of a list that is not empty.
func (k *Links) Pop(l *List) Slot {
	s := l.Oldest
	k.Unlink(l, s)
	return s
}

// Splice puts s just after older, or first in the list if older is None.
func (k *Links) Splice(l *List, s, older Slot) {
	if int(s) >= len(*k) {
		*k = flat.Grow(*k, int(s)+1)
	}
	all := *k
	forward := &l.Oldest
	if older != None {
		forward = &all[older].Newer
	}
	newer := *forward
	all[s], *forward = Link{Older: older, Newer: newer}, s
	if newer == None {
		l.Newest = s
	} else {
		all[newer].Older = s
	}
}
