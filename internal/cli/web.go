package cli

import (
	"fmt"
	"net"
	"os"
	"strings"

	"github.com/spf13/pflag"

	"github.com/cachegrid/cachegrid/internal/cli/node"
	"github.com/cachegrid/cachegrid/internal/present/web"
)

// webFlags configure HTTP/JSON and the web page, which are on the API's port.
type webFlags struct {
	hosts  []string
	ingest connection
}

func withWeb(s *serviceCommand, flags *pflag.FlagSet) {
	s.web = &webFlags{}
	flags.StringSliceVar(&s.web.hosts, "allow-host", nil, "`names` by which browsers and curl may reach the server, besides localhost, its host name and addresses")
}

func withRemoteIngest(s *serviceCommand, flags *pflag.FlagSet) {
	ingest := &s.web.ingest
	flags.StringVar(&ingest.server, "ingest-server", "", "ingest's `address`, for the web page and HTTP/JSON to reach the traces (default none)")
	flags.BoolVar(&ingest.security.tls, "ingest-tls", false, "reach ingest over TLS, trusting the system's authorities")
	flags.StringVar(&ingest.security.ca, "ingest-tls-ca", "", "reach ingest over TLS, trusting the authorities in this PEM `file`")
}

// apply returns a function that closes the connection to ingest.
func (f *webFlags) apply(of *node.Config, listen string) (release func(), err error) {
	config := &web.Config{Hosts: f.hosts}
	of.Web = config
	for _, host := range f.hosts {
		if strings.ContainsAny(host, ":/* ") {
			return nil, fmt.Errorf("--allow-host: %q is not a bare name such as cache.example.com", host)
		}
	}
	if name, _, err := net.SplitHostPort(listen); err == nil && name != "" {
		config.Hosts = append(config.Hosts, name)
	}
	if name, err := os.Hostname(); err == nil {
		config.Hosts = append(config.Hosts, name)
	}
	if f.ingest.server == "" {
		return func() {}, nil
	}
	conn, err := f.ingest.dial(f.ingest.server)
	if err != nil {
		return nil, fmt.Errorf("--ingest-server: %w", err)
	}
	config.Ingest = conn
	return func() { _ = conn.Close() }, nil
}
