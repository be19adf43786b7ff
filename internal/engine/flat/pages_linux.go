package flat

import (
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

func adviseHugePages(memory []byte) { advise(memory, unix.MADV_HUGEPAGE) }
func adviseUnneeded(memory []byte)  { advise(memory, unix.MADV_DONTNEED) }
func advisePopulate(memory []byte)  { advise(memory, unix.MADV_POPULATE_WRITE) }

// advise covers the whole pages within memory.
func advise(memory []byte, advice int) {
	page := os.Getpagesize()
	memory = memory[-uintptr(unsafe.Pointer(unsafe.SliceData(memory)))%uintptr(page):] //nolint:gosec // only the address is read
	// A kernel that refuses it is slower, not wrong.
	_ = unix.Madvise(memory[:len(memory)/page*page], advice)
}

// remap returns a mapping, or a new one for nil, at a greater length; or nil if the system refuses.
func remap(mapping []byte, length int) (grown []byte) {
	var err error
	if mapping == nil {
		grown, err = unix.Mmap(-1, 0, length, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANONYMOUS)
	} else {
		grown, err = unix.Mremap(mapping, length, unix.MREMAP_MAYMOVE)
	}
	if err != nil {
		return nil
	}
	adviseHugePages(grown)
	return grown
}

func unmap(mapping []byte) {
	if mapping != nil {
		_ = unix.Munmap(mapping) // it fails only for what is no mapping
	}
}
