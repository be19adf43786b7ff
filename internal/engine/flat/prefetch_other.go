//go:build !amd64 && !arm64

package flat

import "unsafe"

func prefetch(unsafe.Pointer, uintptr, []uint32) {}

func prefetchVia(_ unsafe.Pointer, _ uintptr, _, _ []uint32, _, _, _ uint32) {}
