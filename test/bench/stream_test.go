package bench_test

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"time"
)

// stream is a workload of any length in constant memory, with the standard one's shape: a catalogue of a fifth of
// the requests, a Zipf exponent of 0.8, a fifth of the requests repeating one of the last thousand, and lognormal sizes.
type stream struct {
	random          *rand.Rand
	catalogue, span float64
	recent          [1024]uint32
	drawn           uint32
	sizes           [1 << 12]uint32 // their quantiles
}

func newStream(requests int) *stream {
	s := &stream{random: rand.New(rand.NewPCG(1, 2)), catalogue: float64(requests / 5)}
	s.span = math.Pow(s.catalogue, 0.2) - 1
	for i := range s.sizes {
		normal := math.Sqrt2 * math.Erfinv((2*float64(i)+1)/float64(len(s.sizes))-1)
		s.sizes[i] = uint32(64 + math.Exp(8+1.6*normal))
	}
	return s
}

func (s *stream) next() (key uint64, size uint32) {
	u := s.random.Float64()
	root := 1 + u*s.span
	rank := uint32(min(root*root*root*root*root, s.catalogue))
	if s.drawn >= 1000 && s.random.Uint32N(5) == 0 {
		rank = s.recent[(s.drawn-1-uint32(1000*u*u))%1024]
	}
	s.recent[s.drawn%1024], s.drawn = rank, s.drawn+1
	key = uint64(rank) * 0xd6e8feb86659fd93
	return key, s.sizes[(key^key>>29)*0x9e3779b97f4a7c15>>52]
}

const oracleRecordBytes = 24

// writeOracle leaves the next accesses unset.
func writeOracle(to io.Writer, requests int) error {
	s, out := newStream(requests), bufio.NewWriterSize(to, 1<<16)
	for i := range requests {
		key, size := s.next()
		record := binary.LittleEndian.AppendUint32(out.AvailableBuffer(), uint32(i/10_000))
		record = binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint64(record, key), size)
		if _, err := out.Write(binary.LittleEndian.AppendUint64(record, math.MaxUint64)); err != nil {
			return err
		}
	}
	return out.Flush()
}

// writeNginxJSON writes lines of about 300 bytes, a thousand for each second.
func writeNginxJSON(to io.Writer, requests int) error {
	const line = `{"time_iso8601":"%s","remote_addr":"192.0.2.%d","host":"www%d.example.com","request_method":"GET","request_uri":"/assets/%x.jpg",` +
		`"status":"200","body_bytes_sent":"%d","request_time":"0.%03d","upstream_cache_status":"%s","http_user_agent":"Mozilla/5.0 (X11; Linux)"}` + "\n"
	s, out := newStream(requests), bufio.NewWriter(to)
	for i := range requests {
		key, size := s.next()
		stamp := time.Unix(1_700_000_000+int64(i/1000), 0).UTC().Format("2006-01-02T15:04:05-07:00")
		fmt.Fprintf(out, line, stamp, 1+s.random.IntN(250), key%5000, key, size, 20+key%400, [...]string{"HIT", "MISS"}[s.random.IntN(2)])
	}
	return out.Flush()
}
