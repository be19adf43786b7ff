package workload

import (
	"math"
	"time"

	"github.com/cachegrid/cachegrid/internal/engine/portable"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

// operations say what a synthetic trace has beside whole reads that never expire, as in Parameters.
type operations struct {
	ttl, longestTTL         time.Duration
	writes, deletes, ranges float64
}

// addColumns gives a batch those that it needs.
func (o operations) addColumns(batch *trace.Batch) {
	if o.writes+o.deletes > 0 {
		batch.Operations = make([]trace.Operation, batch.Len())
	}
	if o.ttl > 0 {
		batch.TTLs = make([]int64, batch.Len())
	}
	if o.ranges > 0 {
		batch.Served = make([]int64, batch.Len())
	}
}

// nextRow returns the next row's operation and document.
func (c *chain) nextRow() (trace.Operation, uint32) {
	if c.writes+c.deletes > 0 {
		switch toss := c.operationRandom.Float64(); {
		case toss < c.writes:
			return trace.OpWrite, c.popular(c.operationRandom)
		case toss < c.writes+c.deletes:
			return trace.OpDelete, c.popular(c.operationRandom)
		}
	}
	return trace.OpRead, c.next()
}

// fillOperation sets a row in the columns of addColumns.
func (c *chain) fillOperation(batch *trace.Batch, i int, operation trace.Operation, drawn uint32) {
	if batch.Operations != nil {
		batch.Operations[i] = operation
	}
	if batch.TTLs != nil {
		if batch.TTLs[i] = 0; operation != trace.OpDelete {
			batch.TTLs[i] = c.ttlOf(drawn).Microseconds()
		}
	}
	if batch.Served != nil {
		size := batch.Sizes[i]
		if batch.Served[i] = size; operation == trace.OpRead && size > 1 && c.operationRandom.Float64() < c.ranges {
			batch.Served[i] = 1 + c.operationRandom.Int64N(size-1)
		}
	}
}

func (s *synthetic) ttlOf(document uint32) time.Duration {
	if s.longestTTL == 0 {
		return s.ttl
	}
	place := float64(traitOf(s.seed, ttlStream, document)>>11) / (1 << 53)
	seconds := s.ttl.Seconds() * portable.Pow(s.longestTTL.Seconds()/s.ttl.Seconds(), place)
	return time.Duration(math.Round(seconds)) * time.Second
}
