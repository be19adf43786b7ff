package findings_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/cachegrid/cachegrid/internal/cluster/wire"
	"github.com/cachegrid/cachegrid/internal/logs/testlogs"
	"github.com/cachegrid/cachegrid/internal/present/findings"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
	"github.com/cachegrid/cachegrid/pkg/policy"
	"github.com/cachegrid/cachegrid/pkg/sim"
	"github.com/cachegrid/cachegrid/pkg/trace"
	"github.com/cachegrid/cachegrid/pkg/workload"
)

// experiment is cells with their windows, over a day.
type experiment struct {
	cells   []*cachegridv1.Cell
	windows [][]*cachegridv1.Window
	reads   int
}

func (e *experiment) Windows(cell *cachegridv1.Cell, visit func(*cachegridv1.Window)) error {
	if e.reads++; int(cell.GetIndex()) < len(e.windows) {
		for _, window := range e.windows[cell.GetIndex()] {
			visit(window)
		}
	}
	return nil
}

func (*experiment) Span(*cachegridv1.Cell) (time.Duration, error) { return 24 * time.Hour, nil }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func (e *experiment) words(asked findings.Question) findings.Words {
	return findings.Words{TraceFindings: must(findings.Of(e.cells, asked, e)).GetTraces()[0]}
}

func (e *experiment) add(name, size string, capacity int64) *cachegridv1.Cell {
	cell := &cachegridv1.Cell{
		Index: int32(len(e.cells)), Policy: name, ResolvedPolicy: name, Size: size, Capacity: capacity, Kind: cachegridv1.Policy_KIND_ONLINE,
	}
	e.cells, e.windows = append(e.cells, cell), append(e.windows, nil)
	return cell
}

// replay adds a real cell. Its name may go on after a space.
func (e *experiment) replay(t *testing.T, requests trace.Trace, name, size string, seed uint64) {
	t.Helper()
	cell := e.add(name, size, must(sim.Capacity(size, requests.Info())))
	spec := must(policy.Parse(strings.Fields(name)[0]))
	wire.SetResult(cell, must(sim.Run(t.Context(), requests, sim.Cell{Policy: spec, Capacity: cell.GetCapacity(), Seed: seed}, func(w sim.Window) error {
		e.windows[cell.GetIndex()] = append(e.windows[cell.GetIndex()], wire.FromWindow(cell.GetIndex(), w, requests.Info()))
		return nil
	})))
}

// invent adds a cell with so many hits in each window of 1,000 requests for a megabyte.
func (e *experiment) invent(name string, capacity int64, hits ...int64) *cachegridv1.Cell {
	counted := func(requests, hits int64) sim.Metrics {
		volume := func(n int64) sim.Volume { return sim.Volume{Requests: n, Bytes: n * 1e6, Delay: n} }
		return sim.Metrics{Requested: volume(requests), Hit: volume(hits), Fetched: sim.Fetches{Requests: requests - hits, Bytes: (requests - hits) * 1e6}}
	}
	cell, total := e.add(name, "size", capacity), int64(0)
	for i, n := range hits {
		total += n
		e.windows[cell.GetIndex()] = append(e.windows[cell.GetIndex()], &cachegridv1.Window{FirstRequest: int64(1000 * i), Metrics: wire.FromMetrics(counted(1000, n))})
	}
	cell.State, cell.Windows, cell.Metrics = cachegridv1.Cell_STATE_SUCCEEDED, int32(len(hits)), wire.FromMetrics(counted(int64(1000*len(hits)), total))
	cell.Ceiling = &cachegridv1.Ratios{Hr: 0.9}
	return cell
}

func says(t *testing.T, sentences []string, part string) {
	t.Helper()
	if all := strings.Join(sentences, "\n"); !strings.Contains(all, part) {
		t.Errorf("%q is not in:\n%s", part, all)
	}
}

