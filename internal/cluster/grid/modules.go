package grid

import (
	"fmt"
	"slices"
	"strings"

	"github.com/cachegrid/cachegrid/internal/engine/wasm"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

// PolicyLists returns the fields of a submission that name policies.
func PolicyLists(request *cachegridv1.SubmitExperimentRequest) []*string {
	fields := [][]string{request.GetPolicies(), request.GetHierarchy().GetTrees()}
	for _, level := range request.GetHierarchy().GetParents() {
		fields = append(fields, level.GetPolicies())
	}
	var lists []*string
	for _, field := range fields {
		for i := range field {
			lists = append(lists, &field[i])
		}
	}
	return lists
}

// MoveHashesToNotices takes the modules' hashes out of the names of the policies, which are then as
// their user typed them. A hash stays where nothing else tells two modules apart.
func MoveHashesToNotices(experiment *cachegridv1.Experiment) {
	hashes := map[string][]string{}
	for _, module := range wasm.References(strings.Join(experiment.GetPolicies(), "@")) {
		if known := hashes[module.Name]; !slices.Contains(known, module.Hash) {
			hashes[module.Name] = append(known, module.Hash)
			experiment.Notices = append(experiment.Notices, fmt.Sprintf("Module %q has the SHA-256 %s.", module.Name, module.Hash))
		}
	}
	for i, name := range experiment.GetPolicies() {
		experiment.Policies[i] = wasm.Rewrite(name, func(module wasm.Reference) wasm.Reference {
			if module.Name != "" && len(hashes[module.Name]) == 1 {
				module.Hash = ""
			}
			return module
		})
	}
}
