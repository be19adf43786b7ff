package findings_test

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/cachegrid/cachegrid/internal/present/findings"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

const failed = -1

type row struct {
	policy  string
	hr, bhr []float64 // by size; BHR is HR unless given
}

// grid returns one trace's cells, under a ceiling of 0.9.
func grid(trace string, capacities []int64, rows ...row) []*cachegridv1.Cell {
	kinds := map[string]cachegridv1.Policy_Kind{"belady": cachegridv1.Policy_KIND_OFFLINE, "pfoo-l": cachegridv1.Policy_KIND_BOUND}
	var cells []*cachegridv1.Cell
	for _, r := range rows {
		if r.bhr == nil {
			r.bhr = r.hr
		}
		for i, capacity := range capacities {
			cell := &cachegridv1.Cell{
				Trace: strings.TrimSuffix(trace, "-again"), TraceName: trace, Policy: r.policy, Kind: max(kinds[r.policy], cachegridv1.Policy_KIND_ONLINE),
				Size: "size" + strconv.Itoa(i), Capacity: capacity, CountsObjects: true, State: cachegridv1.Cell_STATE_FAILED,
			}
			if r.hr[i] != failed {
				cell.State, cell.Metrics = cachegridv1.Cell_STATE_SUCCEEDED, &cachegridv1.Metrics{Hr: r.hr[i], Bhr: r.bhr[i], Dsr: r.hr[i], Requests: 1000}
				cell.Ceiling = &cachegridv1.Ratios{Hr: 0.9, Bhr: 0.9, Dsr: 0.9}
			}
			cells = append(cells, cell)
		}
	}
	return cells
}

// of has no windows to test leads on.
func of(cells []*cachegridv1.Cell, targets []findings.Target) *cachegridv1.Findings {
	return must(findings.Of(cells, findings.Question{Targets: targets}, &experiment{}))
}

func curve(policy string, hr ...float64) row { return row{policy: policy, hr: hr} }

func find(t *testing.T, targets string, capacities []int64, rows ...row) findings.Words {
	t.Helper()
	parsed, err := findings.ParseTargets(strings.Fields(targets))
	if err != nil {
		t.Fatal(err)
	}
	return findings.Words{TraceFindings: of(grid("t", capacities, rows...), parsed).GetTraces()[0]}
}

func want[T comparable](t *testing.T, got, wanted T) {
	t.Helper()
	if got != wanted {
		t.Errorf("got %v; want %v", got, wanted)
	}
}

