// Package flat allocates the large, pointer-free arrays that replay indexes at random.
package flat

import "unsafe"

// hugePage is the size below which an array gains nothing from huge pages.
const hugePage = 2 << 20

// Make returns n zero elements. It asks for huge pages where it can: random
// access to a large array otherwise pays a page-table walk as well as a cache miss.
func Make[T any](n int) []T {
	array := make([]T, n)
	var element T
	if bytes := n * int(unsafe.Sizeof(element)); bytes >= hugePage {
		adviseHugePages(unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(array))), bytes)) //nolint:gosec // the same memory, as bytes
	}
	return array
}

// Grow returns array extended with zero elements to length n, at least
// doubling its memory when it must move.
func Grow[T any](array []T, n int) []T {
	if n > cap(array) {
		grown := Make[T](max(n, 2*cap(array)))
		copy(grown, array)
		array = grown
	}
	return array[:n]
}
