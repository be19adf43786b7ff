package policy_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/cachegrid/cachegrid/pkg/policy"
	"github.com/cachegrid/cachegrid/pkg/sim"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

func TestAFormulaHasTheHitsOfItsPolicy(t *testing.T) {
	for by, name := range map[string]string{
		"last": "lru", "admitted": "fifo", "count": "lfu-in-cache", "0-size": "size", "total": "lfu",
		"floor+1/size": "gd-size", "floor+count/size": "gd-sf",
	} {
		t.Run(name, func(t *testing.T) {
			const rules = ":ttl=20s:grace=5s:overhead=1:admit-after=2"
			sameHits(t, "score:by=("+by+")", name)
			sameHits(t, "score:by=("+by+")"+rules, name+rules)
			sameHits(t, "score:by=("+by+"+0*now):samples=100", name)
		})
	}
	sameHits(t, "part:limits=3:inner=(score:by=(floor+count/size))/(score:by=last)", "part:limits=3:inner=gd-sf/lru")
}

func TestAFormulaAdmits(t *testing.T) {
	sameHits(t, "score:by=last:admit=(total>=n && size<=most):n=2:most=4KiB", "lru:admit-after=2:admit-size=4KiB")
	sameHits(t, "score:by=(last-now):samples=100:admit=(size<=4 && count==1 && last==now && admitted==now)", "lru:admit-size=4")
	sameHits(t, "score:by=last:admit=(ttl==90):ttl=90s", "lru:ttl=90s")
	sameHits(t, "score:by=last:admit=(ttl==1/0)", "lru")
}

func TestScore(t *testing.T) {
	agreeAlways(t, "score:by=(min(delay, 0.01))", lowest(func(h *held) float64 { return min(float64(h.delay)/1e6, 0.01) }))
	agreeAlways(t, "score:by=(count/(now-admitted)/sqrt(size)):samples=100", func(s scenario) model {
		return &scanModel{capacity: s.capacity, score: func(h *held, now req) float64 {
			return float64(h.count) / float64(now.now-h.admitted) / math.Sqrt(float64(h.size))
		}}
	})
}

func TestOnlyAScoreWithNowIsSampled(t *testing.T) {
	for spec, sampled := range map[string]bool{"score": false, "score:admit=(now>9)": false, "part:inner=(score:by=(last-NOW))": true} {
		if caveat := mustParse(t, spec).Caveat(trace.Info{HasSizes: true}); strings.Contains(caveat, "a sample of 64") != sampled {
			t.Errorf("%s has the caveat %q", spec, caveat)
		}
	}
}

func TestAFormulaSurvivesListsAndSweeps(t *testing.T) {
	const deep = "score:by=(((((((Size==1||min(count, ttl==2)>=3))))))/(1.+.5))"
	for list, want := range map[string][]string{
		"lru," + deep + ",fifo":               {"lru", deep, "fifo"},
		"part:inner=(" + deep + ")/lru/lru":   {"part:inner=(" + deep + ")/lru/lru"},
		"score:by=(size==1||last==2)/(count)": {"score:by=(size==1||last==2)/(count)"},
		"SCORE:By=(last)|(count*k),k=1..2..1": {"SCORE:By=(last),k=1", "SCORE:By=(last),k=2", "SCORE:By=(count*k),k=1", "SCORE:By=(count*k),k=2"},
	} {
		if got, err := policy.Expand(list); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s: got %q, %v", list, got, err)
		}
	}
	for text, want := range map[string]string{
		deep:                               deep + ":admit=1:samples=64",
		"score:Z=2:by=(z*a):ttl=1m:a=1KiB": "score:by=(z*a):admit=1:samples=64:a=1KiB:z=2:ttl=1m",
	} {
		if got := mustParse(t, text).String(); got != want || mustParse(t, got).String() != want {
			t.Errorf("%q is spelled %q, want %q", text, got, want)
		}
	}
}

func TestAMistakeInAFormulaIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		"score:by=(floor+cuont/size)":      `score: by: at character 8 of "(floor+cuont/size)": unknown name "cuont"; did you mean "count"`,
		"part:inner=(score:admit=(size<))": `admit: at character 7 of "(size<)"`,
		"score:by=(min(1,(2)":              "the ( at character 14 is not closed",
		"score:by=(last))":                 "the ) at character 16 closes nothing",
		"score:sampels=3":                  `did you mean "samples"`, //nolint:misspell // the typo is the input
		"score:amdit=(size<3)":             `did you mean "admit"`,
		"score:admit-aftr=2":               `did you mean "admit-after"`,
		"score:size=3":                     "size is a variable",
		"score:by=k:k=NaN":                 "not a number",
		"score:by=k:k=1:k=2":               "given twice",
	} {
		_, err := policy.Parse(text)
		wantError(t, text, err, want)
	}
}

func TestANaNFailsTheCell(t *testing.T) {
	s := rapid.Custom(drawAnyScenario).Filter(func(s scenario) bool { return len(s.requests) > 5 }).Example(1)
	for i := range s.requests {
		s.requests[i].object, s.requests[i].size = uint32(i), 1
	}
	const nan, atFifth = "score:by=(sqrt(4-last))", "score: by is not a number (NaN) at request 5, where last=5"
	lru, below := mustParse(t, "lru"), []sim.Node{{Policy: mustParse(t, nan), Capacity: 2}}
	for _, c := range []struct {
		cell sim.Cell
		want string
	}{
		{sim.Cell{Policy: mustParse(t, nan)}, atFifth},
		{sim.Cell{Policy: mustParse(t, nan+":ttl=1h")}, atFifth},
		{sim.Cell{Policy: mustParse(t, "part:limits=none:inner=("+nan+"):admit-size=9")}, atFifth},
		{sim.Cell{Policy: lru, Children: below}, atFifth},
		{sim.Cell{Policy: mustParse(t, "belady"), Children: below}, atFifth},
		{sim.Cell{Policy: mustParse(t, "score:by=(log(3-now))")}, "at request 4, where now=4"},
		{sim.Cell{Policy: mustParse(t, "score:admit=(0/0)")}, "admit is not a number (NaN) at request 1"},
	} {
		c.cell.Capacity = 2
		_, err := sim.Run(t.Context(), traceOf(t, s.requests), c.cell, nil)
		wantError(t, c.cell.Policy.(policy.Spec).String(), err, c.want)
	}
}
