//go:build cluster

package cluster_test

import (
	"bufio"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/nats-io/nats.go"
)

// apply runs a step of make-secrets.sh during an experiment, and brings the result to the pods. It restarts the
// early ones with it, before the others have it, and returns when each NATS server has been told to reload.
func (r *trial) apply(step string, early ...*pod) {
	d := r.deployment.Load()
	d.makeSecrets(step)
	r.manifests = d.render("base")
	r.launch()
	for _, p := range early {
		r.writeSecrets(p)
		r.terminate(p)
		r.start(p)
		r.awaitProbes(p)
	}
	for _, p := range r.pods {
		r.writeSecrets(p)
	}
	r.awaitProbes(r.up("nats")...)
}

func (r *trial) renewCertificates() {
	r.apply("--renew", r.leader())
	r.checkCertificates()
}

// replaceSecrets replaces the tokens and the authorities, and restarts nothing.
func (r *trial) replaceSecrets() {
	d := r.deployment.Load()
	apiToken, natsToken := string(d.read("api-token")), string(d.read("nats-token"))
	for _, step := range []string{"--prepare", "--renew", "--retire"} {
		r.apply(step)
	}
	r.checkCertificates()
	r.awaitProbes(r.up("aggregator")...)
	for _, p := range r.up("aggregator") {
		if code := r.listTraces(p, "aggregator", apiToken); code != http.StatusUnauthorized {
			r.t.Errorf("%s answers the retired token with %d", p.name, code)
		}
		r.eventually(p.name+" reaches ingest", func() bool { return r.listTraces(p, "aggregator", r.token().Tokens()[0]) == http.StatusOK })
	}
	for _, p := range r.up("nats") {
		conn, err := nats.Connect(fmt.Sprint(p.ip, ":", portNamed(p.spec, "client")), nats.Token(natsToken), nats.Secure(r.trust("nats", p.alias)))
		if conn.Close(); !errors.Is(err, nats.ErrAuthorization) {
			r.t.Errorf("%s answers the retired token with %v", p.name, err)
		}
	}
}

// checkCertificates demands that every server presents the latest certificate.
func (r *trial) checkCertificates() {
	d := r.deployment.Load()
	for _, p := range slices.Concat(r.up("nats"), r.up("aggregator"), r.up("ingest")) {
		part, port, name := "api", "api", p.app
		if p.app == "nats" {
			part, port, name = "nats", "client", p.alias
		}
		latest, err := tls.X509KeyPair(d.read(part+".crt"), d.read(part+".key"))
		must(r.t, err)
		r.eventually(p.name+" presents the latest certificate", func() bool {
			conn, err := r.dial(r.t.Context(), p, port)
			if err != nil {
				return false
			}
			defer conn.Close()
			if p.app == "nats" {
				_, _ = bufio.NewReader(conn).ReadString('\n') // its greeting comes before TLS
			}
			secure := tls.Client(conn, r.trust(part, name, "h2"))
			return secure.HandshakeContext(r.t.Context()) == nil && secure.ConnectionState().PeerCertificates[0].Equal(latest.Leaf)
		})
	}
}
