package grid

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/cachegrid/cachegrid/internal/cluster/rpc"
	"github.com/cachegrid/cachegrid/internal/cluster/store"
	"github.com/cachegrid/cachegrid/internal/cluster/store/storepb"
	"github.com/cachegrid/cachegrid/internal/cluster/wire"
	"github.com/cachegrid/cachegrid/internal/engine/units"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
	"github.com/cachegrid/cachegrid/pkg/policy"
	"github.com/cachegrid/cachegrid/pkg/sim"
)

// Plan checks the grid against its traces, and fixes all that its cells depend on.
func (g *Grid) Plan(traces []*storepb.Manifest) (*storepb.Plan, error) {
	if err := g.checkCellCount(len(traces)); err != nil {
		return nil, err
	}
	if len(g.request.GetSizes()) == 0 && len(g.trees) == 0 {
		g.fitDefaultSizes(traces)
		g.fitDefaultSizesToSample(traces)
	}
	var leftOut []string
	if len(g.request.GetPolicies()) == 0 {
		leftOut = g.fitDefaultPolicies(traces)
	}
	now := time.Now()
	experiment := &cachegridv1.Experiment{
		Id: store.NewExperimentID(now), Name: g.request.GetName(), CreateTime: timestamppb.New(now), Version: Release(),
		Warmup: g.request.GetWarmup(), Window: g.request.GetWindow(), Seed: g.request.GetSeed(), Notices: leftOut,
	}
	if len(g.variants[0]) > 0 {
		experiment.Rules, experiment.SubmittedPolicies = g.request.GetRules(), g.request.GetPolicies()
	}
	plan := &storepb.Plan{Experiment: experiment}
	for i, spec := range g.specs {
		experiment.Policies = append(experiment.Policies, g.policies[i].text)
		plan.Policies = append(plan.Policies, &storepb.Plan_Policy{Resolved: spec.String(), Kind: wire.FromKind(spec.Kind())})
	}
	for _, size := range g.sizes {
		experiment.Sizes = append(experiment.Sizes, size.text)
	}
	for _, manifest := range traces {
		id, name := manifest.GetTrace().GetId(), manifest.GetTrace().GetName()
		if slices.ContainsFunc(plan.GetTraces(), func(t *storepb.Plan_Trace) bool { return t.GetName() == name }) {
			continue
		}
		capacities, err := g.capacitiesOn(manifest)
		planned := &storepb.Plan_Trace{Id: id, Name: name, Shards: manifest.GetShards(), Capacities: capacities}
		var notices []string
		if err == nil {
			notices, err = g.fitOptions(planned, manifest, len(traces))
		}
		if err != nil && len(traces) > 1 {
			err = status.Errorf(codes.InvalidArgument, "%s (on trace %q)", status.Convert(err).Message(), name)
		}
		if err != nil {
			return nil, err
		}
		experiment.Traces, experiment.TraceNames = append(experiment.Traces, id), append(experiment.TraceNames, name)
		experiment.Notices = slices.Concat(experiment.Notices, g.noticesOn(manifest.GetTrace()), g.caveatsOn(planned), notices)
		plan.Traces = append(plan.Traces, planned)
	}
	g.planOptions(plan)
	experiment.Cells = int32(len(plan.GetTraces()) * len(experiment.GetPolicies()) * len(experiment.GetSizes()))
	return plan, nil
}

// fitDefaultPolicies leaves out those whose figures would mislead, and with a notice those that refuse a trace.
func (g *Grid) fitDefaultPolicies(traces []*storepb.Manifest) (notices []string) {
	for _, manifest := range traces {
		info := store.InfoOf(manifest.GetShards())
		if g.checkRulesOn(info) != nil {
			continue // no policy is at fault, and the submission will be refused
		}
		for i, spec := range slices.Backward(g.specs) {
			if err := spec.Check(info); err != nil {
				notice := fmt.Sprintf("For %q, the default grid leaves out %v.", manifest.GetTrace().GetName(), err)
				if !slices.Contains(notices, notice) {
					notices = append(notices, notice)
				}
			} else if spec.Caveat(info) == "" {
				continue
			}
			g.specs, g.policies = slices.Delete(g.specs, i, i+1), slices.Delete(g.policies, i, i+1)
		}
	}
	return notices
}

