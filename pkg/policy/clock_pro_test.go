package policy_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/cachegrid/cachegrid/pkg/policy"
)

type clockProPage struct {
	req
	hot, resident, onTest, referenced bool
}

// clockProModel has the paper's one list of all pages, oldest first.
type clockProModel struct {
	capacity, coldTarget, minCold, maxCold int64
	pages                                  []*clockProPage
}

func isHot(p *clockProPage) bool     { return p.hot }
func isCold(p *clockProPage) bool    { return p.resident && !p.hot }
func isEvicted(p *clockProPage) bool { return !p.resident }

func (m *clockProModel) bytes(counts func(*clockProPage) bool) (sum int64) {
	for _, p := range m.pages {
		if counts(p) {
			sum += p.size
		}
	}
	return sum
}

func (m *clockProModel) used() int64 { return m.bytes(isHot) + m.bytes(isCold) }

func (m *clockProModel) first(matches func(*clockProPage) bool) *clockProPage {
	if i := slices.IndexFunc(m.pages, matches); i >= 0 {
		return m.pages[i]
	}
	return nil
}

func (m *clockProModel) remove(p *clockProPage) {
	m.pages = slices.DeleteFunc(m.pages, func(other *clockProPage) bool { return other == p })
}

func (m *clockProModel) moveToHead(p *clockProPage, hot, onTest bool) {
	m.remove(p)
	p.hot, p.onTest, p.referenced = hot, onTest, false
	m.pages = append(m.pages, p)
}

func (m *clockProModel) endTest(p *clockProPage) {
	if p.onTest = false; !p.resident {
		m.remove(p)
		m.coldTarget = max(m.coldTarget-p.size, m.minCold)
	}
}

func (m *clockProModel) runHotHand() {
	p := m.first(isHot)
	m.moveToHead(p, p.referenced, false)
	for _, passed := range slices.Clone(m.pages[:max(slices.IndexFunc(m.pages, isHot), 0)]) {
		m.endTest(passed)
	}
}

func (m *clockProModel) retest(p *clockProPage) {
	if p.onTest {
		m.coldTarget = min(m.coldTarget+p.size, m.maxCold)
	}
	hotShare := m.capacity - m.coldTarget
	for p.onTest && p.size <= hotShare && m.bytes(isHot)+p.size > hotShare {
		m.runHotHand()
	}
	promoted := p.onTest && p.size <= hotShare
	m.moveToHead(p, promoted, !promoted)
}

func (m *clockProModel) runColdHand() {
	switch p := m.first(isCold); {
	case p == nil:
		m.runHotHand()
	case p.referenced:
		m.retest(p)
	case p.onTest:
		for p.resident = false; m.bytes(isEvicted) > m.capacity; {
			m.endTest(m.first(isEvicted))
		}
	default:
		m.remove(p)
	}
}

func (m *clockProModel) serve(r req) bool {
	requested := func(p *clockProPage) bool { return p.object == r.object }
	if p := m.first(requested); p != nil && p.resident {
		if p.referenced = true; p.size == r.size {
			return true
		}
		m.remove(p)
	}
	if r.size > m.capacity {
		return false
	}
	roomy := m.used()+r.size+m.minCold <= m.capacity
	for m.used()+r.size > m.capacity {
		m.runColdHand()
	}
	if p := m.first(requested); p != nil {
		p.resident, p.size = true, r.size
		m.retest(p)
	} else {
		m.moveToHead(&clockProPage{req: r, resident: true}, roomy, !roomy)
	}
	return false
}

func TestClockPro(t *testing.T) {
	for spec, percent := range map[string][2]int64{"clock-pro": {1, 99}, "clock-pro:min-cold=0.2:max-cold=0.5": {20, 50}} {
		agreeAlways(t, spec, func(s scenario) model {
			least := max(s.capacity*percent[0]/100, 1)
			return &clockProModel{capacity: s.capacity, coldTarget: least, minCold: least, maxCold: max(s.capacity*percent[1]/100, least)}
		})
	}
}

func TestClockProRefusesAnEmptyBand(t *testing.T) {
	if _, err := policy.Parse("clock-pro:min-cold=0.5:max-cold=0.2"); err == nil || !strings.Contains(err.Error(), "min-cold is above max-cold") {
		t.Errorf("got %v", err)
	}
}
