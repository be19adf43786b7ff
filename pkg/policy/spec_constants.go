package policy

import (
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"

	"github.com/cachegrid/cachegrid/internal/engine/units"
)

// A constant is a number that a spec names for the user's own formula or module.
var constantName = regexp.MustCompile(`^[a-z_][a-z0-9_]*$`)

func parseConstant(text string) (float64, error) {
	if value, err := strconv.ParseFloat(text, 64); err == nil && !math.IsNaN(value) {
		return value, nil
	}
	bytes, err := units.Bytes(text)
	if err != nil {
		return 0, fmt.Errorf("%q is not a number, or a size such as 4KiB", text)
	}
	return float64(bytes), nil
}

// constantNames returns, in order, the arguments that are neither a policy's own parameters nor common ones.
func (args arguments) constantNames(own ...parameter) []string {
	named := maps.Clone(args)
	for _, p := range slices.Concat(own, admissionParameters, ruleParameters) {
		delete(named, p.describe().Name)
	}
	return slices.Sorted(maps.Keys(named))
}

func (args arguments) constants(own ...parameter) map[string]float64 {
	constants := map[string]float64{}
	for _, name := range args.constantNames(own...) {
		constants[name], _ = parseConstant(args[name]) // it has been checked
	}
	return constants
}
