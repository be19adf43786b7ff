// Package units reads the quantities that users type: bytes, shares and durations.
//
// Numbers are read as exact fractions, so that 0.29% of 10000 is 29 and not 28.
package units

import (
	"fmt"
	"maps"
	"math/big"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/cachegrid/cachegrid/internal/engine/suggest"
)

var quantity = regexp.MustCompile(`^(\d{1,30}(?:\.\d{1,30})?|\.\d{1,30})((?:[eE][+-]?\d{1,2})?)\s*([\pL%/]*)$`)

var byteUnits = map[string]int64{
	"B": 1, "KB": 1e3, "MB": 1e6, "GB": 1e9, "TB": 1e12, "PB": 1e15,
	"KiB": 1 << 10, "MiB": 1 << 20, "GiB": 1 << 30, "TiB": 1 << 40, "PiB": 1 << 50,
}

var rateUnits = map[string]int64{"bit/s": 1, "kbit/s": 1e3, "Mbit/s": 1e6, "Gbit/s": 1e9, "kbps": 1e3, "Mbps": 1e6, "Gbps": 1e9}

// Split returns the number and the unit of text such as "1.5 GiB" or "5%".
func Split(text string) (number *big.Rat, unit string, err error) {
	parts := quantity.FindStringSubmatch(strings.TrimSpace(text))
	if parts == nil {
		return nil, "", fmt.Errorf("%q is not a positive number with an optional unit", text)
	}
	number, _ = new(big.Rat).SetString(parts[1] + parts[2]) // the pattern admits only what SetString reads
	return number, parts[3], nil
}

// Scale returns number × factor, rounded down.
func Scale(number *big.Rat, factor int64) (int64, error) {
	product := new(big.Int).Mul(number.Num(), big.NewInt(factor))
	if product.Quo(product, number.Denom()); !product.IsInt64() {
		return 0, fmt.Errorf("%s is too large", product)
	}
	return product.Int64(), nil
}

// Percent returns percent of whole, rounded down.
func Percent(percent *big.Rat, whole int64) (int64, error) {
	return Scale(new(big.Rat).Quo(percent, big.NewRat(100, 1)), whole)
}

// Bytes reads "4096", "64MiB" or "1.5GB". KB is 1000 and KiB is 1024; a bare
// "K" could be either, and is refused.
func Bytes(text string) (int64, error) { return scaled(text, byteUnits) }

// BitsPerSecond reads "10Mbit/s" or "1Gbps". "10MBps" usually means bytes, and is refused.
func BitsPerSecond(text string) (int64, error) {
	if _, unit, err := Split(text); err == nil && strings.HasSuffix(unit, "Bps") {
		return 0, fmt.Errorf("%q is in bytes a second; give bits, as in 10Mbit/s", text)
	}
	return scaled(text, rateUnits)
}

func scaled(text string, factors map[string]int64) (int64, error) {
	number, unit, err := Split(text)
	if err != nil {
		return 0, err
	}
	if unit == "" {
		if !number.IsInt() {
			return 0, fmt.Errorf("%q has no unit, so it must be a whole number", text)
		}
		return Scale(number, 1)
	}
	for name, factor := range factors {
		if strings.EqualFold(name, unit) {
			return Scale(number, factor)
		}
	}
	return 0, suggest.Unknown("unit", unit, slices.Sorted(maps.Keys(factors)))
}

// Duration reads what time.ParseDuration does, and days: "90s", "1h30m", "7d".
func Duration(text string) (time.Duration, error) {
	if number, unit, err := Split(text); err == nil && unit == "d" {
		nanoseconds, err := Scale(number, int64(24*time.Hour))
		return time.Duration(nanoseconds), err
	}
	duration, err := time.ParseDuration(strings.TrimSpace(text))
	if err != nil || duration < 0 {
		return 0, fmt.Errorf("%q is not a duration such as 90s, 15m, 6h or 7d", text)
	}
	return duration, nil
}
