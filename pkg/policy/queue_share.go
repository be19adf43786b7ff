package policy

import (
	"math"
	"math/big"
	"strconv"

	"github.com/cachegrid/cachegrid/internal/engine/units"
)

// queueShare returns a share of the capacity, rounded down. It reads the share
// as the decimal that was typed: in binary, 0.29 of 100 would be 28.
func queueShare(capacity int64, share float64) int64 {
	exact, _ := new(big.Rat).SetString(strconv.FormatFloat(share, 'g', -1, 64))
	bytes, err := units.Scale(exact, capacity)
	if err != nil {
		return math.MaxInt64
	}
	return bytes
}
