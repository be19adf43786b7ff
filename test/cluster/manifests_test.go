//go:build cluster

// Package cluster_test checks deploy/k8s, and runs it in Docker while parts of it are killed.
package cluster_test

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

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
	"sigs.k8s.io/kustomize/kyaml/filesys"

	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	"github.com/cachegrid/cachegrid/test/harness"
)

var must = testcluster.Must

// rendered is what kustomize makes of a folder of deploy/k8s.
type rendered struct {
	objects []runtime.Object
	// scaled is the target of each of KEDA's objects, which have no type in k8s.io/api.
	scaled  []string
	secrets string
}

// render follows the manual on a copy, and fails on any field that Kubernetes does not have.
func render(t *testing.T, folder string) rendered {
	t.Helper()
	dir := t.TempDir()
	must(t, os.CopyFS(dir, os.DirFS(filepath.Join(harness.Root(), "deploy", "k8s"))))
	r := rendered{secrets: filepath.Join(dir, "base", "secrets")}
	must(t, os.RemoveAll(r.secrets))
	harness.Run(t, filepath.Join(dir, "make-secrets.sh"))
	resources, err := krusty.MakeKustomizer(krusty.MakeDefaultOptions()).Run(filesys.MakeFsOnDisk(), filepath.Join(dir, folder))
	must(t, err)

	scheme := runtime.NewScheme()
	known := runtime.NewSchemeBuilder(corev1.AddToScheme, appsv1.AddToScheme, autoscalingv2.AddToScheme, networkingv1.AddToScheme, policyv1.AddToScheme)
	must(t, known.AddToScheme(scheme))
	strict := serializer.NewCodecFactory(scheme, serializer.EnableStrict).UniversalDeserializer()
	for _, resource := range resources.Resources() {
		if resource.GetKind() == "ScaledObject" {
			target, err := resource.GetString("spec.scaleTargetRef.name")
			must(t, err)
			r.scaled = append(r.scaled, target)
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
	for _, folder := range []string{"base", "keda"} {
		r := render(t, folder)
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

func TestManifestsPointServicesAndScalersAtPods(t *testing.T) {
	for _, folder := range []string{"base", "keda"} {
		r := render(t, folder)
		for _, service := range all[*corev1.Service](r) {
			w := r.workloads()[service.Spec.Selector["app"]]
			for _, port := range service.Spec.Ports {
				if !selects(service.Spec.Selector, w) || portNamed(w.Spec.Containers[0], port.TargetPort.StrVal) == 0 {
					t.Errorf("%s: port %s of the service %s leads nowhere", folder, port.Name, service.Name)
				}
			}
		}
		scalers := r.scaled
		for _, autoscaler := range all[*autoscalingv2.HorizontalPodAutoscaler](r) {
			scalers = append(scalers, autoscaler.Spec.ScaleTargetRef.Name)
		}
		if !slices.Equal(scalers, []string{"simulator"}) || (len(r.scaled) == 1) != (folder == "keda") {
			t.Errorf("%s scales %v", folder, scalers)
		}
	}
}

func selects(selector map[string]string, w workload) bool {
	return labels.SelectorFromSet(selector).Matches(labels.Set(w.Labels))
}
