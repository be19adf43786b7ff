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
	"time"

	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	"github.com/cachegrid/cachegrid/test/harness"
)

func TestSquid(t *testing.T) {
	origin, squid := startOrigin(t), harness.NewServer(t)
	// The service name keeps its shared memory apart from any other Squid's.
	squid.Launch("Accepting HTTP", "squid", "-N", "-d", "1", "-n", filepath.Base(squid.Folder), "-f", squid.Configure("squid.conf", harness.Template(t, "squid.conf"), origin.URL))
	replay(t, &http.Transport{Proxy: http.ProxyURL(&url.URL{Scheme: "http", Host: squid.Address})}, origin.URL)
	squid.Stop()

	log := squid.Path("access.log")
	compare(t, origin, log, count(t, log, "/objects/"), count(t, log, "HIT/200 "))
}

func TestNginx(t *testing.T) {
	origin, nginx := startOrigin(t), harness.NewServer(t)
	nginx.Launch("start worker process", "nginx", "-e", "stderr", "-p", nginx.Folder, "-c", nginx.Configure("nginx.conf", harness.Template(t, "nginx.conf"), origin.URL))
	replay(t, new(http.Transport), "http://"+nginx.Address)
	nginx.Stop()

	hits := count(t, nginx.Path("status.log"), " HIT\n")
	for _, name := range []string{"combined.log", "status.log", "json.log"} {
		compare(t, origin, nginx.Path(name), count(t, nginx.Path(name), "/objects/"), hits)
	}
}

func TestHAProxy(t *testing.T) {
	const own = `%Ts.%ms %ci:%cp %b/%s %ST %B %Ta %hr %HM %{+Q}HU`
	for directive, flags := range map[string][]string{"option httplog": nil, `log-format "` + own + `"`: {"--log-format", own}} {
		origin, haproxy := startOrigin(t), harness.NewServer(t)
		configuration := haproxy.Configure("haproxy.cfg", strings.ReplaceAll(harness.Template(t, "haproxy.cfg"), "@LOG@", directive), origin.Listener.Addr().String())
		haproxy.Launch("Loading success", "sh", "-c", `PATH=$PATH:/usr/sbin exec haproxy -W -db -f "$0" >access.log`, configuration)
		replay(t, new(http.Transport), "http://"+haproxy.Address)
		log := haproxy.Path("access.log")
		awaitLines(t, log, "/objects/", cacheableRequests)
		haproxy.Stop()
		compare(t, origin, log, count(t, log, "/objects/"), count(t, log, "<CACHE>"), flags...)
	}
}

func TestVarnish(t *testing.T) {
	origin, varnish := startOrigin(t), harness.NewServer(t)
	varnish.Launch("said Child starts", "varnishd", "-F", "-j", "none", "-T", "none", "-n", varnish.Path("work"),
		"-a", varnish.Address, "-b", origin.Listener.Addr().String(), "-s", "malloc,256m")
	replay(t, new(http.Transport), "http://"+varnish.Address)

	const own = `%h %t "%r" %s %b %D %{Varnish:handling}x`
	status, combined := varnish.Path("status.log"), varnish.Path("combined.log")
	await(t, "the last request's log", func() bool {
		harness.Run(t, "varnishncsa", "-d", "-n", varnish.Path("work"), "-w", status, "-F", own)
		return count(t, status, "/objects/") == cacheableRequests
	})
	harness.Run(t, "varnishncsa", "-d", "-n", varnish.Path("work"), "-w", combined)
	hits := count(t, status, " hit\n")
	compare(t, origin, combined, count(t, combined, "/objects/"), hits)
	compare(t, origin, status, cacheableRequests, hits, "--log-format", own)
}

func await(t *testing.T, what string, done func() bool) {
	t.Helper()
	ticker, deadline := time.NewTicker(20*time.Millisecond), time.After(30*time.Second)
	defer ticker.Stop()
	for !done() {
		select {
		case <-ticker.C:
		case <-deadline:
			t.Fatalf("still waiting for %s", what)
		}
	}
}

func awaitLines(t *testing.T, log, text string, lines int) {
	t.Helper()
	await(t, text+" in "+log, func() bool { return count(t, log, text) >= lines })
}

func count(t *testing.T, log, text string) int {
	t.Helper()
	content, err := os.ReadFile(log)
	testcluster.Must(t, err)
	return strings.Count(string(content), text)
}

// compare holds the infinite cache to the requests and the hits that a proxy logged.
func compare(t *testing.T, origin *origin, log string, requests, hits int, flags ...string) {
	t.Helper()
	name := filepath.Base(log)
	if fetches := int(origin.fetches.Load()); requests != cacheableRequests || hits != requests-fetches {
		t.Fatalf("%s has %d requests and %d hits, but %d were sent and %d reached the origin", name, requests, hits, cacheableRequests, fetches)
	}
	compareFigures(t, log, requests, hits, name != "combined.log", flags...)
}

func compareFigures(t *testing.T, log string, requests, hits int, hasStatus bool, flags ...string) {
	t.Helper()
	name := filepath.Base(log)
	output := harness.Run(t, harness.Cachegrid(t), append([]string{"run", log, "--policy", "infinite", "--size", "100%", "--output", "csv"}, flags...)...)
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
	if hasStatus && figure("logged_hr") != logged {
		t.Errorf("%s: logged_hr is %g, and the proxy's %g", name, figure("logged_hr"), logged)
	}
}
