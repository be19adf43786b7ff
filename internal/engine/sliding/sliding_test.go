package sliding

import (
	"math"
	"math/rand/v2"
	"testing"
)

func skewed(random *rand.Rand, requests, objects int) []uint32 {
	stream := make([]uint32, requests)
	for i := range stream {
		stream[i] = uint32(random.IntN(1 + random.IntN(objects)))
	}
	return stream
}

func directEntropy(run []uint32) float64 {
	counts := map[uint32]float64{}
	for _, object := range run {
		counts[object]++
	}
	var entropy float64
	for _, count := range counts {
		entropy -= count / float64(len(run)) * math.Log2(count/float64(len(run)))
	}
	return entropy
}

// directAverage is eq. 4 over the runs that end after request from.
func directAverage(stream []uint32, span, from int) Average {
	var average Average
	for end := max(span, from+1); end <= len(stream); end++ {
		average.Bits += directEntropy(stream[end-span : end])
		average.Runs++
	}
	average.Bits /= float64(max(average.Runs, 1))
	return average
}

func wantAverage(t *testing.T, what string, got, want Average) {
	t.Helper()
	if got.Runs != want.Runs || math.Abs(got.Bits-want.Bits) > 1e-9 {
		t.Fatalf("%s: got %+v, want %+v", what, got, want)
	}
}

func TestAveragesEqualTheDirectFormula(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 200 {
		objects, span := 1+random.IntN(30), 2+random.IntN(60)
		stream := skewed(random, random.IntN(150), objects)
		meter := New(objects, int64(span))
		for from := 0; from < len(stream); {
			to := from + random.IntN(len(stream)-from+1)
			meter.Add(stream[from:to])
			wantAverage(t, "a lap", meter.Lap(), directAverage(stream[:to], span, from))
			from = to
		}
		wantAverage(t, "the total", meter.Total(), directAverage(stream, span, 0))
	}
}

// Every run of a stream that repeats with the span as its period has the same entropy.
func TestNoDriftOverTenMillionRequests(t *testing.T) {
	const span, objects, requests = 100_000, 5000, 10_000_000
	random := rand.New(rand.NewPCG(2, 2))
	period, other := skewed(random, span, objects), skewed(random, 3*span+1, objects/7)
	fresh := New(objects, span)
	fresh.Add(period)
	wantAverage(t, "one run", fresh.Total(), Average{directEntropy(period), 1})

	worn := New(objects, span)
	for served := 0; served < requests; served += len(other) + span {
		worn.Add(other)
		worn.Add(period)
	}
	worn.Lap()
	worn.Add(period)
	if got := worn.Lap(); got != (Average{fresh.Total().Bits, span}) || worn.total.high == 0 {
		t.Fatalf("got %+v from a sum of %+v, want exactly %v bits from one past 64 bits", got, worn.total, fresh.Total().Bits)
	}
}

func TestTheLongestSpanFits(t *testing.T) {
	if CheckSpan(maxSpan) != nil || CheckSpan(maxSpan+1) == nil || CheckSpan(1) == nil {
		t.Error("the limits are not 2 and maxSpan")
	}
	if got := float64(weight(maxSpan)) / unit / maxSpan; math.Abs(got-math.Log2(maxSpan)) > 1e-9 {
		t.Errorf("distinct requests have %v bits", got)
	}
}
