//go:build cluster

// Package cluster_test checks deploy/k8s, and runs it in Docker while parts of it are killed.
package cluster_test

import (
	"bytes"
	"crypto/tls"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	autoscalingv2 "k8s.io/api/autoscaling/v2"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	policyv1 "k8s.io/api/policy/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/serializer"
	securityapi "k8s.io/pod-security-admission/api"
	security "k8s.io/pod-security-admission/policy"
	"sigs.k8s.io/kustomize/api/krusty"
	"sigs.k8s.io/kustomize/api/resource"
	"sigs.k8s.io/kustomize/kyaml/filesys"

	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	"github.com/cachegrid/cachegrid/test/harness"
)

var must = testcluster.Must

// rendered is what kustomize makes of a folder of deploy/k8s.
type rendered struct {
	objects []runtime.Object
	// scalers are KEDA's objects, which have no type in k8s.io/api.
	scalers []*resource.Resource
}

// deployment is a copy of deploy/k8s.
type deployment struct {
	t   *testing.T
	dir string
}

// copyDeployment copies that of a source folder, with the secrets of earlier or else none, and makes those that are missing.
func copyDeployment(t *testing.T, source string, earlier *deployment) *deployment {
	t.Helper()
	d := &deployment{t, t.TempDir()}
	must(t, os.CopyFS(d.dir, os.DirFS(filepath.Join(source, "deploy", "k8s"))))
	must(t, os.RemoveAll(d.secret("")))
	if earlier != nil {
		must(t, os.CopyFS(d.secret(""), os.DirFS(earlier.secret(""))))
	}
	d.makeSecrets()
	return d
}

func (d *deployment) secret(file string) string { return filepath.Join(d.dir, "base", "secrets", file) }

func (d *deployment) read(file string) []byte {
	content, err := os.ReadFile(d.secret(file))
	must(d.t, err)
	return content
}

func (d *deployment) makeSecrets(args ...string) {
	harness.Run(d.t, filepath.Join(d.dir, "make-secrets.sh"), args...)
}

// render fails on any field that Kubernetes does not have.
func (d *deployment) render(folder string) (r rendered) {
	t := d.t
	t.Helper()
	resources, err := krusty.MakeKustomizer(krusty.MakeDefaultOptions()).Run(filesys.MakeFsOnDisk(), filepath.Join(d.dir, folder))
	must(t, err)

	scheme := runtime.NewScheme()
	known := runtime.NewSchemeBuilder(corev1.AddToScheme, appsv1.AddToScheme, autoscalingv2.AddToScheme, networkingv1.AddToScheme, policyv1.AddToScheme)
	must(t, known.AddToScheme(scheme))
	strict := serializer.NewCodecFactory(scheme, serializer.EnableStrict).UniversalDeserializer()
	for _, resource := range resources.Resources() {
		if resource.GetKind() == "ScaledObject" {
			r.scalers = append(r.scalers, resource)
			continue
		}
		text, err := resource.AsYAML()
		must(t, err)
		object, _, err := strict.Decode(text, nil, nil)
		if err != nil {
			t.Fatalf("%s %s: %v", resource.GetKind(), resource.GetName(), err)
		}
		r.objects = append(r.objects, object)
	}
	return r
}

func all[T runtime.Object](r rendered) (found []T) {
	for _, object := range r.objects {
		if typed, ok := object.(T); ok {
			found = append(found, typed)
		}
	}
	return found
}

func named[T interface {
	runtime.Object
	GetName() string
}](t *testing.T, r rendered, name string) T {
	t.Helper()
	found := all[T](r)
	index := slices.IndexFunc(found, func(object T) bool { return object.GetName() == name })
	if index < 0 {
		t.Fatalf("there is no %T named %s", *new(T), name)
	}
	return found[index]
}

// workload is a Deployment or a StatefulSet.
type workload struct {
	corev1.PodTemplateSpec
	replicas int
	service  string // the domain of a StatefulSet's pods
}

func (w workload) grace() time.Duration {
	if seconds := w.Spec.TerminationGracePeriodSeconds; seconds != nil {
		return time.Duration(*seconds) * time.Second
	}
	return corev1.DefaultTerminationGracePeriodSeconds * time.Second
}

func (w workload) preStop() time.Duration {
	if lifecycle := w.Spec.Containers[0].Lifecycle; lifecycle != nil {
		return time.Duration(lifecycle.PreStop.Sleep.Seconds) * time.Second
	}
	return 0
}

func (r rendered) workloads() map[string]workload {
	count := func(replicas *int32) int {
		if replicas == nil {
			return 1
		}
		return int(*replicas)
	}
	found := map[string]workload{}
	for _, d := range all[*appsv1.Deployment](r) {
		found[d.Name] = workload{d.Spec.Template, count(d.Spec.Replicas), ""}
	}
	for _, s := range all[*appsv1.StatefulSet](r) {
		found[s.Name] = workload{s.Spec.Template, count(s.Spec.Replicas), s.Spec.ServiceName}
	}
	return found
}

func portNamed(container corev1.Container, name string) int32 {
	for _, port := range container.Ports {
		if port.Name == name {
			return port.ContainerPort
		}
	}
	return 0
}

