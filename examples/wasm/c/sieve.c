// SIEVE as a policy module. Build it with Debian's clang and lld:
//   clang --target=wasm32 -O2 -nostdlib -Wl,--no-entry -o sieve.wasm sieve.c
#include <stdint.h>

enum { HIT = 1, MISS, ADMIT, REMOVE };

static struct {
  struct event { uint32_t kind, slot, object, reserved; int64_t size, now, time, delay, ttl; } events[256];
  uint32_t victims[256];
} mailbox;

// The nodes are by slot, at the end of memory. Node 0 joins the newest to the oldest.
extern struct node { uint32_t older, newer, visited; int64_t size; } __heap_base[];
static struct node *const nodes = __heap_base;
static uint32_t hand;

static void reserve(uint32_t slot) {
  if ((uintptr_t)&nodes[slot + 1] / 65536 >= __builtin_wasm_memory_size(0)) __builtin_wasm_memory_grow(0, 1);
}

static void leave(uint32_t slot) {
  struct node n = nodes[slot];
  nodes[n.older].newer = n.newer;
  nodes[n.newer].older = n.older;
  if (hand == slot) hand = n.newer;
}

__attribute__((export_name("cachegrid_v1_start"))) void *start(int64_t capacity, int64_t seed) {
  reserve(0);
  return &mailbox;
}

__attribute__((export_name("cachegrid_v1_update"))) int32_t update(int32_t events, int64_t need) {
  for (struct event *e = mailbox.events; e < mailbox.events + events; e++) {
    if (e->kind == HIT) nodes[e->slot].visited = 1;
    if (e->kind == REMOVE) leave(e->slot);
    if (e->kind == ADMIT) {
      reserve(e->slot);
      uint32_t newest = nodes[0].older;
      nodes[e->slot] = (struct node){.older = newest, .size = e->size};
      nodes[newest].newer = nodes[0].older = e->slot;
    }
  }
  int32_t victims = 0;
  while (need > 0 && victims < 256) {
    for (; hand == 0 || nodes[hand].visited; hand = nodes[hand].newer) nodes[hand].visited = 0;
    mailbox.victims[victims++] = hand;
    need -= nodes[hand].size;
    leave(hand);
  }
  return victims;
}
