package flat

import (
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

func adviseHugePages(memory []byte) {
	page := uintptr(os.Getpagesize())
	toBoundary := -uintptr(unsafe.Pointer(unsafe.SliceData(memory))) % page //nolint:gosec // only the address is read
	// It is advice: a kernel that refuses it is slower, not wrong.
	_ = unix.Madvise(memory[toBoundary:], unix.MADV_HUGEPAGE)
}
