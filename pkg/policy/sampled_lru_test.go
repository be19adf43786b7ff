package policy_test

import (
	"math"
	"testing"
)

func TestSampledLRUWithAFullSampleIsLRU(t *testing.T) { sameHits(t, "sampled-lru:samples=100", "lru") }

func TestSampledLRULiesBetweenRandomAndLRU(t *testing.T) {
	s := skewedUnitScenario()
	blind, few := settledHitRatio(t, "sampled-lru:samples=1", s), settledHitRatio(t, "sampled-lru", s)
	random, lru := settledHitRatio(t, "random", s), settledHitRatio(t, "lru", s)
	if math.Abs(blind-random) > 0.01 || math.Abs(few-lru) > 0.01 || few < blind+0.015 {
		t.Errorf("hit ratio %.4f with one sample and %.4f with five; random has %.4f, and lru %.4f", blind, few, random, lru)
	}
}
