package sim

// oversizeMeter counts the requests for objects larger than a single cache.
type oversizeMeter struct {
	capacity       int64
	requested, hit Volume
}

func (m *oversizeMeter) add(node *nodeCache) {
	byteHits, delayHits := node.hitsByMetric()
	for i, size := range node.input.Sizes {
		if size > m.capacity && node.isRequest(i) {
			m.requested.add(volumeOf(&node.input, i))
			m.hit.add(node.outcomeOf(i, byteHits, delayHits).hit)
		}
	}
}
