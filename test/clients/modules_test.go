//go:build clients

package clients_test

import (
	"encoding/csv"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	"github.com/cachegrid/cachegrid/internal/engine/wasm/wasmtest"
	"github.com/cachegrid/cachegrid/test/harness"
)

// It needs Debian's clang and lld.
func TestTheExampleModulesAreSieveOnSeparateWorkers(t *testing.T) {
	cachegrid, nats := harness.Cachegrid(t), harness.StartNATS(t)
	_, ingest := harness.StartAPI(t, "ingest", "--nats", nats)
	_, address := harness.StartAPI(t, "aggregator", "--nats", nats, "--allow-modules")
	for range 2 {
		harness.Start(t, exec.Command(cachegrid, "simulator", "--nats", nats, "--slots", "1", "--allow-modules")).Await("taking cells")
	}
	policies := []string{"sieve"}
	for _, source := range []string{wasmtest.SieveInGo, wasmtest.SieveInC} {
		module := wasmtest.Build(t, source)
		harness.Run(t, cachegrid, "policy", "check", module)
		policies = append(policies, "wasm:file="+module)
	}
	rows, err := csv.NewReader(strings.NewReader(harness.Run(t, cachegrid, "run", harness.WriteFile(t, "access.log", testcluster.Log(200_000, 1)),
		"--server", address, "--ingest-server", ingest, "--policy", strings.Join(policies, ","), "--size", "0.1%,5%,60%", "--ttl", "none,5m", "--output", "csv"))).ReadAll()
	testcluster.Must(t, err)
	hits := map[string][]string{}
	for _, row := range rows[1:] {
		name, _, _ := strings.Cut(row[slices.Index(rows[0], "policy")], ":ttl=")
		hits[name] = append(hits[name], row[slices.Index(rows[0], "hits")])
	}
	for _, name := range policies {
		if len(hits[name]) != 6 || !slices.Equal(hits[name], hits["sieve"]) {
			t.Errorf("%s has the hits %v, and sieve %v", name, hits[name], hits["sieve"])
		}
	}
}
