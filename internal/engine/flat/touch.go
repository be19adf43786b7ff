package flat

// TouchLength is how many requests to touch ahead: enough to keep memory busy,
// few enough that their cache lines are still near when they are used.
const TouchLength = 256

// Touch loads array[i] for each i, so that a loop that follows finds them in
// the cache. It suits a loop with little other work: loads that no branch waits
// for overlap. The result only keeps the compiler from dropping them.
//
//go:noinline
func Touch[T ~uint8 | ~uint16 | ~uint32 | ~uint64 | ~int32 | ~int64](array []T, indexes []uint32) T {
	var sum T
	for _, i := range indexes {
		sum += array[i]
	}
	return sum
}
