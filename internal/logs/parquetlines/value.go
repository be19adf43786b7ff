package parquetlines

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"
)

const (
	secondsPerDay = 24 * 60 * 60
	// unixJulianDay is 1 January 1970, as INT96 timestamps count days.
	unixJulianDay = 2440588
	// maxDecimalBytes and maxScale hold 76 digits, the most that any writer has.
	maxDecimalBytes, maxScale = 32, 76
	timeOfDay                 = "15:04:05.999999999"
)

// speller appends a value that is not null, as JSON.
type speller func(to []byte, value parquet.Value) []byte

func spellerOf(element *format.SchemaElement) speller {
	switch logical := element.LogicalType.Value.(type) {
	case *format.TimestampType:
		return times(logical.Unit.Value.Duration(), time.RFC3339Nano)
	case *format.TimeType:
		return times(logical.Unit.Value.Duration(), timeOfDay)
	case *format.DateType:
		return spellDate
	case *format.DecimalType:
		return decimals(logical.Scale)
	case *format.IntType:
		if !logical.IsSigned {
			return spellUnsigned
		}
	case *format.StringType, *format.EnumType:
		return spellString
	case *format.JsonType:
		return spellJSON
	case *format.UUIDType:
		return spellUUID
	case *format.Float16Type:
		return spellFloat16
	}
	if !element.ConvertedType.Valid {
		return spellPlain
	}
	switch element.ConvertedType.V {
	case deprecated.TimestampMillis:
		return times(time.Millisecond, time.RFC3339Nano)
	case deprecated.TimestampMicros:
		return times(time.Microsecond, time.RFC3339Nano)
	case deprecated.TimeMillis:
		return times(time.Millisecond, timeOfDay)
	case deprecated.TimeMicros:
		return times(time.Microsecond, timeOfDay)
	case deprecated.Date:
		return spellDate
	case deprecated.Decimal:
		return decimals(element.Scale.V)
	case deprecated.Uint8, deprecated.Uint16, deprecated.Uint32, deprecated.Uint64:
		return spellUnsigned
	case deprecated.UTF8, deprecated.Enum:
		return spellString
	case deprecated.Json:
		return spellJSON
	}
	return spellPlain
}

func spellPlain(to []byte, value parquet.Value) []byte {
	switch value.Kind() {
	case parquet.Boolean:
		return strconv.AppendBool(to, value.Boolean())
	case parquet.Int32, parquet.Int64:
		return strconv.AppendInt(to, integer(value), 10)
	case parquet.Int96: // the timestamp of Hive, Impala and Spark
		words := value.Int96()
		return appendTime(to, time.Unix((int64(words[2])-unixJulianDay)*secondsPerDay, int64(words[1])<<32|int64(words[0])), time.RFC3339Nano)
	case parquet.Float:
		return appendFloat(to, float64(value.Float()), 32)
	case parquet.Double:
		return appendFloat(to, value.Double(), 64)
	}
	// Some writers do not mark their text. Other bytes go as hex, since the reader of lines trims spaces.
	data := value.ByteArray()
	if utf8.Valid(data) && !bytes.ContainsFunc(data, unicode.IsControl) && len(bytes.Trim(data, " ")) == len(data) {
		return appendString(to, data)
	}
	return append(hex.AppendEncode(append(to, `"0x`...), data), '"')
}

func integer(value parquet.Value) int64 {
	if value.Kind() == parquet.Int32 {
		return int64(value.Int32())
	}
	return value.Int64()
}

func spellUnsigned(to []byte, value parquet.Value) []byte {
	if value.Kind() == parquet.Int32 {
		return strconv.AppendUint(to, uint64(value.Uint32()), 10)
	}
	return strconv.AppendUint(to, value.Uint64(), 10)
}

func appendFloat(to []byte, number float64, bits int) []byte {
	if math.IsNaN(number) || math.IsInf(number, 0) {
		return append(to, "null"...)
	}
	return strconv.AppendFloat(to, number, 'f', -1, bits)
}

func spellFloat16(to []byte, value parquet.Value) []byte {
	half := uint32(binary.LittleEndian.Uint16(value.ByteArray()))
	if half&0x7c00 == 0x7c00 {
		return append(to, "null"...)
	}
	// The same bits in a float32 are off only by the difference of the exponents' biases.
	return appendFloat(to, float64(math.Float32frombits(half>>15<<31|half&0x7fff<<13))*0x1p112, 32)
}

func decimals(scale int32) speller {
	divisor := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(min(scale, maxScale))), nil)
	return func(to []byte, value parquet.Value) []byte {
		var unscaled big.Int
		if kind := value.Kind(); kind == parquet.Int32 || kind == parquet.Int64 {
			unscaled.SetInt64(integer(value))
		} else if data := value.ByteArray(); len(data) > maxDecimalBytes {
			return append(to, `"too long a decimal"`...)
		} else if unscaled.SetBytes(data); len(data) > 0 && data[0] >= 0x80 {
			unscaled.Sub(&unscaled, new(big.Int).Lsh(big.NewInt(1), uint(8*len(data))))
		}
		number := new(big.Rat).SetFrac(&unscaled, divisor)
		digits, _ := number.FloatPrec()
		return append(to, number.FloatString(digits)...)
	}
}

// times takes a timestamp without a zone to be in UTC, as the reader of lines does.
func times(unit time.Duration, layout string) speller {
	perSecond := int64(time.Second / unit)
	return func(to []byte, value parquet.Value) []byte {
		count := integer(value)
		return appendTime(to, time.Unix(count/perSecond, count%perSecond*int64(unit)), layout)
	}
}

func spellDate(to []byte, value parquet.Value) []byte {
	return appendTime(to, time.Unix(integer(value)*secondsPerDay, 0), time.DateOnly)
}

func appendTime(to []byte, t time.Time, layout string) []byte {
	return append(t.UTC().AppendFormat(append(to, '"'), layout), '"')
}

func spellUUID(to []byte, value parquet.Value) []byte {
	id := value.ByteArray()
	return fmt.Appendf(to, `"%x-%x-%x-%x-%x"`, id[:4], id[4:6], id[6:8], id[8:10], id[10:])
}

func spellJSON(to []byte, value parquet.Value) []byte {
	line := bytes.NewBuffer(to)
	if json.Compact(line, value.ByteArray()) != nil {
		return spellString(to, value)
	}
	return line.Bytes()
}

func spellString(to []byte, value parquet.Value) []byte { return appendString(to, value.ByteArray()) }

// appendString keeps bytes that are not UTF-8, which encoding/json would make all alike.
func appendString(to, text []byte) []byte {
	to = append(to, '"')
	start := 0
	for i, c := range text {
		if c < ' ' {
			to, start = fmt.Appendf(append(to, text[start:i]...), `\u%04x`, c), i+1
		} else if c == '"' || c == '\\' {
			to, start = append(append(to, text[start:i]...), '\\'), i
		}
	}
	return append(append(to, text[start:]...), '"')
}
