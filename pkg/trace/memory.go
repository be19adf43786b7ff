package trace

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/cachegrid/cachegrid/internal/engine/flat"
)

// scanLength keeps the columns of one batch within a core's own cache.
const scanLength = 4096

type memory struct {
	info Info
	all  Batch
}

// FromBatch returns the trace of b's rows, sharing b's memory. Only Objects is
// required: sizes and delays default to 1, other columns to 0 or to their own default.
func FromBatch(b Batch) (Trace, error) {
	n := b.Len()
	info := Info{HasSizes: b.Sizes != nil, HasTimes: b.Times != nil}
	b.Sizes, b.Delays = orRepeat(b.Sizes, 1, n), orRepeat(b.Delays, 1, n)
	b.Modelled, b.Times = orRepeat(b.Modelled, false, n), orRepeat(b.Times, 0, n)
	b.Clients, b.Hosts, b.Sources = orRepeat(b.Clients, 0, n), orRepeat(b.Hosts, 0, n), orRepeat(b.Sources, 0, n)
	if err := b.check(info.HasTimes); err != nil {
		return nil, err
	}
	info.Counts.Add(&b)
	if info.Requests = int64(n) - info.Counts.Writes - info.Counts.Deletes; info.Requests == 0 {
		return nil, errors.New("the batch has no requests")
	}

	bound := func(ids []uint32) int { return int(slices.Max(ids)) + 1 }
	info.Objects, info.Clients, info.Hosts, info.Sources = bound(b.Objects), bound(b.Clients), bound(b.Hosts), bound(b.Sources)
	info.FirstTime, info.LastTime = b.Times[0], slices.Max(b.Times)
	largest := make([]int64, info.Objects)
	for i, served := range b.BytesServed() {
		if object := b.Objects[i]; b.Operation(i) != OpDelete {
			info.Footprint += max(b.Sizes[i]-largest[object], 0)
			largest[object] = max(largest[object], b.Sizes[i])
		}
		if b.Operation(i).IsRequest() {
			info.Bytes += served
			info.ModelledDelays += flat.OneIf(b.Modelled[i])
		}
	}
	return &memory{info: info, all: b}, nil
}

// check refuses columns that differ in length, and values out of their range.
func (b *Batch) check(hasTimes bool) error {
	n := b.Len()
	for _, length := range []int{
		len(b.Sizes), len(b.Delays), len(b.Modelled), len(b.Times), len(b.Clients), len(b.Hosts), len(b.Sources),
		cmp.Or(len(b.Operations), n), cmp.Or(len(b.TTLs), n), cmp.Or(len(b.Served), n), cmp.Or(len(b.Statuses), n),
	} {
		if length != n {
			return fmt.Errorf("the batch has %d objects and a column of length %d", n, length)
		}
	}
	for i, served := range b.BytesServed() {
		switch size := b.Sizes[i]; {
		case size < 1 || b.Delays[i] < 0:
			return fmt.Errorf("request %d has size %d and delay %d; the least are 1 and 0", i, size, b.Delays[i])
		case served < 1 || served > size:
			return fmt.Errorf("request %d is served %d bytes of an object of %d", i, served, size)
		case b.Operation(i) > OpDelete || len(b.Statuses) > 0 && b.Statuses[i] > LoggedMiss:
			return fmt.Errorf("request %d has an operation or a cache status that is not known", i)
		case len(b.TTLs) > 0 && (b.TTLs[i] < 0 || b.TTLs[i] > 0 && !hasTimes):
			return fmt.Errorf("request %d has a TTL of %d; a TTL is not negative, and needs times", i, b.TTLs[i])
		}
	}
	return nil
}

func orRepeat[T any](column []T, value T, n int) []T {
	if column != nil {
		return column
	}
	return slices.Repeat([]T{value}, n)
}

func (m *memory) Info() Info { return m.info }

func (m *memory) Scan(ctx context.Context, columns Columns, visit func(*Batch) error) error {
	visit = columns.Filter(visit)
	var batch Batch
	for from := 0; from < m.all.Len(); from += scanLength {
		if err := ctx.Err(); err != nil {
			return err
		}
		batch = m.all.Slice(from, min(from+scanLength, m.all.Len()))
		if err := visit(&batch); err != nil {
			return err
		}
	}
	return nil
}
