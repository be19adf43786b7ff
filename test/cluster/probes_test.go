//go:build cluster

package cluster_test

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"

	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	"github.com/cachegrid/cachegrid/test/harness"
)

// pollInterval is gentle, since each look is a connection to a container.
const pollInterval = 200 * time.Millisecond

func (s *site) dial(ctx context.Context, p *pod, port string) (net.Conn, error) {
	s.mutex.Lock()
	ip := p.ip
	s.mutex.Unlock()
	if ip == "" {
		return nil, fmt.Errorf("%s is down", p.name)
	}
	return (&net.Dialer{Timeout: 2 * time.Second}).DialContext(ctx, "tcp", fmt.Sprint(ip, ":", portNamed(p.spec, port)))
}

// get returns the page at a pod's named port, or "" unless the status is 200.
func (s *site) get(p *pod, port, path string) string {
	web := http.Client{Timeout: 5 * time.Second, Transport: &http.Transport{
		DisableKeepAlives: true,
		DialContext:       func(ctx context.Context, _, _ string) (net.Conn, error) { return s.dial(ctx, p, port) },
	}}
	response, err := web.Get("http://" + p.name + path)
	if err != nil {
		return ""
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err == nil && response.StatusCode == http.StatusOK {
		return string(body)
	}
	return ""
}

func (s *site) passes(p *pod, probe *corev1.Probe) bool {
	if probe.Exec != nil {
		return harness.Try(s.t, "", "docker", slices.Concat([]string{"exec", p.container}, probe.Exec.Command)...).ExitCode == 0
	}
	return s.get(p, probe.HTTPGet.Port.StrVal, probe.HTTPGet.Path) != ""
}

// failsLiveness reports whether the kubelet would restart a pod. It does not wait out the probe's period.
func (s *site) failsLiveness(p *pod) bool {
	for range p.spec.LivenessProbe.FailureThreshold {
		if s.passes(p, p.spec.LivenessProbe) {
			return false
		}
		time.Sleep(pollInterval)
	}
	return true
}

func (s *site) awaitProbes(pods ...*pod) {
	for _, p := range pods {
		for _, probe := range []*corev1.Probe{p.spec.StartupProbe, p.spec.LivenessProbe, p.spec.ReadinessProbe} {
			if probe != nil {
				s.eventually(fmt.Sprint(p.name, " passes ", probe.ProbeHandler.String()), func() bool { return s.passes(p, probe) })
			}
		}
	}
}

func (s *site) eventually(what string, holds func() bool) {
	s.t.Helper()
	testcluster.Eventually(s.t, what, func() bool {
		if holds() {
			return true
		}
		time.Sleep(pollInterval)
		return false
	})
}
