package policy

import "github.com/cachegrid/cachegrid/internal/engine/flat"

// list is a doubly linked list of slots, oldest first. The zero value is empty.
type list struct{ oldest, newest slot }

func (l *list) empty() bool { return l.oldest == none }

type link struct{ older, newer slot }

// links holds, by slot, the links of any number of lists that share no slot.
type links []link

func (k *links) push(l *list, s slot) {
	if int(s) >= len(*k) {
		*k = flat.Grow(*k, int(s)+1)
	}
	all := *k
	all[s] = link{older: l.newest}
	if l.newest == none {
		l.oldest = s
	} else {
		all[l.newest].newer = s
	}
	l.newest = s
}

func (k *links) unlink(l *list, s slot) {
	all := *k
	around := all[s]
	if around.older == none {
		l.oldest = around.newer
	} else {
		all[around.older].newer = around.newer
	}
	if around.newer == none {
		l.newest = around.older
	} else {
		all[around.newer].older = around.older
	}
}

// pop removes and returns the oldest slot of a list that is not empty.
func (k *links) pop(l *list) slot {
	s := l.oldest
	k.unlink(l, s)
	return s
}

// splice puts s just after older, or first in the list if older is none.
func (k *links) splice(l *list, s, older slot) {
	if int(s) >= len(*k) {
		*k = flat.Grow(*k, int(s)+1)
	}
	all := *k
	forward := &l.oldest
	if older != none {
		forward = &all[older].newer
	}
	newer := *forward
	all[s], *forward = link{older: older, newer: newer}, s
	if newer == none {
		l.newest = s
	} else {
		all[newer].older = s
	}
}
