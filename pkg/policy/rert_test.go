package policy_test

import (
	"math/rand/v2"
	"testing"
)

// expectedWait is equation 2, multiplied by count.
func expectedWait(span, count, last, now int64) (over, under int64) {
	if span == 0 {
		return 0, 1
	}
	m := ((now-last)*count + span - 1) / span
	return last*count + m*span - now*count, count
}

func TestRERT(t *testing.T) { agreeOnEveryIRT(t, "rert", expectedWait) }

// Short bursts give many objects the same few IRTs, so that most evictions are ties.
func TestRERTOnBursts(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	s := scenario{capacity: 60}
	for now := range int64(5000) {
		object := now/5 + random.Int64N(2)
		s.requests = append(s.requests, req{object: uint32(object % 90), size: 1 + object%3, now: now + 1})
	}
	agree(t, "rert", s, irtModel(s, false, false, false, expectedWait))
}
