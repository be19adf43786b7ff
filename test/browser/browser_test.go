//go:build browser

// Package browser_test uses the page and the report in headless Chromium. Run it with `make test-browser`.
package browser_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	"github.com/cachegrid/cachegrid/pkg/policy"
	"github.com/cachegrid/cachegrid/test/harness"
)

const (
	// markup would leave an element behind, if it were ever read as markup.
	markup = `<i id=injected>"&amp;`
	// patience only ends a test that would hang.
	patience = 3 * time.Minute
)

type tab struct {
	*testing.T
	ctx context.Context
}

// open starts a browser that can reach only loopback.
func open(t *testing.T) tab {
	t.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, append(chromedp.DefaultExecAllocatorOptions[:], chromedp.NoSandbox, chromedp.IgnoreCertErrors,
		chromedp.WSURLReadTimeout(patience), chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	return tab{t, ctx}
}

func (b tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.Helper()
	testcluster.Must(b, chromedp.Do(b.ctx, steps...))
}

func (b tab) click(selector string) {
	b.Helper()
	b.do(chromedp.Click(chromedp.CSS(selector)))
}

func (b tab) fill(selector, text string) {
	b.Helper()
	b.await(fmt.Sprintf(`(document.querySelector(%q).value = "") === ""`, selector))
	b.do(chromedp.SendKeys(chromedp.CSS(selector), text))
}

// await polls for a condition. An error counts as not yet, for the page may be loading.
func (b tab) await(condition string) {
	b.Helper()
	testcluster.Eventually(b, condition, func() bool {
		holds, err := chromedp.Run(b.ctx, chromedp.Evaluate[bool]("Boolean("+condition+")"))
		return err == nil && holds
	})
}

// read waits until something visible has some text.
func (b tab) read(selector, text string) {
	b.Helper()
	b.await(fmt.Sprintf(`[...document.querySelectorAll(%q)].some(e => e.checkVisibility() && e.textContent.includes(%q))`, selector, text))
}

// look demands that no name became markup and that the page fits a phone and a laptop.
// With CACHEGRID_SCREENSHOTS it leaves pictures of both in that folder.
func (b tab) look(name string) {
	b.Helper()
	for _, width := range []int64{375, 1280} {
		b.do(chromedp.EmulateViewport(width, 800))
		b.await(fmt.Sprintf(`innerWidth === %d && document.documentElement.scrollWidth <= innerWidth && !document.getElementById("injected")`, width))
		if folder := os.Getenv("CACHEGRID_SCREENSHOTS"); folder != "" {
			picture, err := chromedp.Run(b.ctx, chromedp.FullScreenshot(100))
			testcluster.Must(b, err)
			testcluster.Must(b, os.WriteFile(filepath.Join(folder, fmt.Sprintf("%s-%d.png", name, width)), picture, 0o600))
		}
	}
}

func TestUploadSubmitWatchAndRead(t *testing.T) {
	log := harness.WriteFile(t, markup+".log", testcluster.Log(20_000, 1))
	row := strings.Fields(harness.Run(t, harness.Cachegrid(t), "run", log, "-p", "lru", "-s", "50KB"))
	lruHR, policies := row[slices.Index(row, "lru")+1]+"%", len(policy.Defaults())

	// There is no worker yet, so the cells wait where they can be seen.
	cert, key := harness.Certificate(t)
	nats, guard := harness.StartNATS(t), []string{"--token", "sesame", "--tls-cert", cert, "--tls-key", key}
	_, ingest := harness.StartAPI(t, append([]string{"ingest", "--nats", nats}, guard...)...)
	_, address := harness.StartAPI(t, append([]string{"aggregator", "--nats", nats, "--ingest-server", ingest, "--ingest-tls-ca", cert}, guard...)...)

	b := open(t)
	b.do(chromedp.Navigate("https://" + address))
	b.read("#sign-in", "needs its token")
	b.fill("#token", "wrong\r")
	b.read("#error", "The token is wrong.")
	b.look("token")
	b.fill("#token", "sesame\r")
	b.read("#usual", "gamma-lru")
	b.await(`document.getElementById("sizes").placeholder === "0.1%, 1%, 5%, 10%, 25%"`)

	b.do(chromedp.SetUploadFiles(chromedp.CSS("#file"), []string{harness.WriteFile(t, "empty.log", "")}))
	b.click("#run")
	b.read("#error", "empty")
	b.do(chromedp.SetUploadFiles(chromedp.CSS("#file"), []string{log}))
	b.fill("#sizes", markup)
	b.click("#run")
	b.read("#error", "is not a size")
	b.look("mistake")

	b.fill("#sizes", "50KB")
	b.click("#run")
	b.read("#state", fmt.Sprintf("Running: 0 of %d cells finished", policies))
	b.click("#cancel")
	b.read("#state", fmt.Sprint("Cancelled: 0 of ", policies))
	b.read("#result", "nothing to compare")

	b.do(chromedp.Navigate("https://" + address + "/?experiment=gone"))
	b.await(`document.getElementById("error").textContent === 'experiment "gone": not found'`)

	b.click("nav a")
	b.read("#experiments", markup)
	b.look("home")
	b.do(chromedp.SetUploadFiles(chromedp.CSS("#file"), []string{log}))
	b.fill("#sizes", "50KB, 500KB, 2MB")
	b.click("#run")
	b.read("#state", fmt.Sprintf("Running: 0 of %d cells finished", 3*policies))
	b.read("#title", markup)
	b.look("waiting")
	b.await(`!new MutationObserver(() => window.filled ||= document.querySelector("#live .STATE_SUCCEEDED")?.textContent)
		.observe(document.getElementById("live"), {subtree: true, childList: true})`)
	harness.Start(t, exec.Command(harness.Cachegrid(t), "simulator", "--nats", nats))
	b.read("#state", fmt.Sprintf("Succeeded: %d of %[1]d", 3*policies))
	b.await(`window.filled.endsWith("%")`)
	b.read("#result .heat tr", "lru"+lruHR)
	b.read("#result figcaption", "Popularity")
	b.fill("#targets", "hr=100%\r")
	b.read("#result", "HR 100% is out of reach")
	b.look("result")

	b.await(`(URL.createObjectURL = (blob) => (blob.text().then((text) => window.saved = text), "#"))`)
	b.click(`#downloads [value="totals.csv"]`)
	b.await(fmt.Sprintf(`window.saved.startsWith("cell,trace,policy") && window.saved.trim().split("\n").length === %d`, 1+3*policies))

	b.click("nav a")
	b.read("#experiments", markup)
	b.do(chromedp.SetUploadFiles(chromedp.CSS("#file"), []string{log}))
	b.fill("#sizes", "50KB, 2MB")
	b.click("#rules summary")
	b.fill("#ttl", "-1m\r")
	b.read("#error", "is negative")
	b.look("rules")
	b.fill("#ttl", "10s, 10m\r")
	b.read("#result", "going from 10s to 10m buys")
	b.read("#result", "leaves out pfoo-l")
	b.fill("#storage-price", "20")
	b.fill("#origin-price", "0.05\r")
	b.read("#result", "The cheapest size is")
	b.look("ttls")
}

func TestAnotherSiteCannotDriveThePage(t *testing.T) {
	_, address := harness.StartAPI(t, "serve", "--data", t.TempDir())
	other := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "<p>Another site") }))
	defer other.Close()
	upload := fmt.Sprintf(`fetch("http://%s/v1/traces?name=sent", {method: "POST", mode: "no-cors", body: %q}).then(() => window.answered = true)`, address, testcluster.Log(100, 1))
	b := open(t)
	for _, from := range []struct {
		site   string
		stored bool
	}{{other.URL, false}, {"http://" + address, true}} {
		b.do(chromedp.Navigate(from.site))
		b.await(upload)
		b.await("window.answered")
		if list := harness.Run(t, harness.Cachegrid(t), "trace", "list", "--server", address); strings.Contains(list, "sent") != from.stored {
			t.Errorf("after an upload from %s, the traces are %q", from.site, list)
		}
	}
}

func TestTheReportStandsAlone(t *testing.T) {
	var lines strings.Builder
	for i := range 500 {
		fmt.Fprintf(&lines, "h%d - - [01/May/2024:10:%02d:00 +0000] \"GET /<i/id=injected>%d HTTP/1.1\" 200 100\n", i%3, i/10, i*i%37)
	}
	log, report := harness.WriteFile(t, markup, lines.String()+markup+"\n"), filepath.Join(t.TempDir(), "report.html")
	harness.Run(t, harness.Cachegrid(t), "run", log, "--name", "</title>"+markup, "-p", "lru,lfu", "-s", "10%", "--children", "3", "--report", report)
	b := open(t)
	b.do(chromedp.Navigate("file://" + report))
	b.read("h1", "</title>"+markup)
	b.click(".repeat summary")
	b.read(".repeat details pre", markup)
	b.read(".hierarchy tr", "cache 3lru")
	b.click(".hierarchy label:last-of-type")
	b.read(".hierarchy tr", "cache 3lfu")
	b.await(`performance.getEntriesByType("resource").length === 0 && document.scripts.length === 0`)
	b.look("report")
}
