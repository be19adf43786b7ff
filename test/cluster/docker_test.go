//go:build cluster

package cluster_test

import (
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"

	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	"github.com/cachegrid/cachegrid/test/harness"
)

// images are built by make test-cluster.
var images = map[string]string{"cachegrid": "cachegrid-test", "nats": "cachegrid-test-nats"}

// workerCPUs stretches cells, so that faults find them running, and spares the machine.
const workerCPUs = "0.25"

// site plays Kubernetes with Docker: one container for each pod, on a network that leads nowhere else.
type site struct {
	t         *testing.T
	manifests rendered
	network   string

	mutex sync.Mutex
	pods  []*pod
}

type pod struct {
	name, app, container, alias string
	spec                        corev1.Container
	ip                          string // empty while it is down or cut off
}

func newSite(t *testing.T) *site {
	t.Helper()
	s := &site{t: t, manifests: render(t, "base"), network: "cachegrid-test-" + strings.ToLower(rand.Text()[:8])}
	s.docker("network", "create", "--internal", s.network)
	t.Cleanup(func() {
		for _, p := range s.pods {
			if t.Failed() {
				log, _ := exec.Command("docker", "logs", "--tail", "60", p.container).CombinedOutput()
				t.Logf("%s:\n%s", p.name, log)
			}
			_ = exec.Command("docker", "rm", "--force", "--volumes", p.container).Run()
		}
		_ = exec.Command("docker", "network", "rm", s.network).Run()
	})
	return s
}

func (s *site) docker(args ...string) string {
	s.t.Helper()
	return strings.TrimSpace(harness.Run(s.t, "docker", args...))
}

// create makes a pod's container from its manifest alone.
func (s *site) create(app string, index int) *pod {
	w := s.manifests.workloads()[app]
	p := &pod{name: fmt.Sprint(app, "-", index), app: app, spec: w.Spec.Containers[0]}
	p.container, p.alias = s.network+"-"+p.name, strings.TrimSuffix(p.name+"."+w.service, ".")
	owner, own := w.Spec.SecurityContext, p.spec.SecurityContext
	args := []string{
		"create", "--pull", "never", "--name", p.container, "--hostname", p.name, "--network", s.network, "--network-alias", p.alias,
		"--user", fmt.Sprint(*owner.RunAsUser, ":", *owner.RunAsGroup), "--cap-drop", string(own.Capabilities.Drop[0]),
		fmt.Sprint("--read-only=", *own.ReadOnlyRootFilesystem), fmt.Sprint("--security-opt=no-new-privileges=", !*own.AllowPrivilegeEscalation),
		"--memory", fmt.Sprint(p.spec.Resources.Limits.Memory().Value()),
	}
	args = append(args, "--network-alias", app) // as its Service
	if app == "simulator" {
		args = append(args, "--cpus", workerCPUs)
	}
	for name, value := range s.environment(p) {
		args = append(args, "--env", name+"="+value)
	}
	for _, mount := range p.spec.VolumeMounts {
		args = append(args, "--mount", fmt.Sprintf("type=bind,source=%s,target=%s,readonly=%t", s.volume(w, mount.Name), mount.MountPath, mount.ReadOnly))
	}
	image, _, _ := strings.Cut(p.spec.Image, ":")
	s.docker(slices.Concat(args, []string{images[image]}, p.spec.Args)...)
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.pods = append(s.pods, p)
	return p
}

func (s *site) environment(p *pod) map[string]string {
	values := map[string]string{}
	for _, source := range p.spec.EnvFrom {
		maps.Copy(values, named[*corev1.ConfigMap](s.t, s.manifests, source.ConfigMapRef.Name).Data)
	}
	for _, variable := range p.spec.Env {
		value := variable.Value
		for name, earlier := range values {
			value = strings.ReplaceAll(value, "$("+name+")", earlier)
		}
		switch from := variable.ValueFrom; {
		case from == nil:
		case from.SecretKeyRef != nil:
			value = string(named[*corev1.Secret](s.t, s.manifests, from.SecretKeyRef.Name).Data[from.SecretKeyRef.Key])
		case from.FieldRef.FieldPath == "metadata.name":
			value = p.name
		}
		values[variable.Name] = value
	}
	return values
}

// volume returns a folder with a Secret's or a ConfigMap's files, or an empty one that the pod may write.
func (s *site) volume(w workload, name string) string {
	dir := s.t.TempDir()
	must(s.t, os.Chmod(dir, 0o777))
	for _, volume := range w.Spec.Volumes {
		switch {
		case volume.Name != name:
		case volume.Secret != nil:
			for file, content := range named[*corev1.Secret](s.t, s.manifests, volume.Secret.SecretName).Data {
				must(s.t, os.WriteFile(filepath.Join(dir, file), content, 0o644))
			}
		case volume.ConfigMap != nil:
			for file, content := range named[*corev1.ConfigMap](s.t, s.manifests, volume.ConfigMap.Name).Data {
				must(s.t, os.WriteFile(filepath.Join(dir, file), []byte(content), 0o644))
			}
		}
	}
	return dir
}

func (s *site) setIP(p *pod, ip string) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	p.ip = ip
}

func (s *site) findIP(p *pod) {
	s.setIP(p, s.docker("inspect", "--format", "{{range .NetworkSettings.Networks}}{{.IPAddress}}{{end}}", p.container))
}

func (s *site) start(p *pod) { s.docker("start", p.container); s.findIP(p) }
func (s *site) kill(p *pod)  { s.setIP(p, ""); s.docker("kill", p.container) }

// terminate sends SIGTERM, and demands a clean exit.
func (s *site) terminate(p *pod) {
	s.setIP(p, "")
	s.docker("stop", p.container)
	if code := s.docker("inspect", "--format", "{{.State.ExitCode}}", p.container); code != "0" {
		s.t.Errorf("%s exited with %s on SIGTERM", p.name, code)
	}
}

func (s *site) cutOff(p *pod) {
	s.setIP(p, "")
	s.docker("network", "disconnect", s.network, p.container)
}

func (s *site) letBack(p *pod) {
	s.docker("network", "connect", "--alias", p.alias, s.network, p.container)
	s.findIP(p)
}

// up returns the pods of an app that are running and connected.
func (s *site) up(app string) []*pod {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return slices.DeleteFunc(slices.Clone(s.pods), func(p *pod) bool { return p.app != app || p.ip == "" })
}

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

func (s *site) awaitProbes(pods ...*pod) {
	for _, p := range pods {
		for _, probe := range []*corev1.Probe{p.spec.StartupProbe, p.spec.LivenessProbe, p.spec.ReadinessProbe} {
			if probe != nil {
				s.eventually(p.name+" passes "+probe.HTTPGet.Path, func() bool { return s.get(p, probe.HTTPGet.Port.StrVal, probe.HTTPGet.Path) != "" })
			}
		}
	}
}

// eventually polls gently, since each look is a connection to a container.
func (s *site) eventually(what string, holds func() bool) {
	s.t.Helper()
	testcluster.Eventually(s.t, what, func() bool {
		if holds() {
			return true
		}
		time.Sleep(200 * time.Millisecond)
		return false
	})
}
