package logformat

import "bytes"

const listNotice = "Each element of a list of keys is a request of its own, with its line's time and any size. " +
	"Their order is not enforced: a block of a prefix may hit though one before it missed."

// keyRun hands out the keys of a list, after the first.
type keyRun struct {
	binding *binding
	row     [][]byte
	keys    [][]byte
	at      int
	// next is bound once, since binding allocates.
	next func(*Entry) bool
}

func newKeyRun(b *binding) *keyRun {
	run := &keyRun{binding: b}
	run.next = func(entry *Entry) bool {
		for run.at < len(run.keys) {
			run.row[b.column[roleKey]] = run.keys[run.at]
			if run.at++; b.fillKey(run.row, entry) == nil && len(entry.Key) > 0 {
				entry.Cache, entry.Delay = NotLogged, Unknown // they are the line's, and count once
				return true
			}
		}
		return false
	}
	return run
}

// fill is the binding's, for a row whose key is followed by the run's.
func (r *keyRun) fill(row [][]byte, entry *Entry) error {
	if len(r.keys) > 0 {
		r.row, r.at, entry.Next, entry.Notice = row, 0, r.next, listNotice
	}
	return r.binding.fill(row, entry)
}

// isList matches a cell such as [1, 2, 3], as data frames write one.
func isList(cell []byte) bool { return hasPrefix(cell, "[") && cell[len(cell)-1] == ']' }

// splitCell leaves the first key of a list in its cell, and takes the others.
func (r *keyRun) splitCell(cell *[]byte) {
	if r.keys = r.keys[:0]; !isList(*cell) {
		return
	}
	first, rest, more := cutAt((*cell)[1:len(*cell)-1], ',')
	for *cell = bytes.Trim(first, ` '"`); more; {
		var key []byte
		key, rest, more = cutAt(rest, ',')
		r.keys = append(r.keys, bytes.Trim(key, ` '"`))
	}
}
