package policy

import (
	"math/bits"
	"math/rand/v2"

	"github.com/cachegrid/cachegrid/internal/engine/container"
	"github.com/cachegrid/cachegrid/internal/engine/rules"
)

const (
	redisEntryBytes    = 32 // a dictEntry of 24, in jemalloc's class
	redisObjectBytes   = 16 // a robj
	redisBucketBytes   = 8
	redisFewestBuckets = 4
)

// jemallocClass returns what an allocation takes: 8, a multiple of 16, and from 128 one of four sizes in each doubling.
func jemallocClass(bytes int64) int64 {
	if bytes <= 8 {
		return 8
	}
	step := max(int64(1)<<(bits.Len64(uint64(bytes-1))-3), 16)
	return (bytes + step - 1) / step * step
}

// redisStringBytes is what an sds string takes: a header that grows with the length, the bytes and a zero.
func redisStringBytes(length int64) int64 {
	header := int64(17)
	switch {
	case length < 1<<5:
		header = 1
	case length < 1<<8:
		header = 3
	case length < 1<<16:
		header = 5
	case length < 1<<32:
		header = 9
	}
	return jemallocClass(header + min(length, rules.Forever) + 1)
}

// redisQuery is the client's query buffer, which counts towards maxmemory.
type redisQuery struct {
	bytes int64
	// peak is the largest value since the timer's tick of that number.
	peak, tick int64
}

// redisIdleQuery is the size of a buffer for one read of 16KiB. The baseline includes it.
const redisIdleQuery = 20 << 10

// receive reads a SET into the query buffer, and returns the bytes that are
// allocated beside the value and the buffer until the command has run.
func (d *redis) receive(r *request) (surplus int64) {
	const read, large = 16 << 10, 32 << 10
	q, tick := &d.query, d.now/d.period
	for range min(tick-q.tick, 2) { // each tick shrinks a large buffer that was less than half used
		if q.bytes > large && q.bytes/2 > q.peak {
			q.bytes = max(redisStringBytes(q.peak), redisIdleQuery)
		}
		q.peak = 0
	}
	q.peak, q.tick = max(q.peak, r.size), tick
	switch fits := r.size < q.bytes; {
	case r.size >= large && (!fits || r.ttl == rules.Forever):
		// With no TTL read in behind it, a large value takes over the buffer, and one of its size replaces that.
		surplus = max(q.bytes-redisStringBytes(r.size), 0)
		q.bytes = redisStringBytes(r.size)
	case !fits:
		q.bytes = redisStringBytes(2 * (q.bytes + read))
	}
	return surplus
}

func (d *redis) bytesOf(size int64, key redisKey) int64 {
	const longestEmbedded, embeddedHeader = 44, 4 // a short value shares its robj's allocation
	bytes := d.keyBytes
	if key.expiresAt < rules.Forever {
		bytes += redisEntryBytes
	}
	if size <= longestEmbedded {
		return bytes + jemallocClass(redisObjectBytes+embeddedHeader+size)
	}
	return bytes + redisObjectBytes + redisStringBytes(size)
}

// spare is what is left of maxmemory.
func (d *redis) spare() int64 {
	return d.room - d.allocated - (d.query.bytes - redisIdleQuery) - redisBucketBytes*int64(d.keys.Size()+d.volatile.Size())
}

// addTo doubles a full table, but puts that off while it would pass maxmemory and the load is at most 1.618.
func (d *redis) addTo(table *container.Buckets, s slot) {
	if keys := table.Len(); keys >= table.Size() {
		if size := 1 << bits.Len(uint(keys)); redisBucketBytes*int64(size) <= d.spare() || 1000*keys > 1618*table.Size() {
			table.Resize(size)
		}
	}
	// A key always returns to the same bucket, where it is more or less exposed to sampling than others.
	table.Add(s, uint32(rand.NewPCG(d.seed, uint64(d.entries[s].Object)).Uint64()))
}

// shrinkIfSparse is what Redis's timer does to a table that is under a tenth full.
func shrinkIfSparse(table *container.Buckets) {
	if table.Size() > redisFewestBuckets && 10*table.Len() < table.Size() {
		table.Resize(1 << bits.Len(uint(max(table.Len(), redisFewestBuckets)-1)))
	}
}
