package findings

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/cachegrid/cachegrid/internal/cluster/grid"
	"github.com/cachegrid/cachegrid/internal/engine/rules"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

// mixedRules joins the rules of a tree whose caches have different ones.
const mixedRules = " > "

// Group is the cells of one trace that are under the same rules, in the grid's order.
type Group struct {
	// Rules is, say, "ttl=1m:grace=10s", or empty.
	Rules string
	Cells []*cachegridv1.Cell

	byCache []ruleSet
}

// ruleSet is the rules of one cache that are not at their defaults.
type ruleSet []grid.Rule

// rulesOf returns a cell's rules; in a tree, each change from the leaves up.
func rulesOf(cell *cachegridv1.Cell) []ruleSet {
	specs := []string{cell.GetResolvedPolicy()}
	if IsTree(cell) {
		specs = nil
		for _, node := range cell.GetNodes() {
			specs = append(specs, node.GetResolvedPolicy())
		}
	}
	var sets []ruleSet
	for _, spec := range slices.Compact(specs) {
		sets = append(sets, slices.DeleteFunc(grid.RulesIn(spec), func(r grid.Rule) bool { return r.Amount() == 0 }))
	}
	return slices.CompactFunc(sets, func(a, b ruleSet) bool { return a.key() == b.key() })
}

// key is equal for equal rules, however they were typed.
func (s ruleSet) key() string {
	parts := make([]string, len(s))
	for i, rule := range s {
		parts[i] = fmt.Sprint(rule.Name, rule.Amount())
	}
	slices.Sort(parts)
	return strings.Join(parts, ":")
}

func (s ruleSet) String() string {
	parts := make([]string, len(s))
	for i, rule := range s {
		parts[i] = rule.String()
	}
	return strings.Join(parts, ":")
}

// ByRules splits one trace's cells.
func ByRules(cells []*cachegridv1.Cell) []Group {
	var groups []Group
	places := map[string]int{}
	for _, run := range runsOf(cells, (*cachegridv1.Cell).GetPolicy) {
		byCache := rulesOf(run[0])
		var keys, texts []string
		for _, set := range byCache {
			keys, texts = append(keys, set.key()), append(texts, cmp.Or(set.String(), "as logged"))
		}
		key := strings.Join(keys, mixedRules)
		if _, seen := places[key]; !seen {
			if key == "" {
				texts = nil
			}
			places[key], groups = len(groups), append(groups, Group{Rules: strings.Join(texts, mixedRules), byCache: byCache})
		}
		groups[places[key]].Cells = append(groups[places[key]].Cells, run...)
	}
	return groups
}

// underTTL is the online curves of a group, with one of its TTLs set apart.
type underTTL struct {
	ttl    grid.Rule
	others ruleSet
	curves []Curve
}

// ttlFindings compares the groups of one trace that differ only in ttl, or only in default-ttl.
func ttlFindings(groups []Group) []*cachegridv1.TtlFinding {
	var found []*cachegridv1.TtlFinding
	for _, unset := range []grid.Rule{{Name: "ttl", Value: "logged"}, {Name: "default-ttl", Value: "none"}} {
		var order []string
		families := map[string][]underTTL{}
		for _, group := range groups {
			if len(group.byCache) > 1 || len(groups) == 1 {
				continue
			}
			member := underTTL{ttl: unset, curves: contestOf(group.Cells).online}
			for _, rule := range group.byCache[0] {
				if rule.Name == unset.Name {
					member.ttl = rule
				} else {
					member.others = append(member.others, rule)
				}
			}
			key := member.others.key()
			if families[key] == nil {
				order = append(order, key)
			}
			families[key] = append(families[key], member)
		}
		for _, key := range order {
			if finding := compareTTLs(families[key]); finding != nil {
				found = append(found, finding)
			}
		}
	}
	return found
}

// compareTTLs follows one policy through a family. It returns nil if none has figures under two TTLs.
func compareTTLs(family []underTTL) *cachegridv1.TtlFinding {
	length := func(u underTTL) int64 {
		if u.ttl.Value == "none" {
			return rules.Forever
		}
		return u.ttl.Amount()
	}
	slices.SortStableFunc(family, func(a, b underTTL) int { return cmp.Compare(length(a), length(b)) })
	policy, most, under := "", 1, map[string]int{}
	for _, member := range family {
		for _, curve := range member.curves {
			name := grid.WithoutRules(curve.Policy)
			under[name] += min(len(curve.Cells), 1)
			if under[name] > most || under[name] == most && policy != "" && curve.Is(Baseline) {
				policy, most = name, under[name]
			}
		}
	}
	if policy == "" {
		return nil
	}
	found := &cachegridv1.TtlFinding{Parameter: family[0].ttl.Name, Rules: family[0].others.String(), Policy: policy}
	var cells []*cachegridv1.Cell
	ttls := map[*cachegridv1.Cell]string{}
	for _, member := range family {
		if i := slices.IndexFunc(member.curves, func(c Curve) bool { return grid.WithoutRules(c.Policy) == policy }); i >= 0 {
			for _, cell := range member.curves[i].Cells {
				cells, ttls[cell] = append(cells, cell), member.ttl.Value
			}
		}
	}
	slices.SortStableFunc(cells, bySize)
	for _, cell := range cells {
		found.Trace, found.TraceName = cell.GetTrace(), cell.GetTraceName()
		found.Points = append(found.Points, &cachegridv1.TtlFinding_Outcome{
			Ttl: ttls[cell], Size: cell.GetSize(), Capacity: cell.GetCapacity(), Metrics: cell.GetMetrics(), Ceiling: cell.GetCeiling(),
		})
	}
	return found
}

// TTLsBySize splits a finding's points, the smallest size first.
func TTLsBySize(found *cachegridv1.TtlFinding) [][]*cachegridv1.TtlFinding_Outcome {
	return runsOf(found.GetPoints(), (*cachegridv1.TtlFinding_Outcome).GetSize)
}
