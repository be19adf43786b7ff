package policy_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/cachegrid/cachegrid/pkg/policy"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

// atServerScale makes sizes large enough that a server's pages and its own needs leave room to evict.
func (s scenario) atServerScale() scenario {
	const factor = 20
	scaled := scenario{slices.Clone(s.requests), 1<<20 + factor*s.capacity}
	for i := range scaled.requests {
		scaled.requests[i].size *= factor
	}
	return scaled
}

// recentSpace bounds what the requests of the last seconds can have stored.
func recentSpace(past []req, seconds int64) (space int64) {
	var clock, now int64
	for _, r := range past {
		now = max(now, r.time)
	}
	for _, r := range past {
		if clock = max(clock, r.time); clock >= now-seconds*1e6 {
			space += r.size + 8192
		}
	}
	return space
}

// excesses give, for each model that says it exceeds its size, by how much it may after some requests.
var excesses = map[string]func(spec string, past []req) int64{
	"nginx": func(_ string, past []req) int64 { return recentSpace(past, 10) },
	"varnish": func(spec string, past []req) int64 {
		if !strings.Contains(spec, "ttl=3s") {
			return 0
		}
		return recentSpace(past, 4)
	},
	"squid": func(spec string, past []req) (largest int64) {
		for _, r := range past {
			if strings.Contains(spec, "store=disk") {
				largest = max(largest, r.size+4096)
			}
		}
		return largest
	},
	"memcached": func(_ string, past []req) int64 {
		const classes = 39
		sizes := map[int64]bool{}
		for _, r := range past {
			sizes[r.size] = true
		}
		return int64(min(len(sizes)+1, classes)) << 20 // the largest items take from two classes
	},
}

// serverObeysRules is obeysRules for the model of a server, which the bounds do not hold, since it may exceed its size.
func serverObeysRules(t *testing.T, spec string, d policy.Description, trials []trial) {
	t.Helper()
	excess, mayExceed := excesses[d.Name]
	if mayExceed != (d.Exceeds != "") {
		t.Fatalf("its Description has Exceeds %q, and excesses must agree", d.Exceeds)
	}
	for _, tr := range trials {
		s := tr.scenario
		if s.requests[0].time != 0 { // a random trial
			s = s.atServerScale()
		}
		for _, spec := range []string{spec, spec + ":ttl=3s:grace=1s:admit-after=2"} {
			hits, used := replay(t, spec, s, 1)
			for i, r := range s.requests {
				over := used[i] - s.capacity
				if used[i] < 0 || over > 0 && (!mayExceed || used[i] > used[max(i, 1)-1] && over > excess(spec, s.requests[:i+1])) {
					t.Fatalf("%s, %s, request %+v: it uses %d of %d", spec, tr.name, r, used[i], s.capacity)
				}
				if hits[i] && !tr.infinite[i] {
					t.Fatalf("%s, %s, request %+v: it hits what the infinite cache misses", spec, tr.name, r)
				}
			}
		}
	}
}

func TestEveryServerRefusesWhatItCannotModel(t *testing.T) {
	for _, d := range policy.All() {
		if d.Server == "" {
			if d.Exceeds != "" {
				t.Errorf("%s exceeds its size, and is no server", d.Name)
			}
			continue
		}
		for lacking, info := range map[string]trace.Info{"times": {HasSizes: true}, "sizes": {HasTimes: true}} {
			if err := mustParse(t, d.Name).Check(info); err == nil || !strings.Contains(err.Error(), lacking) {
				t.Errorf("%s on a trace without %s: got %v", d.Name, lacking, err)
			}
		}
		if _, err := policy.Parse("part:inner=" + d.Name); err == nil || !strings.Contains(err.Error(), "whole server") {
			t.Errorf("%s within part: got %v", d.Name, err)
		}
	}
}
