package logformat

import (
	"bytes"
	"errors"
	"math"
	"strconv"
)

// absent is the column of a role that has none.
const absent = -1

var (
	errNoKey  = errors.New("the key is empty")
	errNoTime = errors.New("the time is missing")
	errCount  = errors.New("the count is not a whole number of at least 1")
)

var unsetFlag = []byte("false")

// binding makes an entry of a row of fields. A copy serves one goroutine.
type binding struct {
	column [roleCount]int
	clock  clock
	// sizeFactor is 0 for sizes in bytes.
	sizeFactor    int64
	delayUnit     unit
	delayIsOrigin bool
	// wholeDelaysAreMilliseconds is for IIS, which departs from W3C's seconds.
	wholeDelaysAreMilliseconds bool
	// decimalComma is true where "1,234" is a little more than 1.
	decimalComma bool
	// delayOnHits is for a converted trace, whose every row has its object's delay.
	delayOnHits bool
	ttlUnit     unit
	// offsetFactor is the bytes in the unit of a block trace's offsets.
	offsetFactor int64
	// sizeIsWhole is true where the size is the object's, also if only a part was sent.
	hasRanges, sizeIsWhole bool
	// keyValue is true where a read of size 0 found nothing, and sizesShowHits where nothing else tells of hits.
	keyValue, sizesShowHits bool
	// absentIsMiss is true where the cache status is a flag that only hits have.
	absentIsMiss bool
	// numberedDevices is true where any other name of a device is damage.
	numberedDevices bool
	// ownOperationOf is a dialect's, or nil.
	ownOperationOf func([]byte) Outcome

	keyJoiner
	stamp []byte
	// digits is an array, so that copies of the binding do not share it.
	digits [24]byte
	// Lines in a row mostly have one time, and one of a few cache statuses.
	lastTime   memo[int64]
	cacheWords [8]memo[cacheWord]
}

type cacheWord struct {
	status  CacheStatus
	fetched bool
}

func (b *binding) cacheWord(text []byte) cacheWord {
	if len(text) == 0 {
		return cacheWord{}
	}
	m := &b.cacheWords[len(text)%len(b.cacheWords)]
	if !m.knows(text) {
		m.learn(text, cacheWord{cacheStatusOf(text), wasFetched(text)})
	}
	return m.meaning
}

// ungrouped returns a number without its thousands separators, and anything else as it is.
func (b *binding) ungrouped(text []byte) []byte {
	whole, point := text, byte('.')
	if b.decimalComma {
		point = ','
	}
	if i := bytes.IndexByte(text, point); i >= 0 {
		whole = text[:i]
	}
	if len(whole) < len("1,000") || isDigit(whole[len(whole)-len(",000")]) {
		return text
	}
	if n, ok := parseGrouped(whole); ok {
		return append(strconv.AppendInt(b.digits[:0], n, 10), text[len(whole):]...)
	}
	return text
}

func (b *binding) has(r role) bool { return b.column[r] != absent }

func (b *binding) field(row [][]byte, r role) []byte {
	if column := b.column[r]; uint(column) < uint(len(row)) {
		return row[column]
	}
	return nil
}

// lastColumn returns the highest column that has a role.
func (b *binding) lastColumn() (last int) {
	for _, column := range b.column {
		last = max(last, column)
	}
	return last
}

