package policy_test

import (
	"strings"
	"testing"

	"github.com/cachegrid/cachegrid/pkg/policy"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

func wantError(t *testing.T, input string, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("%.80q: got error %v, want one with %q", input, err, want)
	}
}

func TestSpecIsSpelledOut(t *testing.T) {
	for text, want := range map[string]string{
		"lru":                               "lru",
		" GDSF ":                            "gd-sf:cost=1",
		"gd-star: Cost = delay , beta=2":    "gd-star:beta=2:cost=delay",
		"lru:admit-after=2,admit-size=1MiB": "lru:admit-size=1MiB:admit-after=2",
		"gd-size:admit-probability=0.1":     "gd-size:cost=1:admit-probability=0.1",
		"part:inner=(lru:admit-after=2)":    "part:limits=2048/6144:shares=auto:inner=(lru:admit-after=2)",
	} {
		if got := mustParse(t, text).String(); got != want || mustParse(t, got).String() != want {
			t.Errorf("%q is spelled %q, want %q", text, got, want)
		}
	}
}

func TestParseNamesWhatIsWrong(t *testing.T) {
	for text, want := range map[string]string{
		"":                                "unknown policy",
		"lur":                             `did you mean "lru"`,
		"SLRU":                            `"size-adjusted-lru" or "segmented-lru"`,
		"part:inner=slru":                 `"size-adjusted-lru" or "segmented-lru"`,
		"lru:":                            "not of the form parameter=value",
		"gd-size:cots=1":                  `gd-size: unknown parameter "cots"; did you mean "cost"`,
		"gd-size:cost=byte":               `did you mean "bytes"`,
		"gd-size:cost=1:cost=1":           "cost is given twice",
		"lrfu:lambda=NaN":                 "not a number from 0 to 1",
		"lrfu:lambda=0..1..0.1":           "not a number from 0 to 1",
		"lnc-r-w3:k=1.5":                  "not a whole number from 1 to 16",
		"lru:admit-after=0":               "admit-after: ",
		"lru:admit-probability=1.1":       "admit-probability: ",
		"lru:admit-size=1M":               `admit-size: unknown unit "M"`,
		"lru:admit-size=-1":               "admit-size: ",
		"infinite:admit-after=2":          "unknown parameter",
		"pfoo-l:admit-size=1":             "unknown parameter",
		"part:inner=pfoo-l":               "a bound is not a policy",
		"part:limits=5/5":                 "rising sizes",
		"part:shares=1/2":                 "3 classes, but shares has 2",
		"part:inner=lru/lfu":              "3 classes, but inner has 2",
		"part:inner=(lru":                 "unbalanced",
		"part:inner=(((((a=1)))))":        "nests more than",
		"lru" + strings.Repeat(" ", 5000): "at most 4096 characters",
	} {
		_, err := policy.Parse(text)
		wantError(t, text, err, want)
	}
}

func TestKindFollowsInnerPolicies(t *testing.T) {
	for text, want := range map[string]policy.Kind{
		"part":                                policy.Online,
		"belady:admit-after=2":                policy.Offline,
		"part:inner=lru/belady/lru":           policy.Offline,
		"part:inner=(part:inner=offline-lfu)": policy.Offline,
		"pfoo-l":                              policy.Bound,
	} {
		if got := mustParse(t, text).Kind(); got != want {
			t.Errorf("%s is %s, want %s", text, got, want)
		}
	}
}

func TestCheckRefusesATraceThatAPolicyCannotUse(t *testing.T) {
	long := trace.Info{Requests: 1 << 32}
	for text, want := range map[string]string{
		"belady":                    "belady: the trace has 4294967296 requests",
		"pfoo-l":                    "pfoo-l: the trace has",
		"part:inner=lru/lru/belady": "part: belady: the trace has",
	} {
		wantError(t, text, mustParse(t, text).Check(long), want)
		if err := mustParse(t, text).Check(trace.Info{Requests: 1<<32 - 1, HasTimes: true}); err != nil {
			t.Errorf("%s: %v", text, err)
		}
	}
	if err := mustParse(t, "part").Check(long); err != nil {
		t.Error(err)
	}
}
