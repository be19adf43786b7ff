package workload

import (
	"math"
	"math/bits"
	"math/rand/v2"

	"github.com/cachegrid/cachegrid/internal/engine/flat"
	"github.com/cachegrid/cachegrid/internal/engine/portable"
)

// Each use of a seed has its own stream, so that sizes do not alter the order of requests.
const (
	requestStream   = 0x9e3779b97f4a7c15
	sizeStream      = 0xbf58476d1ce4e5b9
	operationStream = 0x94d049bb133111eb
	ttlStream       = 0xd6e8feb86659fd93
	neighbourStream = 0xca5a826395121157
)

// traitOf returns a random number that a seed fixes for a document, so that none need be kept.
func traitOf(seed, stream uint64, document uint32) uint64 {
	var source rand.PCG
	source.Seed(seed^stream, stream*(uint64(document)+1))
	return source.Uint64()
}

// normal draws from the standard normal distribution by the polar method.
// That of package rand calls math.Exp, which differs between processors.
func normal(random *rand.Rand) float64 {
	for {
		u, v := float64(2*random.Float64())-1, float64(2*random.Float64())-1
		if s := float64(u*u) + float64(v*v); s > 0 && s < 1 {
			return u * math.Sqrt(-2*math.Ln2*portable.Log2(s)/s)
		}
	}
}

// sampler draws indexes by weight in constant time, by Walker's alias method.
type sampler []samplerCell

// samplerCell gives its own index with probability keep/2³², and else the alias.
type samplerCell struct{ keep, alias uint32 }

// newSampler takes weights that are not negative and not all zero, and uses them up.
func newSampler(weights []float64) sampler {
	var sum float64
	for _, weight := range weights {
		sum += weight
	}
	cells, fill := flat.Make[samplerCell](len(weights)), weights
	// An index is in one of the two stacks at most, so they grow towards each other in one array.
	stacks := make([]uint32, len(weights))
	under, over := stacks[:0], len(stacks)
	for i, weight := range weights {
		cells[i].alias = uint32(i)
		if fill[i] = weight * float64(len(weights)) / sum; fill[i] < 1 {
			under = append(under, uint32(i))
		} else {
			over--
			stacks[over] = uint32(i)
		}
	}
	for len(under) > 0 && over < len(stacks) {
		taker, giver := under[len(under)-1], stacks[over]
		under = under[:len(under)-1]
		cells[taker] = samplerCell{keep: uint32(fill[taker] * (1 << 32)), alias: giver}
		if fill[giver] = fill[giver] + fill[taker] - 1; fill[giver] < 1 {
			under, over = append(under, giver), over+1
		}
	}
	return cells
}

func (s sampler) draw(random *rand.Rand) uint32 {
	index, fraction := bits.Mul64(random.Uint64(), uint64(len(s)))
	if cell := s[index]; uint32(fraction>>32) >= cell.keep {
		return cell.alias
	}
	return uint32(index)
}
