//go:build !amd64

package flat

import "unsafe"

// HasVectors says whether the assembly for the vector unit can run. Only tests change it.
var HasVectors = false

func unpack32(unsafe.Pointer, *byte, int, int, *[16]uint8, uint32)       {}
func unpack64(unsafe.Pointer, *byte, int, int, *[16]uint8, int64, int64) {}
func scale(_, _ *int64, _ int, _ float64, _ int64)                       {}
func sumWhere(*int64, *bool, int) (ofChosen, ofAll int64)                { return 0, 0 }
func unchosen(_, _ *uint32, _ *bool, _ int, _ *[256][8]uint8) int        { return 0 }
