// Package flat allocates the large, pointer-free arrays that replay indexes at random.
package flat

import "unsafe"

// hugePage is the size below which an array gains nothing from huge pages.
const hugePage = 2 << 20

// Make returns n zero elements. It asks for huge pages where it can: random
// access to a large array otherwise pays a page-table walk as well as a cache miss.
func Make[T any](n int) []T {
	array := make([]T, n)
	if memory := bytesOf(array); len(memory) >= hugePage {
		adviseHugePages(memory)
	}
	return array
}

// Discard gives the system back a large array that nobody will read again. The collector would be late.
func Discard[T any](array []T) {
	const worthwhile = 8 << 20 // pages that are given back cost time when they are taken again
	if memory := bytesOf(array); len(memory) >= worthwhile {
		adviseUnneeded(memory)
	}
}

// Populate has the system back an array now. A new page that is read before it is written costs two faults.
func Populate[T any](array []T) {
	if memory := bytesOf(array); len(memory) >= hugePage {
		advisePopulate(memory)
	}
}

func bytesOf[T any](array []T) []byte {
	var element T
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(array))), len(array)*int(unsafe.Sizeof(element))) //nolint:gosec // the same memory, as bytes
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
