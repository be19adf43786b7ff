//go:build cluster

package cluster_test

import (
	"archive/tar"
	"bytes"
	"fmt"
	"io"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"time"
)

const diskBytes = 256 << 20

// disk is a small tmpfs volume. An idle container of the same name keeps it mounted, and so whole, while its pod is down.
type disk struct{ name string }

func (s *site) diskOf(p *pod) *disk {
	if s.disks[p.name] == nil {
		d := &disk{p.container + "-disk"}
		s.disks[p.name] = d
		s.docker("volume", "create", "--opt", "type=tmpfs", "--opt", "device=tmpfs", "--opt", fmt.Sprint("o=mode=777,size=", diskBytes), d.name)
		s.docker("run", "--detach", "--pull", "never", "--name", d.name, "--network", "none", "--volume", d.name+":/disk", *image+"-nats")
	}
	return s.disks[p.name]
}

func (d *disk) remove() {
	_ = exec.Command("docker", "rm", "--force", d.name).Run()
	_ = exec.Command("docker", "volume", "rm", d.name).Run()
}

// setBallast replaces a file with as much of the given size as fits, and returns what Docker said.
func (d *disk) setBallast(size int) (said string, err error) {
	var archive bytes.Buffer
	if err := tar.NewWriter(&archive).WriteHeader(&tar.Header{Name: "ballast", Mode: 0o600, Size: int64(size)}); err != nil {
		return "", err
	}
	command := exec.Command("docker", "cp", "-", d.name+":/disk")
	command.Stdin = io.MultiReader(&archive, bytes.NewReader(make([]byte, size)))
	out, err := command.CombinedOutput()
	return string(out), err
}

var writeFailure = regexp.MustCompile(`(?i)critical write error|will be DISABLED`)

// fillDisks fills the servers' disks during an experiment until a write fails, and frees them. Then only the probes may mend NATS.
func (r *trial) fillDisks(servers ...*pod) {
	r.awaitProbes(r.up("nats")...)
	since := time.Now().Format(time.RFC3339Nano)
	failed := func(p *pod) bool { return writeFailure.MatchString(p.log("--since", since)) }
	r.launch()
	r.eventually("a write fails", func() bool {
		for _, p := range servers { // again and again, since NATS frees room too
			if said, _ := r.diskOf(p).setBallast(diskBytes); !strings.Contains(said, "no space left") {
				r.t.Fatalf("filling the disk of %s: %s", p.name, said)
			}
		}
		if slices.ContainsFunc(servers, failed) {
			return true
		}
		r.checks.Go(func() { r.check(nil) })
		time.Sleep(time.Second)
		return slices.ContainsFunc(servers, failed)
	})
	for _, p := range servers {
		if said, err := r.diskOf(p).setBallast(0); err != nil {
			r.t.Fatalf("freeing the disk of %s: %s", p.name, said)
		}
	}
	for _, p := range servers {
		if latched := failed(p); r.failsLiveness(p) {
			r.stop(p)
			r.start(p)
		} else if latched {
			r.t.Fatalf("a write of %s has failed, and its liveness probe passes", p.name)
		}
	}
	r.awaitProbes(r.up("nats")...)
}
