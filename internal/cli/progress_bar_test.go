package cli

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/vbauerster/mpb/v8/decor"
)

func TestLongWorkSaysTheTimeLeft(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		p := &progress{label: "Replaying", total: 8, detail: decor.CountersNoUnit("%d of %d cells"), start: time.Now()}
		p.printLines(&out, lineInterval)
		time.Sleep(lineInterval + 10*time.Second)
		p.add(1)
		time.Sleep(10 * time.Second)
		p.add(2)
		time.Sleep(lineInterval)
		p.add(6)
		time.Sleep(lineInterval / 2)
		p.end()
		const want = "Replaying: 0 of 8 cells, 30s\nReplaying: 3 of 8 cells, 1m0s, about 50s left\nReplaying: 9 of 8 cells, 1m30s\n"
		if out.String() != want {
			t.Errorf("got %q, want %q", out.String(), want)
		}
	})
}
