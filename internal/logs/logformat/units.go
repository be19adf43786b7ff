package logformat

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
)

// settleCommas decides whether "1,234" is a time or a delay with a fraction, or
// a whole one in groups. It is a fraction if another value can be nothing else.
func (c *chooser) settleCommas() error {
	numeric := slices.DeleteFunc([]int{c.column[roleTime], c.column[roleDelay]}, func(column int) bool { return column == absent })
	for _, column := range numeric {
		c.decimalComma = c.decimalComma || slices.ContainsFunc(c.values(column), func(value []byte) bool {
			_, isGrouped := parseGrouped(value)
			return !isGrouped && bytes.IndexByte(value, ',') >= 0 && isNumberOrEmpty(value)
		})
	}
	for _, column := range numeric {
		for _, row := range c.rows {
			if column < len(row) {
				row[column] = bytes.Clone(c.ungrouped(row[column]))
			}
		}
	}
	return nil
}

// Spreadsheets count days from the end of 1899.
const day2000, day2100 = 36526, 73051

// Windows counts ticks from 1601. As nanoseconds, those of 1981 to 2044 would all lie in 1973 and 1974.
const fileTimeEpoch, firstFileTime, lastFileTime = 11644473600e6, 1.2e17, 1.4e17

// settleClock works out once per file how its times are spelled.
func (c *chooser) settleClock() error {
	if !c.has(roleTime) {
		c.column[roleDate] = absent
		return nil
	}
	c.clock.unit = seconds
	values := c.values(c.column[roleTime])
	dates := values
	if c.has(roleDate) {
		dates = c.values(c.column[roleDate])
	}
	if err := c.settleDayOrder(dates); err != nil {
		return err
	}
	u, known := unitsByName[c.TimeUnit]
	if !known {
		_, u, known = cutUnitSuffix(c.names[c.column[roleTime]], roleTime)
	}
	typical, numeric := median(values, microseconds)
	switch {
	case known:
		c.clock.unit = u
	case !numeric:
	case c.dialect.timeUnit != "" && (typical < 5e8 || c.dialect.marks == nil):
		c.clock.unit = unitsByName[c.dialect.timeUnit]
	case typical >= firstFileTime && typical < lastFileTime:
		c.clock.unit, c.clock.epoch = ticks, fileTimeEpoch
	case typical >= 1970e10 && typical < 2100e10 && most(values, isCount):
		c.clock.compact = true
	case typical >= 1e11:
		// Each unit's Unix times, from 1973 on, have a range of their own.
		for c.clock.unit = milliseconds; typical >= 1e14 && c.clock.unit > nanoseconds; typical /= 1000 {
			c.clock.unit -= 3
		}
		c.format.notice("Times are read as %s, going by their size; --time-unit can say otherwise.", c.clock.unit)
	case typical >= day2000 && typical < day2100 && !most(values, isCount):
		c.format.notice("Times are read as seconds, but may be a spreadsheet's count of days; if so, save them as dates, or use --column time=none.")
	case typical >= 1e4 && typical < 5e8 || typical > 5e9:
		c.format.notice("Times are read as seconds, though they are not Unix times; --time-unit can say otherwise.")
	}
	return nil
}

func median(values [][]byte, u unit) (int64, bool) {
	var numbers []int64
	for _, value := range values {
		if n, ok := parseScaled(value, u); ok {
			numbers = append(numbers, n)
		}
	}
	if len(numbers)*2 <= len(values) {
		return 0, false
	}
	slices.Sort(numbers)
	return numbers[len(numbers)/2], true
}

// settleDayOrder refuses 01/02/2024 unless another date shows which is the day.
func (c *chooser) settleDayOrder(dates [][]byte) error {
	var ambiguous []byte
	for _, date := range dates {
		monthFirst, isMonthFirst := parseDate(date, false)
		dayFirst, isDayFirst := parseDate(date, true)
		if isMonthFirst != isDayFirst {
			c.clock.dayFirst = isDayFirst
			return nil
		}
		if word, _ := nextWord(date); isDayFirst && (monthFirst != dayFirst || startsWithTwins(word)) {
			ambiguous = date
		}
	}
	if ambiguous != nil {
		return fmt.Errorf("the date in %q may have the day or the month first; write dates as 2024-01-31, or do without times: --column time=none", ambiguous)
	}
	return nil
}

