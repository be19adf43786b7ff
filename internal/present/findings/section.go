package findings

import (
	"slices"
	"strings"

	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

// Section is the cells of one trace under one set of rules, with their findings.
type Section struct {
	Words
	Cells []*cachegridv1.Cell

	sizes map[sizeKey]*cachegridv1.SizeFindings
	front map[frontKey]bool
}

type sizeKey struct {
	capacity int64
	shares   string // of a hierarchy
}

type frontKey struct {
	size           *cachegridv1.SizeFindings
	metric, policy string
}

// Sections pairs all of an experiment's cells with its findings.
func Sections(cells []*cachegridv1.Cell, found *cachegridv1.Findings) []Section {
	var sections []Section
	for _, ofTrace := range ByTrace(cells) {
		for _, group := range ByRules(ofTrace) {
			s := Section{Cells: group.Cells, sizes: map[sizeKey]*cachegridv1.SizeFindings{}, front: map[frontKey]bool{}}
			if len(sections) < len(found.GetTraces()) { // a server of another release may group them otherwise
				s.TraceFindings = found.GetTraces()[len(sections)]
			}
			for _, size := range s.GetSizes() {
				s.sizes[s.keyOf(size.GetSize(), size.GetCapacity())] = size
				for _, metric := range Metrics {
					for _, policy := range s.Front(size, metric) {
						s.front[frontKey{size, metric.Name, policy}] = true
					}
				}
			}
			sections = append(sections, s)
		}
	}
	return sections
}

func (s Section) keyOf(typed string, capacity int64) sizeKey {
	if s.GetHierarchical() {
		return sizeKey{capacity, typed}
	}
	return sizeKey{capacity: capacity}
}

// At returns the findings at a cell's size, or nil.
func (s Section) At(cell *cachegridv1.Cell) *cachegridv1.SizeFindings {
	return s.sizes[s.keyOf(cell.GetSize(), cell.GetCapacity())]
}

// Mark returns "*" for a cell that is the best at its size, or tied with it.
func (s Section) Mark(cell *cachegridv1.Cell, metric Metric) string {
	if s.front[frontKey{s.At(cell), metric.Name, cell.GetPolicy()}] {
		return "*"
	}
	return ""
}

// Heading names the trace if the experiment has others, and the rules if any findings have some.
func (w Words) Heading(all *cachegridv1.Findings) string {
	traces := all.GetTraces()
	var parts []string
	if SeveralTraces(all) {
		parts = append(parts, "Trace "+w.GetTraceName())
	}
	if w.GetRules() != "" {
		parts = append(parts, "With "+w.GetRules())
	} else if slices.ContainsFunc(traces, func(t *cachegridv1.TraceFindings) bool { return t.GetRules() != "" }) {
		parts = append(parts, "With the log's own rules")
	}
	return strings.Replace(strings.Join(parts, ", "), ", With", ", with", 1)
}

// SeveralTraces tells whether the findings are of more than one trace.
func SeveralTraces(all *cachegridv1.Findings) bool {
	traces := all.GetTraces()
	return len(traces) > 0 && traces[0].GetTraceName() != traces[len(traces)-1].GetTraceName()
}

// OneQuestion tells whether all the findings are under the same rules, so that their scores can be ranked together.
func OneQuestion(all *cachegridv1.Findings) bool {
	return !slices.ContainsFunc(all.GetTraces(), func(t *cachegridv1.TraceFindings) bool { return t.GetRules() != all.GetTraces()[0].GetRules() })
}

// On returns the words of some findings on a trace.
func On(all *cachegridv1.Findings, traceName string) Words {
	return Words{all.GetTraces()[slices.IndexFunc(all.GetTraces(), func(t *cachegridv1.TraceFindings) bool { return t.GetTraceName() == traceName })]}
}

// ReferenceName names the policy whose misses are shown.
func (w Words) ReferenceName() string {
	first := w.GetSizes()[0].GetReferencePolicy()
	if slices.ContainsFunc(w.GetSizes(), func(size *cachegridv1.SizeFindings) bool { return size.GetReferencePolicy() != first }) {
		return "the best"
	}
	return w.Name(first)
}

// Causes returns eviction, and the other causes for which the reference policy misses. It has none for a result that lacks them.
func (w Words) Causes() []Cause {
	return slices.DeleteFunc(slices.Clone(Causes), func(cause Cause) bool {
		return !slices.ContainsFunc(w.GetSizes(), func(size *cachegridv1.SizeFindings) bool {
			causes := size.GetReference().GetMissCauses()
			return causes != nil && (cause.Of(causes) > 0 || cause.Name == "evicted")
		})
	})
}
