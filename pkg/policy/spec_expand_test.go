package policy_test

import (
	"strconv"
	"strings"
	"testing"

	"github.com/cachegrid/cachegrid/pkg/policy"
)

func TestExpand(t *testing.T) {
	for list, want := range map[string]string{
		"lru, GDSF":                                 "lru; GDSF",
		"lru,part:limits=1KB,shares=1/9,fifo":       "lru; part:limits=1KB,shares=1/9; fifo",
		"part: inner = (lru:a=1,b=2)":               "part: inner = (lru:a=1,b=2)",
		"p:cost=1|bytes | delay":                    "p:cost=1; p:cost=bytes; p:cost=delay",
		"p:g=0.1..0.3..0.1":                         "p:g=0.1; p:g=0.2; p:g=0.3",
		"p:g=0..1..0.4":                             "p:g=0; p:g=0.4; p:g=0.8",
		"p:g=2..2..1":                               "p:g=2",
		"p:g=1e-3..2e-3..1e-3|1":                    "p:g=0.001; p:g=0.002; p:g=1",
		"p:s=1KiB..2KiB..0.5KiB":                    "p:s=1KiB; p:s=1.5KiB; p:s=2KiB",
		"p:s=512KiB..1MiB..256KiB":                  "p:s=512KiB; p:s=768KiB; p:s=1024KiB",
		"p:s=100..3KB..1KB":                         "p:s=100; p:s=1100; p:s=2100",
		"p:s=1KB..2KB..500":                         "p:s=1000; p:s=1500; p:s=2000",
		"p:a=1|2:b=3,c=x|y,q":                       "p:a=1:b=3,c=x; p:a=1:b=3,c=y; p:a=2:b=3,c=x; p:a=2:b=3,c=y; q",
		"part:limits=1..2..1/9|none":                "part:limits=1/9; part:limits=2/9; part:limits=none",
		"part:inner=lru|(gd-size:cost=1|delay)/lru": "part:inner=lru; part:inner=(gd-size:cost=1)/lru; part:inner=(gd-size:cost=delay)/lru",
	} {
		if specs, err := policy.Expand(list); err != nil || strings.Join(specs, "; ") != want {
			t.Errorf("%s: got %q, %v; want %s", list, specs, err, want)
		}
	}
}

func TestSweepIsExactUpToTheLimit(t *testing.T) {
	specs, err := policy.Expand("lrfu:lambda=0.0001..1..0.0001")
	if err != nil || len(specs) != 10_000 {
		t.Fatalf("%d specs, %v", len(specs), err)
	}
	for i, spec := range specs {
		if want := "lrfu:lambda=" + strconv.FormatFloat(float64(i+1)/1e4, 'f', -1, 64); spec != want {
			t.Fatalf("got %s, want %s", spec, want)
		}
	}
}

func TestExpandNamesWhatIsWrong(t *testing.T) {
	const tooMany = "more than 10000 policies"
	for list, want := range map[string]string{
		"p:g=0.1..1":                         "not a range from..to..step",
		"p:g=0..1..0":                        "step of 0",
		"p:g=1..0..1":                        "ends before it starts",
		"p:g=a..1..1":                        `"a" is not a positive number`,
		"p:g=1s..1m..1s":                     "only if they are sizes",
		"p:g=1||2":                           "empty value",
		"p:g=(1":                             "unbalanced",
		"p:g=0..1..0.0001":                   tooMany,
		"p:g=0..1e99..1e-99":                 tooMany,
		"p:g=1..10000..1,q":                  tooMany,
		"p:g=1..10000..1|0":                  tooMany,
		"p:a=1..101..1:b=(q:c=1..100..1)":    tooMany,
		"p" + strings.Repeat(":a=1|2", 100):  tooMany,
		"p" + strings.Repeat(",a=1", 10_000): "at most 4096 characters",
	} {
		_, err := policy.Expand(list)
		wantError(t, list, err, want)
	}
}
