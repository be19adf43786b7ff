// Package formula evaluates the arithmetic that users type, such as floor+count/size.
//
// Parse compiles a formula to steps over an array of numbers. Each step rounds
// its result into that array, so no two can be fused, and a formula has the same
// bits on any processor.
package formula

import (
	"math"

	"github.com/cachegrid/cachegrid/internal/engine/portable"
)

// maxTerms lets a place in the array fit one byte, which needs no bounds check.
const maxTerms = 256

// Formula is used by one goroutine at a time.
type Formula struct {
	// Terms starts with the variables, in the order that Parse was given. The caller sets them.
	Terms  [maxTerms]float64
	steps  []step
	result uint8
	names  map[string]bool
}

// step sets a term from up to three earlier ones.
type step struct {
	operation   operation
	to, a, b, c uint8
}

type operation uint8

const (
	add operation = iota
	subtract
	multiply
	divide
	remainder
	negate
	less
	atMost
	equal
	unequal
	not
	and
	or
	choose
	least
	greatest
	absolute
	roundDown
	roundUp
	roundNearest
	squareRoot
	power
	exponential
	naturalLog
	binaryLog
	decimalLog
)

// Uses reports whether the formula names a variable or a constant, given in lower case.
func (f *Formula) Uses(name string) bool { return f.names[name] }

// IsOneTerm reports whether the formula is a lone name or number.
func (f *Formula) IsOneTerm() bool { return len(f.steps) == 0 }

// Value evaluates the formula, without allocating. A NaN passes through
// comparisons too, so that none is hidden, unless it is in a branch that is not taken.
func (f *Formula) Value() float64 {
	terms := &f.Terms
	for _, s := range f.steps {
		a, b := terms[s.a], terms[s.b]
		switch s.operation {
		case add:
			terms[s.to] = a + b
		case subtract:
			terms[s.to] = a - b
		case multiply:
			terms[s.to] = a * b
		case divide:
			terms[s.to] = a / b
		default:
			terms[s.to] = s.operation.of(a, b, terms[s.c])
		}
	}
	return terms[f.result]
}

func (o operation) of(a, b, c float64) float64 {
	switch o {
	case remainder:
		return math.Mod(a, b)
	case negate:
		return -a
	case less:
		return truth(a < b, a, b)
	case atMost:
		return truth(a <= b, a, b)
	case equal:
		return truth(a == b, a, b)
	case unequal:
		return truth(a != b, a, b)
	case not:
		return truth(a == 0, a, a)
	case and:
		return branch(a, truth(b != 0, b, b), 0)
	case or:
		return branch(a, 1, truth(b != 0, b, b))
	case choose:
		return branch(a, b, c)
	case least:
		return min(a, b)
	case greatest:
		return max(a, b)
	case absolute:
		return math.Abs(a)
	case roundDown:
		return math.Floor(a)
	case roundUp:
		return math.Ceil(a)
	case roundNearest:
		return math.Round(a)
	case squareRoot:
		return math.Sqrt(a)
	case power:
		return pow(a, b)
	case exponential:
		return portable.Exp2(float64(a * math.Log2E))
	case naturalLog:
		return portable.Log2(a) * math.Ln2
	case binaryLog:
		return portable.Log2(a)
	default:
		return log10(a)
	}
}

// truth is 1 or 0, unless one of the numbers compared is NaN.
func truth(holds bool, a, b float64) float64 {
	switch {
	case math.IsNaN(a) || math.IsNaN(b):
		return math.NaN()
	case holds:
		return 1
	}
	return 0
}

func branch(condition, then, otherwise float64) float64 {
	switch {
	case math.IsNaN(condition):
		return condition
	case condition != 0:
		return then
	}
	return otherwise
}

// pow multiplies where the exponent is whole, so that pow(3, 2) is 9 and the base may be negative.
func pow(base, exponent float64) float64 {
	const mostFactors = 1 << 10
	if exponent != math.Trunc(exponent) || math.Abs(exponent) > mostFactors {
		return portable.Pow(base, exponent)
	}
	product := 1.0
	for n := int(math.Abs(exponent)); n > 0; n, base = n/2, base*base {
		if n%2 == 1 {
			product *= base
		}
	}
	if exponent < 0 {
		return 1 / product
	}
	return product
}

// log10 is exact for powers of ten, so that floor(log10(1000)) is 3.
func log10(x float64) float64 {
	log := float64(portable.Log2(x) * (math.Ln2 / math.Ln10))
	if whole := math.Round(log); math.Abs(whole) < 300 && math.Pow10(int(whole)) == x {
		return whole
	}
	return log
}
