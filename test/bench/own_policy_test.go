package bench_test

import (
	"fmt"
	"os/exec"
	"slices"
	"testing"

	"github.com/cachegrid/cachegrid/internal/engine/wasm/wasmtest"
)

func BenchmarkOwnPolicies(b *testing.B) {
	b.Setenv("CACHEGRID_ALLOW_MODULES", "true")
	r := replayer{cluster: startCluster(b)}
	r.trace, _ = r.importFile(workload(b, "oracle", standardRequests))
	r.addWorker()
	compare := func(what, own, builtIn string, limit float64) {
		must(b, r.StoreModulesOf(b.Context(), &own))
		r.replay(own, 1) // the worker fetches the trace, and compiles a module
		for _, capacity := range []int64{320 << 20, 3 << 30} {
			var ratios [3]float64
			for i := range ratios {
				rate, hitRatio := r.replay(own, capacity)
				theirs, want := r.replay(generally(builtIn), capacity)
				if ratios[i] = theirs / rate; hitRatio != want {
					b.Fatalf("%s has the hit ratio %v, and %s %v", what, hitRatio, builtIn, want)
				}
			}
			slices.Sort(ratios[:])
			special, _ := r.replay(builtIn, capacity)
			rate, _ := r.replay(own, capacity)
			atMost(fmt.Sprintf("%s at %d MiB: times general %s's time", what, capacity>>20, builtIn), ratios[1], limit,
				fmt.Sprintf("the median of 3; %.1f times the special path", special/rate))
		}
	}
	compare("a formula", "score:by=(floor+count/size)", "gd-sf", 2)
	compare("a module in Go", "wasm:file="+wasmtest.Build(b, wasmtest.SieveInGo), "sieve", 5)
	if _, err := exec.LookPath("clang"); err != nil {
		b.Log("the module in C needs clang and lld")
		return
	}
	compare("a module in C", "wasm:file="+wasmtest.Build(b, wasmtest.SieveInC), "sieve", 5)
}
