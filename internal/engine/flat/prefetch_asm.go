//go:build amd64 || arm64

package flat

import "unsafe"

//go:noescape
func prefetch(base unsafe.Pointer, stride uintptr, indexes []uint32)

//go:noescape
func prefetchVia(base unsafe.Pointer, stride uintptr, positions, indexes []uint32, head, length, mask uint32)