func TestBestAgainstLRUAndBound(t *testing.T) {
	decades := []int64{100, 1000, 10000}
	for name, test := range map[string]struct {
		rows []row
		size int
		want string // policies, gain, LRU's size, bound, gap
	}{
		"half way is the geometric mean": {[]row{curve("lru", .2, .4, .6), curve("arc", .3, .5, .7)}, 0, "arc|+10.00|about 316 objects (3.2×)|infinite|60.00"},
		"past the next size":             {[]row{curve("lru", .2, .4, .6), curve("arc", .5, .5, .7)}, 0, "arc|+30.00|about 3,162 objects (31.6×)|infinite|40.00"},
		"never extrapolated":             {[]row{curve("lru", .2, .4, .6), curve("arc", .3, .7, .8)}, 1, "arc|+30.00|over 10,000 objects|infinite|20.00"},
		"ties":                           {[]row{curve("lru", .2, .4, .6), curve("arc", .2, .5, .7)}, 0, "lru, arc|0|-|infinite|70.00"},
		"a tiny gain is no tie":          {[]row{curve("lru", .2, .4, .6), curve("arc", .200001, .5, .7)}, 0, "arc|<0.01|about 101 objects (1.0×)|infinite|70.00"},
		"no hits":                        {[]row{curve("lru", 0, .4, .6), curve("arc", 0, .5, .7)}, 0, "none hits|0|-|infinite|90.00"},
		"no lru":                         {[]row{curve("lru-k", .2, .4, .6), curve("arc", .3, .5, .7)}, 0, "arc|-|-|infinite|60.00"},
		"lru in capitals":                {[]row{curve("LRU", .2, .4, .6), curve("arc", .4, .5, .7)}, 0, "arc|+20.00|about 1,000 objects (10.0×)|infinite|50.00"},
		"lru failed here":                {[]row{curve("lru", failed, .4, .6), curve("arc", .3, .5, .7)}, 0, "arc|-|-|infinite|60.00"},
		"lru failed above":               {[]row{curve("lru", .2, .4, failed), curve("arc", .5, .5, .7)}, 0, "arc|+30.00|over 1,000 objects|infinite|40.00"},
		"lru was better when smaller":    {[]row{curve("lru", .5, .3, .6), curve("arc", .5, .4, .7)}, 1, "arc|+10.00|only 100 objects|infinite|50.00"},
		"only online policies compete":   {[]row{curve("belady", .5, .6, .7), curve("pfoo-l", .6, .7, .8), curve("lru", .2, .4, .6)}, 0, "lru|0|-|pfoo-l|40.00"},
		"the bound failed here":          {[]row{curve("pfoo-l", failed, .7, .8), curve("lru", .2, .4, .6)}, 0, "lru|0|-|infinite|70.00"},
	} {
		t.Run(name, func(t *testing.T) {
			found := find(t, "", decades, test.rows...)
			best := found.GetSizes()[test.size].GetHr()
			want(t, strings.Join([]string{
				findings.Names(best.GetPolicies()), findings.Gain(best), found.Match(best, decades[test.size]), best.GetBound(), findings.Points(best.GetGapToBound()),
			}, "|"), test.want)
		})
	}
}

func TestSizesAreSortedAndEqualCapacitiesCountOnce(t *testing.T) {
	found := find(t, "", []int64{1000, 100, 1000}, curve("lru", failed, .1, .4), curve("arc", .4, .2, .4))
	want(t, len(found.GetSizes()), 2)
	want(t, found.GetSizes()[1].GetSize(), "size0")
	want(t, len(found.GetSizes()[1].GetMissingPolicies()), 0)
	want(t, found.GetScores()[1].GetScore().GetHr(), 0.75)
}

func TestALargerCacheThatDoesWorseIsPointedOut(t *testing.T) {
	want(t, strings.HasPrefix(find(t, "", []int64{1, 2}, curve("lru", .5, .3), curve("arc", .4, .5)).Caveats()[0], "No lead is tested"), true)
	caveats := find(t, "", []int64{1, 2}, curve("lru", .5, .3), curve("arc", .4, .4)).Caveats()
	want(t, strings.HasPrefix(caveats[0], "The best HR is lower at size1 than at size0."), true)
}

func TestUnbeaten(t *testing.T) {
	point := func(policy string, hr, bhr float64) row { return row{policy, []float64{hr}, []float64{bhr}} }
	found := find(t, "", []int64{1}, point("same-hr", .5, .1), point("lru", .2, .6), point("size", .5, .2), point("part", .4, .5),
		point("twin", .4, .5), point("same-bhr", .3, .5), point("worse", .1, .1), point("belady", .8, .8))
	want(t, strings.Join(found.GetSizes()[0].GetUnbeatenPolicies(), " "), "size part twin lru")
}

