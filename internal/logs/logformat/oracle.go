package logformat

import (
	"encoding/binary"
	"math"
)

// OracleLength is the length of an oracleGeneral record.
const OracleLength = 24

// OracleRecord reads libCacheSim's little-endian u32 seconds, u64 id, u32 size
// and i64 next access. The last is not needed, but shows whether this is a record at all.
func OracleRecord(record []byte) (time int64, id uint64, size int64, ok bool) {
	const longestTrace = 1 << 40
	record = record[:OracleLength]
	next := nextAccess(record)
	return int64(binary.LittleEndian.Uint32(record)) * 1e6,
		binary.LittleEndian.Uint64(record[4:]),
		int64(binary.LittleEndian.Uint32(record[12:])),
		uint64(next+2) < longestTrace || next == math.MaxInt64
}

// AllOracleRecords reports whether each whole record of data is valid.
func AllOracleRecords(data []byte) bool {
	for ; len(data) >= OracleLength; data = data[OracleLength:] {
		if _, _, _, ok := OracleRecord(data); !ok {
			return false
		}
	}
	return true
}

func nextAccess(record []byte) int64 { return int64(binary.LittleEndian.Uint64(record[16:])) }

func oracleFormat(s *sample) (*Format, error) {
	format := &Format{Name: "oracleGeneral", RecordLength: OracleLength, Oracle: true, HasTimes: true, HasSizes: true}
	for first := range int64(2) {
		if nextAccessesHold(s.head, first) {
			format.nextIsNumber, format.firstNumber = true, first
		}
	}
	return format, nil
}

// nextAccessesHold reports whether the next accesses within head, of which there are some, lead
// to later records of the same object. Writers number from 0 or from 1, or leave the field unset.
func nextAccessesHold(head []byte, first int64) (hold bool) {
	id := func(i int64) uint64 { return binary.LittleEndian.Uint64(head[i*OracleLength+4:]) }
	records := int64(len(head) / OracleLength)
	for i := range records {
		if next := nextAccess(head[i*OracleLength:]) - first; next >= 0 && next < records {
			if hold = next > i && id(next) == id(i); !hold {
				return false
			}
		}
	}
	return hold
}

// PromisedRecords returns how many records a file must have, going by the last ones of
// data. Those just before a cut point past it, so the others need not be looked at.
func (f *Format) PromisedRecords(data []byte) (records int64) {
	const lastRecords = 256
	if !f.nextIsNumber {
		return 0
	}
	for data = data[max(len(data)-lastRecords*OracleLength, 0):]; len(data) > 0; data = data[OracleLength:] {
		if _, _, _, ok := OracleRecord(data); ok && nextAccess(data) != math.MaxInt64 {
			records = max(records, nextAccess(data)+1-f.firstNumber)
		}
	}
	return records
}

// looksLikeOracle wants the first records' next accesses near, which an array of small numbers does not give.
func looksLikeOracle(head []byte) bool {
	records, valid := 0, 0
	for ; len(head) >= OracleLength && records < sampleLines; head = head[OracleLength:] {
		records++
		next := nextAccess(head)
		if _, _, size, ok := OracleRecord(head); ok && size > 0 && (next < math.MaxUint32 || next == math.MaxInt64) {
			valid++
		}
	}
	return valid*2 > records
}
