package serverconf

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/cachegrid/cachegrid/internal/engine/units"
)

const (
	kib = 1 << 10
	mib = 1 << 20
	gib = 1 << 30
	day = 24 * time.Hour
)

// scaled reads a number with one of a server's units, in either case.
func scaled(text string, factors map[string]int64) (int64, error) {
	number, unit, err := units.Split(text)
	factor, known := factors[strings.ToLower(unit)]
	if err != nil || !known {
		return 0, fmt.Errorf("%q is not a number with a unit that the server reads", text)
	}
	return units.Scale(number, factor)
}

// inUnits writes bytes in the largest unit that divides them. The suffixes are for 1, 1024 and so on.
func inUnits(bytes int64, suffixes ...string) string {
	for len(suffixes) > 1 && bytes != 0 && bytes%kib == 0 {
		bytes, suffixes = bytes/kib, suffixes[1:]
	}
	return fmt.Sprint(bytes, suffixes[0])
}

// SizeText writes bytes exactly, as policies and sizes take them.
func SizeText(bytes int64) string { return inUnits(bytes, "", "KiB", "MiB", "GiB", "TiB") }

// durationText is read alike by policies, nginx and VCL.
func durationText(d time.Duration) string {
	for _, unit := range []struct {
		length time.Duration
		name   string
	}{{day, "d"}, {time.Hour, "h"}, {time.Minute, "m"}, {time.Second, "s"}} {
		if d%unit.length == 0 && (d > 0 || unit.length == time.Second) {
			return fmt.Sprint(int64(d/unit.length), unit.name)
		}
	}
	return fmt.Sprint(d.Milliseconds(), "ms")
}

func seconds(d time.Duration) string { return strconv.FormatFloat(d.Seconds(), 'f', -1, 64) }

// setNumber keeps a value from passing for several parameters. The policy checks its range.
func (s *Settings) setNumber(name, text string) error {
	number, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return fmt.Errorf("%q is not a number", text)
	}
	s.parameters[name] = strconv.FormatFloat(number, 'f', -1, 64)
	return nil
}

func (s *Settings) setScaled(name, text string, factors map[string]int64) error {
	bytes, err := scaled(text, factors)
	s.setBytes(name, bytes)
	return err
}

// inSetting names the setting that an error is about.
func inSetting(words []string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%.120s: %w", strings.Join(words, " "), err)
}
