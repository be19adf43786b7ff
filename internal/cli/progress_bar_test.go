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
		time.Sleep(time.Second)
		for _, cells := range []int64{0, 2, 7} {
			p.add(cells)
			time.Sleep(lineInterval)
		}
		p.end()
		const want = "Replaying: 0 of 8 cells, 30s\nReplaying: 2 of 8 cells, 1m0s, about 3m0s left\nReplaying: 9 of 8 cells, 1m30s\n"
		if out.String() != want {
			t.Errorf("got %q, want %q", out.String(), want)
		}
	})
}
