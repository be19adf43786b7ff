package sim_test

import (
	"testing"

	"github.com/cachegrid/cachegrid/internal/engine/units"
	"github.com/cachegrid/cachegrid/internal/logs/testlogs"
	"github.com/cachegrid/cachegrid/pkg/policy"
	"github.com/cachegrid/cachegrid/pkg/sim"
)

// The real hit ratios are those that nginx, Varnish, Squid, Redis and memcached had while they wrote the logs.
func TestLoggedHitRatioIsTheRealServers(t *testing.T) {
	const servers, roundedToFourDecimals = "../servers/", 0.0000501
	for _, row := range readReferenceRows(t, testlogs.Path(t, servers+"runs.csv")) {
		t.Run(row["log"], func(t *testing.T) {
			lru, err := policy.Parse("lru")
			if err != nil {
				t.Fatal(err)
			}
			capacity, err := units.Bytes(row["size"])
			if err != nil {
				t.Fatal(err)
			}
			result, err := sim.Run(t.Context(), referenceRow{"trace": servers + row["log"]}.load(t), sim.Cell{Policy: lru, Capacity: capacity}, nil)
			if err != nil {
				t.Fatal(err)
			}
			row.expect(t, "real_hr", float64(result.Logged.Hits)/float64(result.Logged.Requests), roundedToFourDecimals)
			// Without grace, and with room to spare, nothing but the TTL sets Varnish apart from LRU.
			if row["log"] == "varnish-no-grace.json.gz" {
				row.expect(t, "real_hr", result.HR(), 0.01)
				t.Logf("LRU has an HR of %.4f", result.HR())
			}
		})
	}
}
