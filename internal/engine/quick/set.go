package quick

import "github.com/cachegrid/cachegrid/internal/engine/flat"

// set has a bit for each of the numbers up to the largest that it was made for.
type set []uint64

func newSet(largest int) set { return flat.Make[uint64](largest/64 + 1) }

func (s set) has(n uint32) bool { return s[n/64]>>(n%64)&1 != 0 }
func (s set) add(n uint32)      { s[n/64] |= 1 << (n % 64) }
func (s set) remove(n uint32)   { s[n/64] &^= 1 << (n % 64) }
