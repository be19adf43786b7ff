package flat

import (
	"unsafe"

	"golang.org/x/sys/cpu"
)

// HasVectors says whether the assembly for the vector unit can run. Only tests change it.
var HasVectors = cpu.X86.HasAVX2 && cpu.X86.HasPOPCNT

// Each takes at least one group: of eight 32-bit values, or of four 64-bit ones.

//go:noescape
func unpack32(out unsafe.Pointer, packed *byte, groups, width int, spread *[16]uint8, base uint32)

//go:noescape
func unpack64(out unsafe.Pointer, packed *byte, groups, width int, spread *[16]uint8, base, factor int64)

//go:noescape
func scale(out, values *int64, groups int, factor float64, offset int64)

//go:noescape
func sumWhere(values *int64, chosen *bool, groups int) (ofChosen, ofAll int64)

//go:noescape
func unchosen(out, values *uint32, chosen *bool, groups int, setBits *[256][8]uint8) int