// caveatsOn returns each distinct caveat of the policies on a trace, at any node.
func (g *Grid) caveatsOn(planned *storepb.Plan_Trace) []string {
	var notices []string
	add := func(spec policy.Spec, where string, share float64) {
		info := store.InfoOf(planned.GetShards())
		if spec.Caveat(info) != "" {
			where = ""
		} else {
			info.Requests = int64(float64(info.Requests) * share)
		}
		caveat := spec.Caveat(info)
		if notice := fmt.Sprintf("On %s%q, %s.", where, planned.GetName(), caveat); caveat != "" && !slices.Contains(notices, notice) {
			notices = append(notices, notice)
		}
	}
	// Nodes side by side share the requests. How many the caches below them take is not known yet.
	const atNode = "a node's share of "
	for i, level := range g.levels() {
		for _, spec := range level.specs {
			if nodes := planned.GetLevelNodes(); len(nodes) > 0 {
				add(spec, atNode, 1/float64(nodes[i]))
			} else {
				add(spec, "a sample of ", cmp.Or(g.sample(), 1))
			}
		}
	}
	for _, typed := range g.trees {
		specs := typed.parts.specs
		typed.each(func(node tree) {
			add(specs[0], atNode, float64(node.leaves())/float64(typed.leaves()))
			specs = specs[1:]
		})
	}
	return notices
}

// fitDefaultSizes leaves out those that round down to nothing on a tiny trace.
func (g *Grid) fitDefaultSizes(traces []*storepb.Manifest) {
	for _, manifest := range traces {
		g.sizes = slices.DeleteFunc(g.sizes, func(size item) bool {
			_, err := sim.Capacity(size.text, store.InfoOf(manifest.GetShards()))
			return err != nil
		})
	}
	if len(g.sizes) == 0 {
		g.sizes = []item{{text: "100%", field: "sizes"}}
	}
}

// capacitiesOn checks that the grid can run on a trace, and returns each size in bytes.
func (g *Grid) capacitiesOn(manifest *storepb.Manifest) ([]int64, error) {
	info := store.InfoOf(manifest.GetShards())
	if err := g.schedule().Check(info); err != nil {
		return nil, status.Error(codes.InvalidArgument, err.Error())
	}
	if err := g.checkRulesOn(info); err != nil {
		return nil, err
	}
	for i, spec := range g.specs {
		if err := spec.Check(info); err != nil {
			return nil, rpc.Invalid(g.policies[i].field, err)
		}
	}
	capacities := make([]int64, len(g.sizes))
	for i, size := range g.sizes {
		var err error
		if capacities[i], err = sim.Capacity(size.text, info); err != nil {
			return nil, rpc.Invalid(size.field, err)
		}
	}
	return capacities, nil
}

// noticesOn warns of sizes that are valid, but may not be in the unit that was meant.
func (g *Grid) noticesOn(described *cachegridv1.Trace) []string {
	for _, size := range g.sizes {
		number, unit, _ := units.Split(size.text) // it has been checked
		count, _ := number.Float64()
		switch {
		case !described.GetHasSizes() && unit != "" && unit != "%":
			return []string{fmt.Sprintf("Trace %q has no sizes, so %s counts objects and not bytes.", described.GetName(), size.text)}
		case described.GetHasSizes() && unit == "" && count < float64(described.GetFootprint()/described.GetObjects()):
			return []string{fmt.Sprintf("Size %s is in bytes, and less than the mean object of trace %q. To count objects, read the log with --ignore-size.",
				size.text, described.GetName())}
		}
	}
	return nil
}
