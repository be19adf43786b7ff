//go:build cluster

package cluster_test

import (
	"crypto/rand"
	"flag"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"

	"github.com/cachegrid/cachegrid/test/harness"
)

var image = flag.String("image", "cachegrid-test", "the start of the names of the images that make test-cluster builds")

// workerCPUs stretches cells, so that faults find them running, and spares the machine.
const workerCPUs = "0.25"

// site plays Kubernetes with Docker: one container for each pod, on a network that leads nowhere else.
type site struct {
	t       *testing.T
	network string
	// New pods are made from these.
	manifests rendered
	image     string
	// deployment has the secrets that clients use.
	deployment atomic.Pointer[deployment]
	disks      map[string]*disk

	mutex sync.Mutex
	pods  []*pod
}

type pod struct {
	name, app, container, alias string
	index                       int
	workload                    workload
	spec                        corev1.Container
	secrets                     map[string]string // the folder of each Secret
	ip                          string            // empty while it is down or cut off
}

func newSite(t *testing.T, d *deployment, image string) *site {
	t.Helper()
	s := &site{t: t, network: "cachegrid-test-" + strings.ToLower(rand.Text()[:8]), disks: map[string]*disk{}}
	s.use(d, image)
	s.docker("network", "create", "--internal", s.network)
	t.Cleanup(func() {
		for _, p := range s.pods {
			if t.Failed() {
				t.Logf("%s:\n%s", p.name, p.log("--tail", "100"))
			}
			_ = exec.Command("docker", "rm", "--force", "--volumes", p.container).Run()
		}
		for _, d := range s.disks {
			d.remove()
		}
		_ = exec.Command("docker", "network", "rm", s.network).Run()
	})
	return s
}

func (s *site) use(d *deployment, image string) {
	s.manifests, s.image = d.render("base"), image
	s.deployment.Store(d)
}

func (p *pod) log(options ...string) string {
	log, _ := exec.Command("docker", slices.Concat([]string{"logs"}, options, []string{p.container})...).CombinedOutput() // or it says why not
	return string(log)
}

func (s *site) docker(args ...string) string {
	s.t.Helper()
	return strings.TrimSpace(harness.Run(s.t, "docker", args...))
}

// create makes a pod's container from its manifest alone.
func (s *site) create(app string, index int) *pod {
	w := s.manifests.workloads()[app]
	p := &pod{name: fmt.Sprint(app, "-", index), app: app, index: index, workload: w, spec: w.Spec.Containers[0], secrets: map[string]string{}}
	p.container, p.alias = s.network+"-"+p.name, strings.TrimSuffix(p.name+"."+w.service, ".")
	owner, own := w.Spec.SecurityContext, p.spec.SecurityContext
	args := []string{
		"create", "--pull", "never", "--name", p.container, "--hostname", p.name, "--network", s.network, "--network-alias", p.alias,
		"--user", fmt.Sprint(*owner.RunAsUser, ":", *owner.RunAsGroup), "--cap-drop", string(own.Capabilities.Drop[0]),
		fmt.Sprint("--read-only=", *own.ReadOnlyRootFilesystem), fmt.Sprint("--security-opt=no-new-privileges=", !*own.AllowPrivilegeEscalation),
		"--memory", fmt.Sprint(p.spec.Resources.Limits.Memory().Value()),
	}
	args = append(args, "--network-alias", app) // as its Service
	args = append(args, "--dns", "127.0.0.1")   // or Docker asks the outside for a pod that is down
	if app == "simulator" {
		args = append(args, "--cpus", workerCPUs)
	}
	for name, value := range s.environment(p) {
		args = append(args, "--env", name+"="+value)
	}
	for _, mount := range p.spec.VolumeMounts {
		args = append(args, "--mount", fmt.Sprintf("%s,target=%s,readonly=%t", s.volume(p, mount.Name), mount.MountPath, mount.ReadOnly))
	}
	name, _, _ := strings.Cut(p.spec.Image, ":")
	images := map[string]string{"cachegrid": s.image, "nats": *image + "-nats"}
	s.docker(slices.Concat(args, []string{images[name]}, p.spec.Args)...)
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

// volume returns the source of a mount: a folder with a Secret's or a ConfigMap's files, an empty one, or a claim's disk.
func (s *site) volume(p *pod, name string) string {
	index := slices.IndexFunc(p.workload.Spec.Volumes, func(volume corev1.Volume) bool { return volume.Name == name })
	if index < 0 {
		return "type=volume,source=" + s.diskOf(p).name
	}
	dir := s.t.TempDir()
	must(s.t, os.Chmod(dir, 0o777))
	switch volume := p.workload.Spec.Volumes[index]; {
	case volume.Secret != nil:
		p.secrets[volume.Secret.SecretName] = dir
		s.writeSecrets(p)
	case volume.ConfigMap != nil:
		for file, content := range named[*corev1.ConfigMap](s.t, s.manifests, volume.ConfigMap.Name).Data {
			must(s.t, os.WriteFile(filepath.Join(dir, file), []byte(content), 0o644))
		}
	}
	return "type=bind,source=" + dir
}

// writeSecrets brings a pod's Secrets up to date, as the kubelet does.
func (s *site) writeSecrets(p *pod) {
	for name, dir := range p.secrets {
		for file, content := range named[*corev1.Secret](s.t, s.manifests, name).Data {
			must(s.t, os.WriteFile(filepath.Join(dir, ".next"), content, 0o644))
			must(s.t, os.Rename(filepath.Join(dir, ".next"), filepath.Join(dir, file)))
		}
	}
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

// stop takes a pod out of its Service, and ends it as the kubelet does.
func (s *site) stop(p *pod) {
	s.setIP(p, "")
	time.Sleep(p.workload.preStop())
	s.docker("stop", "-t", fmt.Sprint((p.workload.grace() - p.workload.preStop()).Seconds()), p.container)
}

// terminate is stop, and demands a clean exit.
func (s *site) terminate(p *pod) {
	s.stop(p)
	if code := s.docker("inspect", "--format", "{{.State.ExitCode}}", p.container); code != "0" {
		s.t.Errorf("%s exited with %s on SIGTERM", p.name, code)
	}
}

// replace ends a pod, and starts one of the same name from today's manifests.
func (s *site) replace(p *pod) *pod {
	s.terminate(p)
	s.docker("rm", "--volumes", p.container)
	s.mutex.Lock()
	s.pods = slices.DeleteFunc(s.pods, func(other *pod) bool { return other == p })
	s.mutex.Unlock()
	next := s.create(p.app, p.index)
	s.start(next)
	s.awaitProbes(next)
	return next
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
