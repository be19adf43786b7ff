package sim

import (
	"context"
	"math/bits"
	"math/rand/v2"

	"github.com/cachegrid/cachegrid/internal/engine/flat"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

// choice is the objects of a sample.
type choice struct {
	// ids hold, by object of the whole trace, its id in the sample plus 1, or 0.
	ids     []uint32
	objects int
	rows    int64
}

// halfOctave numbers the ranges 1, 2, 3, 4-5, 6-7, 8-11 and so on, from 0 to below halfOctaves.
func halfOctave(n int64) int {
	octave := bits.Len64(uint64(n)) - 1
	if octave < 1 {
		return 0
	}
	return 2*octave - 1 + int(n>>(octave-1)&1)
}

const halfOctaves = 128

// shortestIn returns the least number in a half octave.
func shortestIn(class int) int64 { return int64(2+(class+1)%2) << ((class + 1) / 2) >> 1 }

// choose lines the objects up by popularity, then size, then first request, and
// takes the one with the lowest hash from every 1/rate in a row. Each object has
// about the chance that a threshold on its hash would give it, but the sample
// cannot have too many or too few of the popular or the large.
func choose(ctx context.Context, t trace.Trace, rate float64, seed uint64) (choice, error) {
	type usage struct{ requests, size int64 }
	usages := flat.Make[usage](t.Info().Objects)
	err := t.Scan(ctx, trace.Operations, func(batch *trace.Batch) error {
		for i, object := range batch.Objects {
			used := &usages[object]
			*used = usage{used.requests + 1, max(used.size, batch.Sizes[i])}
		}
		return nil
	})
	if err != nil {
		return choice{}, err
	}
	classOf := func(used usage) int { return halfOctave(used.requests)*halfOctaves + halfOctave(used.size) }
	places := make([]int, halfOctaves*halfOctaves+1) // by class: its next object's place in the line
	for _, used := range usages {
		places[classOf(used)+1] += int(flat.OneIf(used.requests > 0))
	}
	for class := 1; class < len(places); class++ {
		places[class] += places[class-1]
	}
	type candidate struct {
		hash   uint64
		object int // plus 1
	}
	inLine := places[len(places)-1]
	groups := make([]candidate, max(int(float64(inLine)*rate), 1))
	for object, used := range usages {
		if used.requests == 0 {
			continue
		}
		place := &places[classOf(used)]
		group := &groups[uint64(*place)*uint64(len(groups))/uint64(inLine)]
		*place++
		if hash := hashObject(object, seed); group.object == 0 || hash < group.hash {
			*group = candidate{hash, object + 1}
		}
	}

	chosen := choice{ids: flat.Make[uint32](len(usages))}
	for _, group := range groups {
		chosen.ids[group.object-1] = 1
	}
	for object, isChosen := range chosen.ids {
		if isChosen != 0 {
			chosen.objects++
			chosen.ids[object] = uint32(chosen.objects)
			chosen.rows += usages[object].requests
		}
	}
	return chosen, nil
}

func hashObject(object int, seed uint64) uint64 {
	const oddConstant = 0x9e3779b97f4a7c15 // spreads neighbouring ids and seeds over the generator's states
	return rand.NewPCG(seed*oddConstant, uint64(object+1)*oddConstant).Uint64()
}
