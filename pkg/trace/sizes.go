package trace

import "math"

// objectSizes are 0 until the object's first request.
type objectSizes struct{ known, largest int64 }

// sizeTable holds objectSizes in half their space, but for the few objects of 4 GiB or more.
type sizeTable struct {
	narrow []narrowSizes // by object
	wide   map[uint32]objectSizes
}

// narrowSizes has a largest of isWide if they do not fit.
type narrowSizes struct{ known, largest uint32 }

const isWide = math.MaxUint32

func (t *sizeTable) get(object uint32) objectSizes {
	if narrow := t.narrow[object]; narrow.largest != isWide {
		return objectSizes{int64(narrow.known), int64(narrow.largest)}
	}
	return t.wide[object]
}

func (t *sizeTable) set(object uint32, sizes objectSizes) {
	if max(sizes.known, sizes.largest) < isWide {
		t.narrow[object] = narrowSizes{uint32(sizes.known), uint32(sizes.largest)}
		return
	}
	if t.wide == nil {
		t.wide = map[uint32]objectSizes{}
	}
	t.narrow[object].largest, t.wide[object] = isWide, sizes
}

// allAlike reports whether so many objects have one largest size.
func (t *sizeTable) allAlike(objects int64) bool {
	for object := range uint32(objects) {
		if t.get(object).largest != t.get(0).largest {
			return false
		}
	}
	return true
}