func TestTargets(t *testing.T) {
	found := find(t, "hr=57% hr=0.1 hr=80% hr=95% hr=0.35", []int64{100, 1000, 10000}, curve("lru", .2, .3, .57), curve("arc", .3, .4, .3), curve("belady", .9, .9, .9))
	for i, sentence := range []string{
		"HR 57% is first reached at size2, by lru; interpolated, lru needs about 10,000 objects.",
		"HR 10% is first reached at size0, by lru, arc.",
		"HR 80% is not reached at any measured size, up to 10,000 objects.",
		"HR 95% is out of reach: an infinite cache has 90.00%.",
		"HR 35% is first reached at size1, by arc; interpolated, arc needs about 316 objects; arc falls below it again at a larger size.",
	} {
		want(t, found.Target(found.GetTargets()[i]), sentence)
	}
	for _, bad := range []string{"", "60%", "hr=60", "hr=0", "hr=-1", "hits=0.5", "hr=5MB", strings.Repeat("hr=1,", 16) + "hr=1"} {
		if _, err := findings.ParseTargets([]string{bad}); err == nil {
			t.Errorf("the target %q was accepted", bad)
		}
	}
}

func TestMissingCells(t *testing.T) {
	found := find(t, "hr=0.5", []int64{1, 2, 3}, curve("lru", .1, .2, failed), curve("arc", failed, .4, failed), curve("lfu", failed, failed, failed))
	want(t, found.GetCellsMissing(), 6)
	want(t, len(found.GetSizes()), 2)
	want(t, strings.Join(found.GetSizes()[0].GetMissingPolicies(), " "), "arc lfu")
	want(t, len(found.GetScores()), 1)
	want(t, found.GetScores()[0].GetScore().GetHr(), 0.75)
	want(t, len(found.GetTargets()[0].GetPolicies()), 2)
	want(t, strings.Contains(found.Caveats()[0], "(6)"), true)

	nothing := find(t, "hr=0.5", []int64{1}, curve("lru", failed), curve("belady", .5))
	want(t, len(nothing.GetSizes())+len(nothing.GetScores())+len(nothing.GetTargets()), 0)
}

func TestTreesOfOneTotalAreToldApartAndNeverInterpolated(t *testing.T) {
	cells := grid("t", []int64{100, 100, 1000}, curve("lru > lru", .2, .3, .6), curve("lru > arc", .4, .1, .7))
	for _, cell := range cells {
		leaf, root, _ := strings.Cut(cell.GetPolicy(), " > ")
		cell.Nodes, cell.Metrics.Estimated = []*cachegridv1.Node{{Policy: leaf}, {Policy: root}}, true
	}
	targets, _ := findings.ParseTargets([]string{"hr=0.5"})
	found := findings.Words{TraceFindings: of(cells, targets).GetTraces()[0]}
	want(t, len(found.GetSizes()), 3)
	want(t, findings.Gain(found.GetSizes()[0].GetHr()), "+20.00")
	want(t, found.GetSizes()[0].GetHr().GetLruMatch(), nil)
	want(t, findings.Names(found.GetSizes()[1].GetHr().GetPolicies()), "lru > lru")
	want(t, found.Target(found.GetTargets()[0]), "HR 50% is first reached at size2 = 1,000 objects in all, by lru > lru, lru > arc.")
	want(t, strings.Contains(found.Caveats()[0], "estimates"), true)
}

// The rows of table 4 of Murta, Almeida and Meira must give the 97.5% and 94.1% of their text.
func TestScoresOverTracesAreMurtas(t *testing.T) {
	workload := func(name string, partHR, lruHR, partBHR, sizeBHR float64) []*cachegridv1.Cell {
		return grid(name, []int64{1}, row{"size", []float64{.5}, []float64{.3 * sizeBHR}},
			row{"part", []float64{.5 * partHR}, []float64{.3 * partBHR}}, row{"lru", []float64{.5 * lruHR}, []float64{.3}})
	}
	scores := of(slices.Concat(workload("BL", .980, .858, .978, .818), workload("BR", .935, .700, .840, .587),
		workload("POP", .996, .938, .964, .846), workload("U", .988, .938, .983, .904), workload("BR-again", .935, .700, .840, .587)), nil).GetScores()
	want(t, scores[1].GetPolicy(), "part")
	want(t, math.Round(1000*scores[1].GetScore().GetHr()), 975)
	want(t, math.Round(1000*scores[1].GetScore().GetBhr()), 941)
}
