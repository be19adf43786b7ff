//go:build servers

package servers

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	"github.com/cachegrid/cachegrid/test/harness"
)

// cache is a real server that has been started empty.
type cache struct {
	*harness.Server
	t      *testing.T
	origin *origin
	config string
	sent   int
	// send reports a hit. get is the same for any path of a proxy.
	send func(request) bool
	get  func(path string) bool
	// finish writes what is still missing from access.log, while the server runs.
	finish func()
}

// starters start each configuration of testdata, given the lines of advice that belong in VCL.
var starters = map[string]func(c *cache, vcl []string){
	"nginx.conf": startNginx, "varnish.conf": startVarnish, "squid-memory.conf": startSquid, "squid-disk.conf": startSquid,
	"redis.conf": startRedis, "memcached.conf": startMemcached,
}

// settingOf matches as much of a line as says what it sets.
var settingOf = regexp.MustCompile(`^(-[po] \w+|proxy_(set_header|cache_path) \S+|\S*)`)

// start runs a configuration at a size, with lines of advice in place of those that set the same.
func start(t *testing.T, name string, mib int, advice []string) *cache {
	t.Helper()
	var vcl, settings []string
	for _, line := range advice {
		if strings.HasPrefix(line, "sub ") {
			vcl = append(vcl, line)
		} else {
			settings = append(settings, line)
		}
	}
	kept := slices.DeleteFunc(strings.Split(harness.Template(t, name), "\n"), func(old string) bool {
		return slices.ContainsFunc(settings, func(line string) bool {
			return settingOf.FindString(line) == settingOf.FindString(strings.TrimSpace(old))
		})
	})
	template := strings.NewReplacer("@MIB@", fmt.Sprint(mib), "@ADVICE@", strings.Join(settings, "\n")).Replace(strings.Join(kept, "\n"))
	c := &cache{Server: harness.NewServer(t), t: t, origin: startOrigin(t), finish: func() {}}
	c.config = c.Configure(name, template, c.origin.address)
	starters[name](c, vcl)
	return c
}

// stop returns the path of the log.
func (c *cache) stop() string {
	c.finish()
	c.Stop()
	return c.Path("access.log")
}

