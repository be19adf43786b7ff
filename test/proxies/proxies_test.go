//go:build proxies

package proxies

import (
	"encoding/csv"
	"math"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	"github.com/cachegrid/cachegrid/test/harness"
)

func TestSquid(t *testing.T) {
	origin, squid := startOrigin(t), newProxy(t)
	// The service name keeps its shared memory apart from any other Squid's.
	squid.start("Accepting HTTP", "squid", "-N", "-d", "1", "-n", filepath.Base(squid.folder), "-f", squid.configure("squid.conf", origin.URL))
	replay(t, &http.Transport{Proxy: http.ProxyURL(&url.URL{Scheme: "http", Host: squid.address})}, origin.URL)
	squid.stop()

	log := squid.path("access.log")
	compare(t, origin, log, count(t, log, "/objects/"), count(t, log, "HIT/200 "))
}

func TestNginx(t *testing.T) {
	origin, nginx := startOrigin(t), newProxy(t)
	nginx.start("start worker process", "nginx", "-e", "stderr", "-p", nginx.folder, "-c", nginx.configure("nginx.conf", origin.URL))
	replay(t, new(http.Transport), "http://"+nginx.address)
	nginx.stop()

	hits := count(t, nginx.path("status.log"), " HIT\n")
	for _, name := range []string{"combined.log", "status.log", "json.log"} {
		compare(t, origin, nginx.path(name), count(t, nginx.path(name), "/objects/"), hits)
	}
}

func count(t *testing.T, log, text string) int {
	t.Helper()
	content, err := os.ReadFile(log)
	testcluster.Must(t, err)
	return strings.Count(string(content), text)
}

// compare holds the infinite cache to the requests and the hits that a proxy logged.
func compare(t *testing.T, origin *origin, log string, requests, hits int) {
	t.Helper()
	name := filepath.Base(log)
	if fetches := int(origin.fetches.Load()); requests != cacheableRequests || hits != requests-fetches {
		t.Fatalf("%s has %d requests and %d hits, but %d were sent and %d reached the origin", name, requests, hits, cacheableRequests, fetches)
	}
	output := harness.Run(t, harness.Cachegrid(t), "run", log, "--policy", "infinite", "--size", "100%", "--output", "csv")
	rows, err := csv.NewReader(strings.NewReader(output)).ReadAll()
	testcluster.Must(t, err)
	figure := func(column string) float64 {
		value, err := strconv.ParseFloat(rows[1][slices.Index(rows[0], column)], 64)
		testcluster.Must(t, err)
		return value
	}
	logged := float64(hits) / float64(requests)
	t.Logf("%s: the proxy has %d requests and HR %.4f, Cachegrid %.0f and %.4f", name, requests, logged, figure("requests"), figure("hr"))
	if figure("requests") != float64(requests) || math.Abs(figure("hr")-logged) > 0.01 {
		t.Errorf("%s: the requests must be equal, and the HRs within 0.01", name)
	}
	if hasStatus := name != "combined.log"; hasStatus && figure("logged_hr") != logged {
		t.Errorf("%s: logged_hr is %g, and the proxy's %g", name, figure("logged_hr"), logged)
	}
}
