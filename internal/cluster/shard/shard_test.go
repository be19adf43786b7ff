package shard

import (
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/cachegrid/cachegrid/pkg/trace"
)

var model = trace.DefaultOptions().DelayModel

// randomBatch draws n requests whose numbers have up to so many bits.
func randomBatch(random *rand.Rand, n, bits int, modelledShare float64, timeUnit int64) *trace.Batch {
	number := func() int64 { return int64(random.Uint64() >> (64 - bits)) }
	b := &trace.Batch{}
	for range n {
		size, isModelled, delay := 1+number()&(1<<40-1), random.Float64() < modelledShare, number()
		if isModelled {
			delay = model.Delay(size)
		}
		b.Append(&trace.Batch{
			Objects: []uint32{uint32(number())}, Sizes: []int64{size}, Delays: []int64{delay}, Modelled: []bool{isModelled},
			Times:   []int64{number() / timeUnit * timeUnit},
			Clients: []uint32{uint32(number())}, Hosts: []uint32{uint32(number())}, Sources: []uint32{uint32(number())},
		})
	}
	return b
}

// withOperations gives a batch the columns of version 2.
func withOperations(random *rand.Rand, b *trace.Batch) *trace.Batch {
	for i, size := range b.Sizes {
		b.Operations, b.Statuses = append(b.Operations, trace.Operation(i%5)), append(b.Statuses, trace.CacheStatus(i%3))
		b.TTLs, b.Served = append(b.TTLs, random.Int64()), append(b.Served, 1+random.Int64N(size))
	}
	return b
}

func TestOnlyAShardThatNeedsThemHasTheColumnsOfVersion2(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	batch := randomBatch(random, 50, 20, 0.5, 1)
	ideal := encode(batch)
	padded := *batch
	padded.Operations, padded.TTLs, padded.Served = make([]trace.Operation, 50), make([]int64, 50), batch.Sizes
	if ideal[len(magic)] != 1 || !reflect.DeepEqual(encode(&padded), ideal) {
		t.Error("plain reads are not stored as version 1")
	}
	stored := encode(withOperations(random, batch))
	decoded, err := Decode(stored)
	if err != nil || stored[len(magic)] != 2 {
		t.Fatalf("version %d: %v", stored[len(magic)], err)
	}
	var got trace.Batch
	if decoded.Read(&got, 7, 43, trace.Everything); !reflect.DeepEqual(got, batch.Slice(7, 50)) {
		t.Errorf("got %v, want %v", got, batch.Slice(7, 50))
	}
	stored[len(magic)] = 1
	if _, err := Decode(stored); !errors.Is(err, ErrDamaged) {
		t.Errorf("version 2 marked as 1: got %v", err)
	}
}

func encode(batch *trace.Batch) []byte { return Encode(nil, NewPacker(model).Pack(nil, batch)) }

func TestEveryRunOfEveryWidthReadsBack(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var got trace.Batch
	for bits := range 65 {
		for _, modelledShare := range []float64{0, 0.5, 1} {
			n := 1 + random.IntN(200)
			batch := randomBatch(random, n, bits, modelledShare, []int64{1, 1e3, 1e6}[random.IntN(3)])
			decoded, err := Decode(encode(batch))
			if err != nil {
				t.Fatal(err)
			}
			from := random.IntN(n)
			want := batch.Slice(from, n)
			if decoded.Read(&got, from, n-from, trace.AllColumns); !reflect.DeepEqual(got, want) {
				t.Fatalf("%d bits: got %v, want %v", bits, got, want)
			}
			if decoded.Read(&got, from, n-from, 0); !reflect.DeepEqual(got.Delays, want.Delays) {
				t.Fatalf("%d bits, without the optional columns: got delays %v, want %v", bits, got.Delays, want.Delays)
			}
		}
	}
}

func TestTheWidestShardFitsANATSMessage(t *testing.T) {
	batch := randomBatch(rand.New(rand.NewPCG(1, 1)), MaxRequests, 64, 0.01, 1)
	batch.Sizes[0] = math.MaxInt64
	withOperations(rand.New(rand.NewPCG(1, 1)), batch)
	const headroom = 4096
	if stored := encode(batch); len(stored) > 1<<20-headroom {
		t.Errorf("it takes %d bytes", len(stored))
	}
}

func TestAnyDamageIsFound(t *testing.T) {
	stored := encode(randomBatch(rand.New(rand.NewPCG(1, 1)), 50, 20, 0.5, 1))
	for i := range stored {
		if _, err := Decode(stored[:i]); !errors.Is(err, ErrDamaged) {
			t.Fatalf("cut at %d: got %v", i, err)
		}
		stored[i] ^= 0x10
		_, err := Decode(stored)
		if isVersion := i == len(magic); err == nil || isVersion != strings.Contains(err.Error(), "format version 17") {
			t.Fatalf("byte %d changed: got %v", i, err)
		}
		stored[i] ^= 0x10
	}
}

// The input is tried both as a stored shard and, to get past the checksum, as a packed one.
func FuzzDecode(f *testing.F) {
	for _, bits := range []int{0, 9, 64} {
		packed := NewPacker(model).Pack(nil, randomBatch(rand.New(rand.NewPCG(1, 1)), 5, bits, 0.5, 1))
		f.Add(packed)
		f.Add(Encode(nil, packed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, stored := range [][]byte{data, Encode(nil, data)} {
			decoded, err := Decode(stored)
			if err != nil {
				continue
			}
			var batch trace.Batch
			if decoded.Read(&batch, 0, decoded.Len(), trace.AllColumns); batch.Len() != decoded.Len() || len(batch.Sources) != batch.Len() {
				t.Fatalf("read %d of %d requests", batch.Len(), decoded.Len())
			}
		}
	})
}
