package findings

import (
	"slices"

	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

const (
	// mostWindowsRead bounds the time that one experiment's findings take. A tree's window counts once
	// for each node too, and a cell for at least mostStretches, which bounds their memory.
	mostWindowsRead = 1_000_000
	mostStretches   = 100
	// lateFill is the share of the measured requests after which a cache that fills has filled late.
	lateFill = 0.2
)

// share is the two counters of one ratio.
type share struct{ hit, requested float64 }

func (s share) ratio() float64 { return s.hit / max(s.requested, 1) }

// tally has a share for each of Metrics.
type tally [3]share

func tallyOf(m *cachegridv1.Metrics) (t tally) {
	for i, metric := range Metrics {
		t[i] = share{float64(metric.Hit(m)), float64(metric.Requested(m))}
	}
	return t
}

func (t *tally) add(more tally) {
	for i := range t {
		t[i] = share{t[i].hit + more[i].hit, t[i].requested + more[i].requested}
	}
}

// course is a cell's windows, merged into stretches of about equally many requests.
type course struct {
	stretches []tally
	afterFill tally
}

func (c *course) cumulative() []tally {
	sums := slices.Clone(c.stretches)
	for i := 1; i < len(sums); i++ {
		sums[i].add(sums[i-1])
	}
	return sums
}

// windowReader holds the courses of one size at a time.
type windowReader struct {
	source Source
	left   int64
}

// read returns nil if the windows do not add up to the cell.
func (r *windowReader) read(cell *cachegridv1.Cell, filledAt int64) (*course, error) {
	c, requests, seen, last := &course{}, cell.GetMetrics().GetRequests(), int64(0), int64(-1)
	err := r.source.Windows(cell, func(window *cachegridv1.Window) {
		if stretch := seen * mostStretches / requests; stretch != last {
			c.stretches, last = append(c.stretches, tally{}), stretch
		}
		counted := tallyOf(window.GetMetrics())
		if c.stretches[len(c.stretches)-1].add(counted); window.GetFirstRequest()+1 >= filledAt {
			c.afterFill.add(counted)
		}
		seen += window.GetMetrics().GetRequests()
	})
	if err != nil || seen != requests {
		return nil, err
	}
	return c, nil
}

// readAll returns the course of every rival, or none.
func (r *windowReader) readAll(h heat) (map[*cachegridv1.Cell]*course, error) {
	var cost int64
	for _, cell := range h.rivals {
		cost += max(int64(cell.GetWindows())*int64(1+len(cell.GetNodes())), mostStretches)
	}
	if cost > r.left {
		return nil, nil
	}
	r.left -= cost
	courses := map[*cachegridv1.Cell]*course{}
	for _, cell := range h.rivals {
		c, err := r.read(cell, h.found.GetFilledAtRequest())
		if courses[cell] = c; c == nil || len(c.stretches) != len(courses[h.rivals[0]].stretches) {
			return nil, err
		}
	}
	return courses, nil
}

func fillsLate(size *cachegridv1.SizeFindings, warmup int64) bool {
	return size.GetFilledAtRequest() > 0 && float64(size.GetFilledAtRequest()-warmup) >= lateFill*float64(size.GetReference().GetRequests())
}

// addEvidence adds all that comes from the windows: intervals, ties, figures after a cold start, and cumulative scores.
func (r *windowReader) addEvidence(found *cachegridv1.TraceFindings, heats []heat) error {
	var cumulative []*cachegridv1.Score
	for _, h := range heats {
		late := fillsLate(h.found, found.GetWarmupRequests())
		if found.GetTooShort() || len(h.rivals) == 1 && !late {
			continue
		}
		courses, err := r.readAll(h)
		if err != nil {
			return err
		} else if courses == nil {
			continue
		}
		if late {
			h.addAfterFill(courses)
		}
		if len(h.rivals) > 1 && len(courses[h.reference].stretches) >= fewestBatches {
			h.testLeads(courses)
			cumulative = append(cumulative, cumulativeScores(h.rivals, courses)...)
		}
	}
	found.CumulativeScores = meansOf(cumulative, len(heats))
	return nil
}

func (h heat) addAfterFill(courses map[*cachegridv1.Cell]*course) {
	after := courses[h.reference].afterFill
	if after[HR.place].requested == 0 {
		return
	}
	h.found.ReferenceAfterFill = &cachegridv1.Ratios{Hr: after[HR.place].ratio(), Bhr: after[BHR.place].ratio(), Dsr: after[DSR.place].ratio()}
	for _, metric := range Metrics {
		if best := metric.Best(h.found); best.GetRatio() > 0 {
			best.RatioAfterFill = new(courses[h.ranked(metric)[0]].afterFill[metric.place].ratio())
		}
	}
}
