//go:build browser

package browser_test

import (
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	"github.com/cachegrid/cachegrid/test/harness"
)

func TestAdviceOnThePage(t *testing.T) {
	_, address := harness.StartAPI(t, "serve", "--data", t.TempDir())
	b := open(t)
	b.do(chromedp.Navigate("http://" + address))
	b.click(`nav a[href="?advise"]`)
	b.read("h1", "What should change")
	b.await(`document.getElementById("submission").onsubmit && !document.getElementById("no-experiments").hidden`)
	b.do(chromedp.SetUploadFiles(chromedp.CSS("#file"), []string{harness.WriteFile(t, "access.log", testcluster.Log(20_000, 1))}))
	b.fill("#config", "proxy_cache_path /a keys_zone=a:1m max_size=4m '"+markup+"'; proxy_cache_path /b keys_zone=b:1m;")
	b.click("#run")
	b.read("#error", "name the one whose log this is: a, b")

	b.fill("#zone", "a")
	b.fill("#advice-storage-price", "20")
	b.fill("#advice-origin-price", "0.05")
	b.click("#run")
	b.read("#advice .caveat", "add $upstream_cache_status to the log_format")
	b.read("#advice code", "keys_zone=a:1m max_size=8m")
	b.read("#advice td", "(cheapest)")
	b.read("#advice li", markup)
	b.look("advice")
}
