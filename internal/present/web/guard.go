package web

import (
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"google.golang.org/grpc/codes"

	"github.com/cachegrid/cachegrid/internal/cluster/rpc"
)

// The charts carry their styles inline. Scripts come only from this server, and no site may frame the page.
const contentPolicy = "default-src 'self'; style-src 'self' 'unsafe-inline'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

func setProtectiveHeaders(header http.Header) {
	header.Set("Content-Security-Policy", contentPolicy)
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Referrer-Policy", "same-origin")
	header.Set("Cache-Control", "no-store")
}

// checkHost refuses a name that another site may have pointed at this server, to pass for its origin.
func (c Config) checkHost(r *http.Request) error {
	name := strings.ToLower((&url.URL{Host: r.Host}).Hostname())
	if _, err := netip.ParseAddr(name); err == nil || name == "localhost" || c.allows(name) {
		return nil
	}
	return rpc.Errorf(codes.PermissionDenied, "Host", "%q is not a name of this server; start it with --allow-host", name)
}

func (c Config) allows(host string) bool {
	// A final dot only marks a name as absolute.
	return slices.ContainsFunc(c.Hosts, func(allowed string) bool {
		return strings.EqualFold(allowed, host) || strings.EqualFold(allowed+".", host)
	})
}

// checkCaller refuses any call that a browser makes for another site, and one without the token.
func (c Config) checkCaller(r *http.Request) error {
	if origin := r.Header.Get("Origin"); origin != "" {
		// Behind a proxy that rewrites Host, the page's origin is an allowed name.
		from, err := url.Parse(origin)
		if err != nil || from.Host == "" || !strings.EqualFold(from.Host, r.Host) && !c.allows(from.Host) {
			return rpc.Errorf(codes.PermissionDenied, "Origin", "%q is another site", origin)
		}
	}
	// An image or a link has no Origin.
	if site := r.Header.Get("Sec-Fetch-Site"); site != "" && site != "same-origin" && site != "none" {
		return rpc.Errorf(codes.PermissionDenied, "Sec-Fetch-Site", "the request comes from another site")
	}
	return c.Token.Check(r.Header.Get("Authorization"))
}
