package flat

// OneIf lets a loop count with no branch, which hits and misses would mispredict.
func OneIf(condition bool) int64 {
	if condition {
		return 1
	}
	return 0
}
