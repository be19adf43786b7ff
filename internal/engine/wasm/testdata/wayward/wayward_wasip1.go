// A module that does what its parameter asks of it. Built with:
//
//	GOOS=wasip1 GOARCH=wasm go build -buildmode=c-shared -o wayward.wasm wayward_wasip1.go
package main

import (
	"fmt"
	"math/rand/v2"
	"os"
	"syscall"
	"time"
	"unsafe"
)

type event struct {
	kind, slot, object, _       uint32
	size, now, time, delay, ttl int64
}

var (
	mailbox struct {
		events  [256]event
		victims [256]uint32
	}
	does  float64
	hoard [][]byte
)

//go:wasmimport cachegrid_v1 parameter
func parameter(name string, otherwise float64) float64

//go:wasmexport cachegrid_v1_start
func start(capacity, seed int64) unsafe.Pointer {
	does = parameter("does", 1)
	return unsafe.Pointer(&mailbox)
}

//go:wasmexport cachegrid_v1_update
func update(events int32, need int64) int32 {
	switch does {
	case 1:
		panic(fmt.Sprint(need, mailbox.events[:events], mailbox.events[events:events+2]))
	case 2:
		for {
			hoard = append(hoard, make([]byte, 1<<20))
		}
	case 3:
		_, file := os.ReadFile("/etc/passwd")
		_, _, socket := syscall.Accept(3)
		time.Sleep(0)
		panic(fmt.Sprintln(file != nil, socket != nil, len(os.Environ()), time.Now().Year(), time.Now().UnixNano(), rand.Uint64()))
	case 4:
		parameter("late", 0)
	case 5:
		os.Exit(3)
	}
	return -1
}

func main() {}
