package rules

import (
	"github.com/cachegrid/cachegrid/internal/engine/flat"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

// Replayer is a policy.Cache.
type Replayer interface {
	Replay(batch *trace.Batch, hits []bool)
	Used() int64
}

// StoreOf returns a cache as a Store. Its capacity is below the largest int64.
func StoreOf(cache Replayer, capacity int64, objects int) Store {
	if own, ok := cache.(interface{ ByRow() Store }); ok {
		return own.ByRow()
	}
	return &batchStore{Replayer: cache, tooLarge: capacity + 1, mayHold: flat.Make[bool](objects)}
}

// batchStore serves a cache that knows only reads, in batches of one. It removes
// a copy by asking for the object at a size that cannot fit: the copy is then
// stale, and nothing is stored or evicted.
type batchStore struct {
	Replayer
	tooLarge int64
	mayHold  []bool // by object
	batch    *trace.Batch
	one      trace.Batch
	size     [1]int64
	hit      [1]bool
}

func (s *batchStore) Begin(batch *trace.Batch) { s.batch = batch }
func (s *batchStore) Prefetch(int)             {}

func (s *batchStore) read(row int, size int64) bool {
	s.one, s.size[0] = s.batch.Slice(row, row+1), size
	s.one.Sizes, s.one.Operations, s.one.TTLs, s.one.Served = s.size[:], nil, nil, nil
	s.Replay(&s.one, s.hit[:])
	s.mayHold[s.one.Objects[0]] = size < s.tooLarge
	return s.hit[0]
}

// Serve cannot ask without storing. So a lookup that misses an evicted object
// makes room for it early, as the write that follows would.
func (s *batchStore) Serve(access *Access) bool {
	if !access.Admit && !s.mayHold[s.batch.Objects[access.Row]] {
		return false
	}
	hit := s.read(access.Row, access.Space)
	if !hit && !access.Admit {
		s.Drop(access.Row, Changed)
	}
	return hit
}

// Drop passes on every uncacheable request, for a cache that counts its place in the trace.
func (s *batchStore) Drop(row int, why Reason) {
	if why == Uncacheable || s.mayHold[s.batch.Objects[row]] {
		s.read(row, s.tooLarge)
	}
}

func (s *batchStore) Columns() trace.Columns {
	if reader, ok := s.Replayer.(interface{ Columns() trace.Columns }); ok {
		return reader.Columns()
	}
	return 0
}

func (s *batchStore) Report() map[string]float64 {
	if reporter, ok := s.Replayer.(interface{ Report() map[string]float64 }); ok {
		return reporter.Report()
	}
	return nil
}