func TestEqualPoliciesAreSeldomToldApart(t *testing.T) {
	const traces = 200
	apart := map[string]int{}
	for seed := range uint64(traces) {
		p := workload.DefaultParameters()
		p.Requests, p.Objects, p.Seed = int64(1000+2000*(seed%3)), 1000, seed
		requests, size := must(workload.Generate(t.Context(), p)), []string{"1%", "5%", "10%", "25%", "50%"}[seed%5]
		var e experiment
		e.replay(t, requests, "random one", size, 2*seed)
		e.replay(t, requests, "random two", size, 2*seed+1)
		found := e.words(findings.Question{})
		want(t, found.GetSizes()[0].GetLeadsTested(), true)
		for _, metric := range findings.Metrics {
			if len(found.Front(found.GetSizes()[0], metric)) == 1 {
				apart[metric.Name]++
			}
		}
	}
	t.Logf("told apart in %v of %d", apart, traces)
	for metric, count := range apart {
		if count > traces/10 {
			t.Errorf("on %s they are told apart in %d of %d traces", metric, count, traces)
		}
	}
}

func TestCorrelatedNoiseIsSeldomALead(t *testing.T) {
	const trials = 400
	apart := 0
	for seed := range uint64(trials) {
		random, noise := rand.New(rand.NewPCG(seed, 0)), 0.0
		var steady, drifting []int64
		for range 100 {
			noise = 0.8*noise + 20*random.NormFloat64()
			steady, drifting = append(steady, 500), append(drifting, 500+int64(math.Round(noise)))
		}
		var e experiment
		e.invent("lru", 1, steady...)
		e.invent("arc", 1, drifting...)
		if found := e.words(findings.Question{}); len(found.Front(found.GetSizes()[0], findings.HR)) == 1 {
			apart++
		}
	}
	if t.Logf("told apart in %d of %d", apart, trials); apart > trials/10 {
		t.Errorf("told apart in %d of %d trials", apart, trials)
	}
}

func TestOnEPATheLeadOfGDSFStands(t *testing.T) {
	requests, _, err := trace.Load(t.Context(), []trace.Source{must(trace.FindPath(testlogs.Path(t, "epa-1995.log.gz")))}, trace.DefaultOptions())
	if err != nil {
		t.Fatal(err)
	}
	var e experiment
	for _, name := range []string{"lru", "gd-sf"} {
		for _, size := range []string{"0.1%", "1%", "5%", "10%", "25%"} {
			e.replay(t, requests, name, size, 0)
		}
	}
	says(t, e.words(findings.Question{}).Conclusions(), "For HR, gd-sf is best at every size; at 5% = 5.4 MiB, gd-sf leads LRU by 12.35 ± ")
}

func TestAnIntervalByHand(t *testing.T) {
	var e experiment
	e.invent("lru", 1, 500, 500, 500, 500, 500)
	e.invent("arc", 1, 560, 540, 560, 540, 550)
	e.invent("lfu", 1, 590, 500, 590, 500, 550)
	best := e.words(findings.Question{}).GetSizes()[0].GetHr()
	// The differences have a mean of 50 and a deviation of 10, and their correlation is below 0.
	want(t, findings.Gain(best), "+5.00 ± 1.24")
	want(t, strings.Join(best.GetTiedPolicies(), " "), "lfu")
	want(t, best.GetLeadOverNext().GetPolicy(), "lfu")
}

func TestWhatCannotBeTestedIsSaid(t *testing.T) {
	var few experiment
	few.invent("lru", 1, 100, 100)
	few.invent("arc", 1, 900, 900)
	says(t, few.words(findings.Question{}).Caveats(), "that takes 5 windows, and there are 2")
	says(t, few.words(findings.Question{}).Conclusions(), "arc is the highest at")

	for _, cell := range few.cells {
		cell.Windows = 600_000
	}
	few.reads = 0
	says(t, few.words(findings.Question{}).Caveats(), "too many to read")
	want(t, few.reads, 0)

	for _, cell := range few.cells {
		cell.Metrics.Requests = 406
	}
	says(t, few.words(findings.Question{}).Conclusions(), "too short to rank policies")
	want(t, len(few.words(findings.Question{}).Answers()), 0)
}