func (b *binding) fill(row [][]byte, entry *Entry) (err error) {
	if !b.has(roleOffset) {
		if err := b.fillKey(row, entry); err != nil {
			return err
		}
	}
	if b.has(roleStatus) {
		if entry.Status, err = parseStatus(b.field(row, roleStatus)); err != nil {
			return err
		}
	}
	if b.has(roleTime) {
		if entry.Time, err = b.time(row); err != nil {
			return err
		}
	}
	if b.has(roleSize) {
		if entry.Size, err = b.size(row); err != nil {
			return err
		}
	}
	if b.has(roleRepeat) {
		if entry.Count, _ = parseCount(withoutZeroFraction(b.field(row, roleRepeat))); entry.Count < 1 {
			return errCount
		}
	}
	cache := b.field(row, roleCache)
	if b.absentIsMiss && isAbsent(cache) {
		cache = unsetFlag
	}
	if b.has(roleOperation) {
		b.fillOperation(row, entry)
	} else if isSquidCode(cache) {
		entry.Outcome = squidOutcome(cache)
	}
	word := b.cacheWord(cache)
	if len(cache) > 0 {
		entry.Cache = word.status
	}
	if err := b.fillFreshnessAndPart(row, entry); err != nil {
		return err
	}
	entry.Client = withoutPort(b.field(row, roleClient))
	if b.has(roleDelay) && (!b.has(roleCache) || b.delayOnHits || word.fetched || b.delayIsOrigin && isAbsent(cache)) {
		delay, u := b.ungrouped(b.field(row, roleDelay)), b.delayUnit
		if b.wholeDelaysAreMilliseconds && isCount(delay) {
			u = milliseconds
		}
		entry.Delay, err = parseDelay(delay, u)
	}
	return err
}

func (b *binding) fillFreshnessAndPart(row [][]byte, entry *Entry) (err error) {
	if b.has(roleTTL) {
		if entry.TTL, err = parseTTL(b.ungrouped(b.field(row, roleTTL)), b.ttlUnit); err != nil {
			return err
		}
	}
	if b.has(roleCacheControl) || b.has(roleSetCookie) {
		entry.readFreshness(b.field(row, roleCacheControl), b.field(row, roleSetCookie))
	}
	switch {
	case b.has(roleOffset):
		return b.fillBlocks(row, entry)
	case b.hasRanges && entry.Outcome == Served:
		return b.fillPart(row, entry)
	}
	return nil
}

func (b *binding) fillKey(row [][]byte, entry *Entry) error {
	var key []byte
	logged := false
	if b.has(roleRequest) {
		request := b.field(row, roleRequest)
		entry.Method, key = splitRequest(request)
		logged = request != nil
	}
	if b.has(roleKey) {
		key = b.field(row, roleKey)
		logged = key != nil && b.has(roleStatus)
	}
	if b.has(roleMethod) {
		if entry.Method = b.field(row, roleMethod); entry.Method == nil {
			entry.Method = []byte{}
		}
	}
	// A server logs a bad request without a URL; elsewhere that is damage.
	if len(key) == 0 || string(key) == "-" {
		if key = nil; !logged {
			return errNoKey
		}
	}
	b.join(entry, b.field(row, roleHost), key, b.field(row, roleQuery))
	return nil
}

func (b *binding) time(row [][]byte) (int64, error) {
	stamp := b.ungrouped(b.field(row, roleTime))
	if len(stamp) == 0 {
		return 0, errNoTime
	}
	if b.has(roleDate) {
		b.stamp = append(append(append(b.stamp[:0], b.field(row, roleDate)...), ' '), stamp...)
		stamp = b.stamp
	}
	if !b.lastTime.knows(stamp) {
		time, err := b.clock.parse(stamp)
		if err != nil {
			return 0, err
		}
		b.lastTime.learn(stamp, time)
	}
	return b.lastTime.meaning, nil
}

func (b *binding) size(row [][]byte) (int64, error) {
	text := b.field(row, roleSize)
	if b.sizeFactor != 0 && !isAbsent(text) {
		millionths, ok := parseScaled(text, seconds)
		if !ok || bytes.IndexByte(text, ',') >= 0 {
			return 0, errSize
		}
		return int64(min(math.Round(float64(millionths)/1e6*float64(b.sizeFactor)), 1<<62)), nil
	}
	size, err := parseSize(text)
	if err != nil || !b.has(roleKeySize) {
		return size, err
	}
	if size <= 0 {
		return Unknown, nil
	}
	keySize, err := parseSize(b.field(row, roleKeySize))
	return min(size, 1<<61) + min(max(keySize, 0), 1<<61), err
}
