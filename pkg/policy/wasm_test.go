package policy_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/cachegrid/cachegrid/internal/engine/suite"
	"github.com/cachegrid/cachegrid/internal/engine/wasm"
	"github.com/cachegrid/cachegrid/internal/engine/wasm/wasmtest"
	"github.com/cachegrid/cachegrid/pkg/policy"
	"github.com/cachegrid/cachegrid/pkg/sim"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

func TestTheExampleModuleIsSieve(t *testing.T) {
	ctx, module := wasmtest.Provide(t.Context(), wasmtest.Read(t, wasmtest.Build(t, wasmtest.SieveInGo)))
	for _, tr := range trialsOf(suite.Random()) {
		for _, form := range [][]string{{"P"}, {"P:ttl=20s:grace=5s:overhead=1:admit-after=2"}, {"part:limits=3:inner=(P)"}, {"P:ttl=30s", "P", "lru"}} {
			hits := func(name string) sim.Volume {
				spec := func(text string) policy.Spec { return mustParse(t, strings.ReplaceAll(text, "P", name)) }
				cell := sim.Cell{Policy: spec(form[0]), Capacity: tr.capacity, Split: sim.ByRequest}
				for _, child := range form[1:] {
					cell.Children = append(cell.Children, sim.Node{Policy: spec(child), Capacity: 1 + tr.capacity/2})
				}
				result, err := sim.Run(ctx, traceOf(t, tr.requests), cell, nil)
				if err != nil {
					t.Fatal(err)
				}
				return result.Hit
			}
			if got, want := hits(module), hits("sieve"); got != want {
				t.Errorf("%s, %s: it hits %+v, and sieve %+v", form, tr.name, got, want)
			}
		}
	}
}

func TestNoPathIsOpened(t *testing.T) {
	on := traceOf(t, []req{{size: 1}})
	for text, want := range map[string]string{
		"wasm:file=wasm.go":                   "no service opens a path",
		"part:inner=(wasm:file=wasm.go)":      "no service opens a path",
		"wasm:file=wasm.go#" + wasm.Hash(nil): "--allow-modules",
	} {
		_, err := mustParse(t, text).New(t.Context(), policy.Config{Trace: on, Capacity: 1})
		wantError(t, text, err, want)
	}
}

func TestAModulesSpec(t *testing.T) {
	want := []string{"wasm:file=../a.wasm:k=1", "wasm:file=../a.wasm:k=2", "wasm:file=/b/c:k=1", "wasm:file=/b/c:k=2"}
	if got, err := policy.Expand("wasm:file=../a.wasm|/b/c:k=1..2..1"); err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q, %v", got, err)
	}
	for text, want := range map[string]string{"wasm": "needs a module", "wasm:file=a@b": "cannot hold", "wasm:file=a:memory=5GiB": "to 4GiB"} {
		_, err := policy.Parse(text)
		wantError(t, text, err, want)
	}
	if got := mustParse(t, "part:inner=(wasm:file=a:memory=1GiB)").Memory(trace.Info{}); got < 3<<30 {
		t.Errorf("three modules of 1 GiB count as %d bytes", got)
	}
}
