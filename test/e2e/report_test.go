package e2e_test

import (
	"html"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	"github.com/cachegrid/cachegrid/test/harness"
)

func TestAReportsCommandRepeatsItsFigures(t *testing.T) {
	if _, err := exec.LookPath("sh"); err != nil {
		t.Skip(err)
	}
	program, log := harness.Cachegrid(t), harness.WriteFile(t, "it's a.log", testcluster.Log(3000, 1))
	for _, flags := range []string{
		"-p random,gd-size:cost=delay -s 5%,20KB --seed 3 --warmup 10% --window 500 --limit 2500 --model-latency 5ms --model-bandwidth 1Gbps --hits-by-gap",
		"-p lru -s 9 --ignore-size --from 2023-11-14T22:14:00Z --max-malformed 5% --entropy-span 100",
		"-p lru,lfu -s 1%,2% --children 4 --parents 2 --parent-policy fifo,arc --upper-level @10% --split request",
		"--tree lru@5%[2*lfu@1%] --tree lru@1%[lru@1%,arc@2%] --split request",
		"-p lru -s 1% --split request",
		"-p lru -s 5% --slice 1KiB --drop-params utm_* --ignore-ttl --ignore-writes",
		"-p lru,fifo:ttl=5s -s 5% --ttl 1s,1m --overhead 300",
		"-p lru -s 1% --parent-policy fifo --split request --ttl 1s,1m",
	} {
		path := filepath.Join(t.TempDir(), "report.html")
		want := harness.Run(t, program, append([]string{"run", log, "--output", "csv", "--report", path}, strings.Fields(flags)...)...)
		report, err := os.ReadFile(path)
		testcluster.Must(t, err)
		command := html.UnescapeString(string(regexp.MustCompile(`command">cachegrid (.*)</pre>`).FindSubmatch(report)[1]))
		if got := harness.Run(t, "sh", "-c", `"$0" `+command+" --output csv", program); got != want {
			t.Errorf("%s\ngives\n%s\nbut %s\ngives\n%s", command, got, flags, want)
		}
	}
}
