package cli

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"os"
	"sync"

	"github.com/hashicorp/go-hclog"
	"google.golang.org/grpc/credentials"
)

// keyPair is read for each handshake, so that renewing it needs no restart.
type keyPair struct {
	cert, key string
	logger    hclog.Logger

	mutex  sync.Mutex
	last   *tls.Certificate
	warned bool
}

// withKeyPair returns nil if neither file is named.
func withKeyPair(logger hclog.Logger, prefix, cert, key string) (*tls.Config, error) {
	if cert == "" && key == "" {
		return nil, nil
	}
	if cert == "" || key == "" {
		return nil, fmt.Errorf("--%s-cert and --%[1]s-key go together", prefix)
	}
	first, err := tls.LoadX509KeyPair(cert, key)
	if err != nil {
		return nil, fmt.Errorf("--%s-cert, --%[1]s-key: %w", prefix, err)
	}
	if !isRegular(cert) || !isRegular(key) {
		return &tls.Config{Certificates: []tls.Certificate{first}, MinVersion: tls.VersionTLS12}, nil
	}
	pair := &keyPair{cert: cert, key: key, logger: logger, last: &first}
	return &tls.Config{GetCertificate: pair.current, MinVersion: tls.VersionTLS12}, nil
}

// current keeps the last good pair while the files are half written, or do not match.
func (p *keyPair) current(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	pair, err := tls.LoadX509KeyPair(p.cert, p.key)
	if err == nil {
		p.last = &pair
	} else if !p.warned {
		p.logger.Warn("cannot read the certificate, so the last one stays in use", "file", p.cert, "error", err)
	}
	p.warned = err != nil
	return p.last, nil
}

// trustFile is a client's TLS that reads its authorities for each connection.
type trustFile struct {
	// TransportCredentials trusts what the file held at first, and serves while it cannot be read.
	credentials.TransportCredentials
	path string
}

func trusting(path string) (credentials.TransportCredentials, error) {
	first, err := readAuthorities(path)
	if err != nil || !isRegular(path) {
		return first, err
	}
	return trustFile{first, path}, nil
}

func (t trustFile) ClientHandshake(ctx context.Context, server string, conn net.Conn) (net.Conn, credentials.AuthInfo, error) {
	current, err := readAuthorities(t.path)
	if err != nil {
		current = t.TransportCredentials
	}
	return current.ClientHandshake(ctx, server, conn)
}

func (t trustFile) Clone() credentials.TransportCredentials { return t }

func readAuthorities(path string) (credentials.TransportCredentials, error) {
	content, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	authorities := x509.NewCertPool()
	if !authorities.AppendCertsFromPEM(content) {
		return nil, errors.New("the file has no certificate in PEM form")
	}
	return credentials.NewClientTLSFromCert(authorities, ""), nil
}

// isRegular is false for a pipe, which can be read only once.
func isRegular(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}