// startsWithTwins matches 01/01/2024, which leaves open how to read the days after it.
func startsWithTwins(date []byte) bool {
	parts := bytes.FieldsFunc(date, func(r rune) bool { return r == '/' || r == '-' })
	return len(parts) >= 3 && len(parts[0]) <= 2 && isCount(parts[0]) && isCount(parts[1])
}

// settleDelay finds the delay's unit. Where that would be a guess, it leaves delays to the model.
func (c *chooser) settleDelay() error {
	if !c.has(roleDelay) {
		return nil
	}
	if !c.findDelayUnit() {
		c.format.notice("The unit of %q is not known, so delays are modelled; give --delay-unit to use it.", c.name(roleDelay))
		c.column[roleDelay] = absent
		return nil
	}
	_, named := c.Columns[roleDelay.String()]
	c.delayIsOrigin = slices.Contains(originDelays, c.matched[roleDelay]) || c.has(roleOffset)
	c.delayOnHits = c.matched[roleDelay] == "delay" && c.matched[roleCache] == "loggedhit"
	if !c.delayIsOrigin && !c.has(roleCache) && !named {
		c.format.noticeNoCacheStatus(fmt.Sprintf("the %q", c.name(roleDelay)))
	}
	return nil
}

// settleTTL reads seconds, unless the column's name has a unit.
func (c *chooser) settleTTL() error {
	if c.ttlUnit = seconds; c.has(roleTTL) {
		if _, u, ok := cutUnitSuffix(c.names[c.column[roleTTL]], roleTTL); ok {
			c.ttlUnit = u
		}
	}
	return nil
}

func (c *chooser) findDelayUnit() (known bool) {
	name := c.names[c.column[roleDelay]]
	if c.delayUnit, known = unitsByName[c.DelayUnit]; known {
		return true
	}
	if _, c.delayUnit, known = cutUnitSuffix(name, roleDelay); known {
		return true
	}
	// A table with MSR's names but other times has been converted, and its delays may have been too.
	if c.delayUnit, known = unitsByName[c.dialect.delayUnit]; known && (c.delayUnit != ticks || c.clock.unit == ticks) && c.isDialectDelay() {
		return true
	}
	values := c.values(c.column[roleDelay])
	typical, numeric := median(values, microseconds)
	hasFractions := slices.ContainsFunc(values, func(value []byte) bool {
		millionths, _ := parseScaled(value, seconds)
		return millionths%1e6 != 0
	})
	const longestTypicalSeconds = 30
	if c.delayUnit, known = delayUnits[c.matched[roleDelay]]; known {
		if c.delayUnit != seconds || typical <= longestTypicalSeconds {
			return true
		}
		if c.matched[roleDelay] != "delay" {
			return false
		}
		c.format.notice("The values of %q are read as seconds, and are large for that; --delay-unit can say otherwise.", name)
		return true
	}
	c.delayUnit = seconds
	switch {
	case most(values, func(value []byte) bool { _, _, ok := cutUnit(value); return ok }):
		return true
	case c.format.Name == "w3c" && c.matched[roleDelay] == "timetaken":
		c.wholeDelaysAreMilliseconds = !slices.ContainsFunc(c.names, func(name string) bool { return strings.HasPrefix(name, "x-edge-") })
		return true
	case c.matched[roleDelay] == "duration" && slices.Contains(c.names, "request.uri") && slices.Contains(c.names, "ts"):
		return true // Caddy
	case c.matched[roleDelay] == "timeelapsed" && numeric && !hasFractions:
		if !c.findFastlyUnit() {
			return false
		}
	case !numeric || !hasFractions || typical > longestTypicalSeconds/10:
		return false
	}
	c.format.notice("The values of %q are read as %s, going by their size; --delay-unit can say otherwise.", name, c.delayUnit)
	return true
}

func (c *chooser) isDialectDelay() bool {
	return slices.Contains([]string{"duration", "timetaken", "responsetime"}, c.matched[roleDelay])
}

// findFastlyUnit tells Fastly's two usual units apart: a typical fetch takes between 3 ms and 3 s.
func (c *chooser) findFastlyUnit() bool {
	var fetches [][]byte
	for _, row := range c.rows {
		if wasFetched(c.field(row, roleCache)) {
			fetches = append(fetches, c.field(row, roleDelay))
		}
	}
	typical, ok := median(fetches, microseconds)
	if c.delayUnit = milliseconds; typical >= 3000 {
		c.delayUnit = microseconds
	}
	return ok
}
