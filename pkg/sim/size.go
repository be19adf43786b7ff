package sim

import (
	"fmt"

	"github.com/cachegrid/cachegrid/internal/engine/units"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

// Capacity returns the bytes that a size such as "1000", "64MiB" or "5%" means
// for a trace. A percentage is of the footprint, rounded down.
func Capacity(size string, info trace.Info) (int64, error) {
	number, unit, err := units.Split(size)
	if err != nil {
		return 0, fmt.Errorf("%q is not a size such as 1000, 64MiB or 5%%", size)
	}
	var capacity int64
	if unit == "%" {
		capacity, err = units.Percent(number, info.Footprint)
	} else {
		capacity, err = units.Bytes(size)
	}
	switch {
	case err != nil:
		return 0, fmt.Errorf("size %q: %w", size, err)
	case capacity < 1 && unit == "%":
		return 0, fmt.Errorf("size %q of a footprint of %d rounds down to 0", size, info.Footprint)
	case capacity < 1:
		return 0, fmt.Errorf("size %q is less than 1", size)
	}
	return capacity, nil
}