func TestAColdStart(t *testing.T) {
	var e experiment
	e.invent("lru", 1, 0, 0, 600, 600, 600).FilledAtRequest = new(int64(1900))
	e.invent("lru", 2, 0, 0, 900, 900, 900).FilledAtRequest = new(int64(0))
	e.invent("arc", 1, 0, 0, 700, 700, 700)
	caveats := e.words(findings.Question{}).Caveats()
	says(t, caveats, "full only after 38% of the requests. From then on lru has an HR of 60.00% (36.00% over all), and arc 70.00% (42.00%)")
	says(t, caveats, "never fills")
}

func TestCumulativeScoresAreMeansOverThePoints(t *testing.T) {
	var e experiment
	e.invent("lru", 1, 100, 100, 100, 100, 100)
	e.invent("arc", 1, 0, 0, 300, 100, 100) // it catches up at the third point
	found := e.words(findings.Question{})
	want(t, found.GetScores()[1].GetScore().GetHr(), 1)
	want(t, found.GetCumulativeScores()[1].GetScore().GetHr(), 0.6)
}

func TestTheLogsOwnRatio(t *testing.T) {
	for logged, sentence := range map[float64]string{0: "far below the 20.00% of lru", 0.3: "", 0.44: "", 0.6: "far above the 40.00%", 1: "far above even the 90.00%"} {
		var e experiment
		for i, hits := range []int64{200, 400} {
			m := e.invent("lru", int64(i+1), hits).GetMetrics()
			m.LoggedHr, m.LoggedRequests = &logged, 1000
		}
		caveats := e.words(findings.Question{}).Caveats()
		says(t, caveats, sentence)
		want(t, len(caveats) == 0, sentence == "")
	}
}

func TestTheCheapestSize(t *testing.T) {
	var e experiment
	for i, hits := range []int64{500, 900, 910} {
		e.invent("lru", int64(i+1)*10e9, hits)
	}
	e.invent("arc", 20e9, 920)
	found := e.words(findings.Question{Prices: &cachegridv1.Prices{StoragePerGbMonth: 0.5, OriginPerGb: 2}})
	// 0.08 GB a day is 2.4 GB a month.
	says(t, found.Asked(), "with arc: 14.80 a month (10.00 for storage, 4.80 for the origin)")
	want(t, findings.TotalOf(found.GetSizes()[1].GetLruCost()), "16.00")
	for _, bad := range []float64{-1, math.NaN(), math.Inf(1)} {
		if _, err := findings.ParseQuestion(&cachegridv1.GetFindingsRequest{Prices: &cachegridv1.Prices{OriginPerGb: bad}}); err == nil {
			t.Errorf("the price %v was accepted", bad)
		}
	}
}

func TestOnlyEqualRulesCompete(t *testing.T) {
	var e experiment
	e.invent("arc:ttl=1h", 1, 800)
	e.invent("lru:ttl=1h", 1, 700)
	e.invent("lru:ttl=1m", 1, 100).Ceiling.Hr = 0.3
	e.invent("arc:ttl=60s:grace=0s", 1, 200).Ceiling.Hr = 0.3
	e.invent("lru:ttl=1m:overhead=5", 1, 50)
	found := must(findings.Of(e.cells, findings.Question{}, &e))
	want(t, len(found.GetTraces()), 3)
	short := found.GetTraces()[1]
	want(t, short.GetRules(), "ttl=1m")
	want(t, findings.Gain(short.GetSizes()[0].GetHr()), "+10.00")
	want(t, findings.Points(short.GetSizes()[0].GetHr().GetGapToBound()), "10.00")
	want(t, len(found.GetTtls()), 1)
	says(t, []string{findings.LongerTTL(found, found.GetTtls()[0])}, "lru has an HR of 10.00% with ttl=1m, 70.00% with ttl=1h: going from 1m to 1h buys 60.00 points")
}
