// Package suite has the checks that every policy must pass. The registry's tests
// run them on the built-in policies, and `cachegrid policy check` on a user's module.
package suite

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/cachegrid/cachegrid/pkg/sim"
)

// Subject is a policy to check, which is not a bound or a server's model.
type Subject struct {
	Spec      string
	MayRefuse bool
}

// Check is one part of the suite.
type Check struct {
	Name   string
	trials []func() []Trial
	test   func(context.Context, Subject, Trial) error
}

// Checks are the suite.
var Checks = []Check{
	{"random traces", []func() []Trial{Random}, obeysRules},
	{"tiny caches and awkward sizes", []func() []Trial{Awkward}, obeysRules},
	{"huge sizes", []func() []Trial{Huge}, obeysRules},
	{"within part", []func() []Trial{Random, Awkward}, obeysRulesAs("part:limits=3/5000:shares=1/1/1:inner=(%s)")},
	{"behind admission", []func() []Trial{Random, Awkward}, obeysRulesAs("%s:admit-after=2:admit-probability=0.7:admit-size=10000")},
	{"the same hits every time", []func() []Trial{Random}, repeats},
}

// Run returns the first fault, and the trial that it is in.
func (c Check) Run(ctx context.Context, subject Subject) error {
	for _, trials := range c.trials {
		for _, trial := range trials() {
			if err := c.test(ctx, subject, trial); err != nil {
				return fmt.Errorf("%s: %w", trial.Name, err)
			}
		}
	}
	return nil
}

func obeysRulesAs(format string) func(context.Context, Subject, Trial) error {
	return func(ctx context.Context, subject Subject, t Trial) error {
		return obeysRules(ctx, Subject{Spec: fmt.Sprintf(format, subject.Spec), MayRefuse: true}, t)
	}
}

func obeysRules(ctx context.Context, subject Subject, t Trial) error {
	o, err := t.replay(ctx, subject.Spec, 1)
	if err != nil {
		return err
	}
	var hit sim.Volume
	for i, size := range t.Requests.Sizes {
		if fault := t.faultAt(i, o, subject.MayRefuse); fault != "" {
			return fmt.Errorf("request %d, for object %d of size %d: %s", i+1, t.Requests.Objects[i], size, fault)
		}
		if o.hits[i] {
			hit = sim.Volume{Requests: hit.Requests + 1, Bytes: hit.Bytes + size, Delay: hit.Delay + t.Requests.Delays[i]}
		}
	}
	switch {
	case hit.Requests > t.bound.Requests || hit.Bytes > t.bound.Bytes || hit.Delay > t.bound.Delay:
		return fmt.Errorf("it hits %+v, and pfoo-l %+v", hit, t.bound)
	case hit.Requests > t.roomierBelady || !subject.MayRefuse && hit.Requests > t.belady:
		return fmt.Errorf("its %d hits pass belady's %d", hit.Requests, t.belady)
	case !subject.MayRefuse && t.Capacity == math.MaxInt64 && !slices.Equal(o.hits, t.Infinite):
		return errors.New("with room for everything, it misses what the infinite cache hits")
	}
	return nil
}

func (t Trial) faultAt(i int, o outcome, mayRefuse bool) string {
	switch size, objects := t.Requests.Sizes[i], t.Requests.Objects; {
	case o.used[i] < 0 || o.used[i] > t.Capacity:
		return fmt.Sprint("it uses ", o.used[i])
	case o.hits[i] && !t.Infinite[i]:
		return "it hits what the infinite cache misses"
	case o.hits[i] && o.used[i-1] < size:
		return "it hits what it cannot hold"
	case size > t.Capacity && t.Infinite[i] && o.used[i] != o.used[i-1]:
		return "an object larger than the cache changes it"
	case !mayRefuse && !o.hits[i] && size <= t.Capacity && t.Infinite[i] && objects[i-1] == objects[i]:
		return "it did not store the object, and its Description lacks MayRefuse"
	}
	return ""
}

func repeats(ctx context.Context, subject Subject, t Trial) error {
	want, err := t.replay(ctx, subject.Spec, 1)
	if err != nil {
		return err
	}
	for _, same := range []struct {
		spec        string
		batchLength int
	}{
		{subject.Spec, 7},
		{subject.Spec, t.Requests.Len()},
		{"part:limits=none:inner=(" + subject.Spec + ")", 300},
		{subject.Spec + ":admit-size=1PiB", 300},
	} {
		if got, err := t.replay(ctx, same.spec, same.batchLength); err != nil {
			return err
		} else if !slices.Equal(got.hits, want.hits) {
			return fmt.Errorf("%s in batches of %d differs from %s in batches of 1", same.spec, same.batchLength, subject.Spec)
		}
	}
	return nil
}
