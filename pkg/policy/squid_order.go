package policy

import "github.com/cachegrid/cachegrid/internal/engine/container"

// squidOrder is the replacement policy of one of Squid's stores.
type squidOrder struct {
	isHeap, bySize bool
	links          container.Links
	list           container.List
	heap           container.Heap
	age            float64 // the last victim's key
}

func newSquidOrder(policy string) squidOrder {
	return squidOrder{isHeap: policy != "lru", bySize: policy == "gdsf", age: 1}
}

func (o *squidOrder) empty() bool { return o.list.Empty() && o.heap.Len() == 0 }

func (o *squidOrder) add(s slot, e *container.Entry[squidEntry], r *request) {
	if !o.isHeap {
		o.links.Push(&o.list, s)
		return
	}
	o.touch(s, e, r)
	o.age += o.age / 1e8 // Squid ages its heap a little with each object
}

func (o *squidOrder) touch(s slot, e *container.Entry[squidEntry], r *request) {
	if !o.isHeap {
		o.links.Unlink(&o.list, s)
		o.links.Push(&o.list, s)
		return
	}
	value := float64(e.State.references)
	if o.bySize && e.State.onDisk {
		value /= float64(r.size - r.overhead)
	}
	o.heap.Set(s, o.age+value, r.now)
}

// victim returns the object to evict, which the caller removes.
func (o *squidOrder) victim() slot {
	if !o.isHeap {
		return o.list.Oldest
	}
	s, least := o.heap.Peek()
	o.age = least.Key
	return s
}

func (o *squidOrder) remove(s slot) {
	if o.isHeap {
		o.heap.Remove(s)
	} else {
		o.links.Unlink(&o.list, s)
	}
}
