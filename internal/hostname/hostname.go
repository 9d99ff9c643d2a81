// Package hostname guards an HTTP server against DNS rebinding, in which a web site points its own name at the
// server's address, so that the browser takes the site's pages for the server's own.
package hostname

import (
	"net/netip"
	"net/url"
	"slices"
	"strings"
)

// Trusted says whether host is an IP address, a loopback name (RFC 6761), or one of names. Ports are ignored.
func Trusted(host string, names []string) bool {
	host = bare(host)
	_, err := netip.ParseAddr(host)
	return err == nil || host == "localhost" || strings.HasSuffix(host, ".localhost") ||
		slices.ContainsFunc(names, func(name string) bool { return bare(name) == host })
}

func bare(host string) string {
	return strings.TrimSuffix(strings.ToLower((&url.URL{Host: host}).Hostname()), ".")
}
