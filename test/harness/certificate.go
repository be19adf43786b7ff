package harness

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"testing"
	"time"

	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
)

// Certificate writes a certificate for loopback and the given names that is its
// own authority, and returns its path and its key's.
func Certificate(tb testing.TB, names ...string) (cert, key string) {
	tb.Helper()
	private, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	testcluster.Must(tb, err)
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: "cachegrid test"}, DNSNames: names, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(24 * time.Hour),
		IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign | x509.KeyUsageDigitalSignature,
	}
	signed, err := x509.CreateCertificate(rand.Reader, template, template, private.Public(), private)
	testcluster.Must(tb, err)
	encoded, err := x509.MarshalPKCS8PrivateKey(private)
	testcluster.Must(tb, err)
	return WriteFile(tb, "tls.crt", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: signed}))),
		WriteFile(tb, "tls.key", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: encoded})))
}