// words returns those of a configuration that is a command line.
func (c *cache) words() []string {
	text, err := os.ReadFile(c.config)
	testcluster.Must(c.t, err)
	return strings.Fields(strings.ReplaceAll(string(text), `\`, ""))
}

func startNginx(c *cache, _ []string) {
	c.Start("start worker process", "nginx", "-e", "stderr", "-p", c.Folder, "-c", c.config)
	c.speakHTTP(new(http.Transport), c.Address)
	send := c.send
	c.send = func(r request) bool {
		if c.sent%50 == 0 {
			c.get(fmt.Sprintf("/tick/%d/1", c.sent))
		}
		return send(r)
	}
}

func startVarnish(c *cache, vcl []string) {
	c.Configure("default.vcl", "vcl 4.1;\nbackend origin { .host = \"@ORIGIN@\"; }\n"+strings.Join(vcl, "\n"), c.origin.address)
	c.Start("Child starts", "varnishd", c.words()[1:]...)
	c.speakHTTP(new(http.Transport), c.Address)
	c.finish = func() {
		const format = `{"time_ms":%{msec}t,"host":"%{Host}i","request":"%m %U%q %H","status":%s,"body_bytes_sent":%b,` +
			`"cache_status":"%{Varnish:handling}x","cache_control":"%{Cache-Control}o"}`
		testcluster.Eventually(c.t, "Varnish has logged every request", func() bool {
			c.run("varnishncsa", "-n", c.Path("work"), "-d", "-j", "-F", format, "-w", c.Path("access.log"))
			log, err := os.ReadFile(c.Path("access.log"))
			return err == nil && bytes.Count(log, []byte("\n")) >= c.sent
		})
	}
}

func startSquid(c *cache, _ []string) {
	c.Configure("base.conf", harness.Template(c.t, "squid.conf"), c.origin.address)
	// The service name keeps its shared memory apart from any other Squid's.
	args := []string{"-N", "-d", "1", "-n", filepath.Base(c.Folder), "-f", c.config}
	c.run("squid", append(args, "-z")...)
	c.Start("storeLateRelease", "squid", args...) // until then, it frees nothing
	c.speakHTTP(&http.Transport{Proxy: http.ProxyURL(&url.URL{Scheme: "http", Host: c.Address})}, c.origin.address)
}

func (c *cache) run(program string, args ...string) {
	if output, err := c.Command(program, args...).CombinedOutput(); err != nil {
		c.t.Fatalf("%s: %v\n%s", program, err, output)
	}
}

// speakHTTP takes a request for a hit if the origin heard nothing of it.
func (c *cache) speakHTTP(transport *http.Transport, host string) {
	transport.DisableCompression = true
	c.t.Cleanup(transport.CloseIdleConnections)
	c.get = func(path string) bool {
		before := c.origin.fetches.Load()
		request, err := http.NewRequestWithContext(c.t.Context(), http.MethodGet, "http://"+host+path, nil)
		testcluster.Must(c.t, err)
		reply, err := transport.RoundTrip(request)
		testcluster.Must(c.t, err)
		defer reply.Body.Close()
		if size, err := io.Copy(io.Discard, reply.Body); err != nil || reply.StatusCode != http.StatusOK || size == 0 {
			c.t.Fatalf("GET %s: status %d, %d bytes, error %v", path, reply.StatusCode, size, err)
		}
		c.sent++
		return c.origin.fetches.Load() == before
	}
	c.send = func(r request) bool { return c.get(fmt.Sprintf("/%d/%d", r.object, r.size)) }
}

func startRedis(c *cache, _ []string) {
	c.Start("Ready to accept", "redis-server", c.config)
	c.speakKeys("GET %s\r\n", "$-1\r\n", "", "*3\r\n$3\r\nSET\r\n$16\r\n%s\r\n$%d\r\n%s\r\n", "+OK\r\n")
}

func startMemcached(c *cache, _ []string) {
	c.Start("", "memcached", c.words()...)
	c.speakKeys("get %s\r\n", "END\r\n", "END\r\n", "set %s 0 0 %d\r\n%s\r\n", "STORED\r\n")
}

// speakKeys is an application that sets a key after a miss, and writes the log. A hit is a line, the value, and its ending.
func (c *cache) speakKeys(get, missing, ending, set, stored string) {
	conn, err := net.Dial("tcp", c.Address)
	testcluster.Must(c.t, err)
	c.t.Cleanup(func() { _ = conn.Close() })
	replies, log := bufio.NewReaderSize(conn, 64<<10), bytes.NewBufferString("time,key,size,cache_status\n")
	answer := func(_ int, err error) string {
		testcluster.Must(c.t, err)
		line, err := replies.ReadString('\n')
		testcluster.Must(c.t, err)
		return line
	}
	c.send = func(r request) bool {
		key, status, now := fmt.Sprintf("product:%08d", r.object), "MISS", time.Now()
		if answer(fmt.Fprintf(conn, get, key)) != missing {
			_, err := replies.Discard(r.size + len("\r\n"+ending))
			testcluster.Must(c.t, err)
			status = "HIT"
		} else if reply := answer(fmt.Fprintf(conn, set, key, r.size, content[:r.size])); reply != stored {
			c.t.Fatalf("setting %s: %s", key, reply)
		}
		fmt.Fprintf(log, "%.3f,%s,%d,%s\n", float64(now.UnixMilli())/1000, key, r.size, status)
		return status == "HIT"
	}
	c.finish = func() { testcluster.Must(c.t, os.WriteFile(c.Path("access.log"), log.Bytes(), 0o600)) }
}
