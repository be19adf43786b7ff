package units_test

import (
	"testing"

	"github.com/cachegrid/cachegrid/internal/engine/units"
)

func TestARateInBytesIsNotReadAsBits(t *testing.T) {
	const refused = 0
	for text, want := range map[string]int64{
		"10Mbit/s": 1e7, "10MBit/s": 1e7, "10Mbps": 1e7, "1.5 gbps": 15e8, "10MBps": refused, "56 kBps": refused, "10MB/s": refused,
	} {
		if got, err := units.BitsPerSecond(text); got != want || (err != nil) != (want == refused) {
			t.Errorf("%s: got %d and %v, want %d", text, got, err, want)
		}
	}
}