func TestManifestsRestrictAndBoundEveryPod(t *testing.T) {
	evaluator, err := security.NewEvaluator(security.DefaultChecks(), nil)
	must(t, err)
	d := copyDeployment(t, harness.Root(), nil)
	for _, folder := range []string{"base", "keda"} {
		r := d.render(folder)
		level, err := securityapi.ParseLevel(named[*corev1.Namespace](t, r, "cachegrid").Labels[securityapi.EnforceLevelLabel])
		if must(t, err); level != securityapi.LevelRestricted || len(r.workloads()) != 4 {
			t.Errorf("%s: level %s and %d workloads", folder, level, len(r.workloads()))
		}
		for name, w := range r.workloads() {
			results := evaluator.EvaluatePod(securityapi.LevelVersion{Level: level, Version: securityapi.LatestVersion()}, &w.ObjectMeta, &w.Spec)
			if verdict := security.AggregateCheckResults(results); !verdict.Allowed {
				t.Errorf("%s/%s: %s", folder, name, verdict.ForbiddenDetail())
			}
			container := w.Spec.Containers[0]
			if container.Resources.Limits.Memory().IsZero() || container.Resources.Requests.Cpu().IsZero() ||
				container.LivenessProbe == nil || container.ReadinessProbe == nil || !*container.SecurityContext.ReadOnlyRootFilesystem {
				t.Errorf("%s/%s lacks resources, probes or a read-only root", folder, name)
			}
			if budget := named[*policyv1.PodDisruptionBudget](t, r, name); !selects(budget.Spec.Selector.MatchLabels, w) {
				t.Errorf("%s/%s is not covered by its disruption budget", folder, name)
			}
		}
	}
}

func TestManifestsPointServicesAtPods(t *testing.T) {
	d := copyDeployment(t, harness.Root(), nil)
	for _, folder := range []string{"base", "keda"} {
		r := d.render(folder)
		for _, service := range all[*corev1.Service](r) {
			w := r.workloads()[service.Spec.Selector["app"]]
			for _, port := range service.Spec.Ports {
				if !selects(service.Spec.Selector, w) || portNamed(w.Spec.Containers[0], port.TargetPort.StrVal) == 0 {
					t.Errorf("%s: port %s of the service %s leads nowhere", folder, port.Name, service.Name)
				}
			}
		}
	}
}

func TestManifestsLetKEDATakeOverTheAutoscaler(t *testing.T) {
	d := copyDeployment(t, harness.Root(), nil)
	base, keda := d.render("base"), d.render("keda")
	own := named[*autoscalingv2.HorizontalPodAutoscaler](t, base, "simulator")
	if len(base.scalers) != 0 || len(keda.scalers) != 1 || len(all[*autoscalingv2.HorizontalPodAutoscaler](keda)) != 0 {
		t.Fatal("workers do not have exactly one scaler")
	}
	for field, want := range map[string]string{"spec.scaleTargetRef.name": own.Spec.ScaleTargetRef.Name, "spec.advanced.horizontalPodAutoscalerConfig.name": own.Name} {
		if got, err := keda.scalers[0].GetString(field); got != want || want != "simulator" {
			t.Errorf("%s is %q, and not %q: %v", field, got, want, err)
		}
	}
	if keda.scalers[0].GetAnnotations()["scaledobject.keda.sh/transfer-hpa-ownership"] != "true" {
		t.Error("KEDA would refuse to start beside base's autoscaler")
	}
}

func TestManifestsLeaveTimeToDrain(t *testing.T) {
	r := copyDeployment(t, harness.Root(), nil).render("base")
	for _, app := range []string{"aggregator", "ingest"} {
		w := r.workloads()[app]
		container := w.Spec.Containers[0]
		drain, err := time.ParseDuration(container.Env[slices.IndexFunc(container.Env, func(v corev1.EnvVar) bool { return v.Name == "CACHEGRID_DRAIN" })].Value)
		if must(t, err); w.preStop() == 0 || w.grace() <= w.preStop()+2*drain {
			t.Errorf("%s has %s for a sleep of %s and two drains of %s", app, w.grace(), w.preStop(), drain)
		}
	}
}

func TestManifestsRestartNoPodForARenewal(t *testing.T) {
	d := copyDeployment(t, harness.Root(), nil)
	before, authority := d.render("base"), d.read("nats-ca.crt")
	d.makeSecrets("--renew", "grid.example")
	if !bytes.Equal(authority, d.read("nats-ca.crt")) {
		t.Error("a renewal changed the authority")
	}
	d.makeSecrets("--prepare")
	if result := harness.Try(t, "", filepath.Join(d.dir, "make-secrets.sh"), "--retire"); !strings.Contains(result.Stderr, "run --renew") {
		t.Errorf("retiring what is in use gave %v", result)
	}
	d.makeSecrets("--renew")
	after := d.render("base")
	if !reflect.DeepEqual(before.workloads(), after.workloads()) || reflect.DeepEqual(all[*corev1.Secret](before), all[*corev1.Secret](after)) {
		t.Error("a renewal must change the Secrets, and no pod")
	}
	pair, err := tls.X509KeyPair(d.read("api.crt"), d.read("api.key"))
	must(t, err)
	for _, name := range slices.Concat(serviceNames("aggregator"), serviceNames("ingest"), []string{"localhost", "grid.example"}) {
		must(t, pair.Leaf.VerifyHostname(name))
	}
}

// serviceNames are those by which other pods reach a Service.
func serviceNames(app string) []string {
	return []string{app, app + ".cachegrid", app + ".cachegrid.svc", app + ".cachegrid.svc.cluster.local", app + ".cachegrid.svc.cluster.local."}
}

func selects(selector map[string]string, w workload) bool {
	return labels.SelectorFromSet(selector).Matches(labels.Set(w.Labels))
}
