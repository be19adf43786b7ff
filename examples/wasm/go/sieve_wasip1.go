// SIEVE as a policy module. Build it with:
//
//	GOOS=wasip1 GOARCH=wasm go build -buildmode=c-shared -o sieve.wasm sieve_wasip1.go
package main

import "unsafe"

const hit, admit, remove = 1, 3, 4

var mailbox struct {
	events [256]struct {
		kind, slot, object, _       uint32
		size, now, time, delay, ttl int64
	}
	victims [256]uint32
}
var nodes = make([]node, 1) // by slot; 0 joins the newest to the oldest
var hand uint32

type node struct {
	older, newer, visited uint32
	size                  int64
}

//go:wasmexport cachegrid_v1_start
func start(capacity, seed int64) unsafe.Pointer { return unsafe.Pointer(&mailbox) }

//go:wasmexport cachegrid_v1_update
func update(events int32, need int64) (victims int32) {
	for i := range events {
		if e := &mailbox.events[i]; e.kind == hit {
			nodes[e.slot].visited = 1
		} else if newest := nodes[0].older; e.kind == admit {
			if int(e.slot) == len(nodes) {
				nodes = append(nodes, node{})
			}
			nodes[e.slot], nodes[newest].newer, nodes[0].older = node{older: newest, size: e.size}, e.slot, e.slot
		} else if e.kind == remove {
			unlink(e.slot)
		}
	}
	for ; need > 0 && victims < 256; victims++ {
		for hand == 0 || nodes[hand].visited == 1 {
			nodes[hand].visited, hand = 0, nodes[hand].newer
		}
		mailbox.victims[victims], need = hand, need-nodes[hand].size
		unlink(hand)
	}
	return victims
}

func unlink(slot uint32) {
	n := &nodes[slot]
	if nodes[n.older].newer, nodes[n.newer].older = n.newer, n.older; hand == slot {
		hand = n.newer
	}
}
func main() {}
