// Package limits makes the largest legal calls of services that run under the memory limits of deploy/k8s.
// Its tests need Docker on Linux, and the build tag limits.
package limits
