package report

import (
	"fmt"
	"slices"

	"github.com/dustin/go-humanize"

	"github.com/cachegrid/cachegrid/internal/present/chart"
	"github.com/cachegrid/cachegrid/internal/present/findings"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

const mostSizesStacked = 8

// causeLooks stacks first the causes that an operator can do something about.
var causeLooks = []struct {
	name, remedy string
	style        chart.Style
}{{"evicted", ": more memory helps", 1}, {"expired", ": a longer TTL helps", 2}, {"changed", "", 4}, {"uncacheable", "", 7}, {"first", "", chart.Reference}}

// addCauses stacks the reference policy's misses at each size.
func (t *traceSection) addCauses() {
	causes := t.Causes()
	if len(causes) == 0 {
		return
	}
	sizes := findings.Spread(t.GetSizes(), mostSizesStacked)
	c := chart.Chart{Name: "miss-causes", Title: t.title("Misses of " + t.ReferenceName()), Y: percentAxis}
	c.Y.Label = "Share of requests"
	var labels []string
	for _, size := range sizes {
		labels = append(labels, t.sizeAxis().Format(float64(size.GetCapacity())))
	}
	c.X = chart.Categories(t.sizeAxis().Label, labels)
	tops := make([]float64, len(sizes))
	for _, look := range causeLooks {
		at := slices.IndexFunc(causes, func(cause findings.Cause) bool { return cause.Name == look.name })
		if at < 0 {
			continue
		}
		series := chart.Series{Name: causes[at].Title + look.remedy, Style: look.style, Shape: chart.Columns}
		for i, size := range sizes {
			tops[i] += findings.CauseShare(size.GetReference(), causes[at].Of)
			series.Add(float64(i), tops[i])
		}
		c.Series = append(c.Series, series)
	}
	t.Misses = []chart.Chart{c}
}

// ttlSection answers what a longer TTL would buy on one trace.
type ttlSection struct {
	Sentence string
	Charts   []chart.Chart
}

func newTTLSection(all *cachegridv1.Findings, found *cachegridv1.TtlFinding, number int) ttlSection {
	words, bySize := findings.On(all, found.GetTraceName()), findings.Spread(findings.TTLsBySize(found), mostSizesDetailed)
	fullest := slices.MaxFunc(bySize, func(a, b []*cachegridv1.TtlFinding_Outcome) int { return len(a) - len(b) })
	var ttls []string
	for _, point := range fullest {
		ttls = append(ttls, point.GetTtl())
	}
	line := func(name string, style chart.Style, points []*cachegridv1.TtlFinding_Outcome, y func(*cachegridv1.TtlFinding_Outcome) float64) chart.Series {
		series := chart.Series{Name: name, Style: style}
		for _, point := range points {
			if x := slices.Index(ttls, point.GetTtl()); x >= 0 {
				series.Add(float64(x), y(point))
			}
		}
		return series
	}
	x, name := chart.Categories(found.GetParameter(), ttls), fmt.Sprint("-by-ttl", number)
	hits := chart.Chart{Name: "hr" + name, Title: "Hit ratio of " + found.GetPolicy(), X: x, Y: percentAxis}
	origin := chart.Chart{Name: "origin" + name, Title: "What the origin sends", X: x, Y: chart.Axis{Format: decimalBytes}}
	if words.GetCountsObjects() {
		origin.Y = chart.Axis{Label: "Objects", Format: count}
	}
	for i, points := range bySize {
		size := words.Size(points[0].GetSize(), points[0].GetCapacity())
		hits.Series = append(hits.Series, line(size, chart.Style(i), points, func(p *cachegridv1.TtlFinding_Outcome) float64 { return p.GetMetrics().GetHr() }))
		origin.Series = append(origin.Series, line(size, chart.Style(i), points, func(p *cachegridv1.TtlFinding_Outcome) float64 {
			return float64(findings.OriginBytes(p.GetMetrics()))
		}))
	}
	hits.Series = append(hits.Series, line("infinite cache", chart.Reference, fullest, func(p *cachegridv1.TtlFinding_Outcome) float64 { return p.GetCeiling().GetHr() }))
	return ttlSection{findings.LongerTTL(all, found), []chart.Chart{hits, origin}}
}

// decimalBytes suits a linear axis, whose ticks are round in decimal.
func decimalBytes(x float64) string { return humanize.SIWithDigits(x, 2, "B") }
