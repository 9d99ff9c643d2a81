package cli

import (
	"errors"
	"net/netip"
	"regexp"
	"slices"
	"strings"
)

// Serving is the flags for a network that the sender and the receiver share.
type Serving struct {
	TLSCert    string     `name:"tls-cert" and:"tls" placeholder:"FILE" group:"On a network:"`
	TLSKey     string     `name:"tls-key" and:"tls" placeholder:"FILE" group:"On a network:"`
	LocalIP    netip.Addr `name:"local-ip" placeholder:"IP" group:"On a network:"`
	UDPPort    uint16     `name:"udp-port" xor:"socket" placeholder:"PORT" group:"On a network:"`
	PublicIP   netip.Addr `name:"public-ip" placeholder:"IP" group:"On a network:"`
	MaxViewers int        `default:"32" placeholder:"N" group:"On a network:"`

	AllowHost   []string `placeholder:"NAME" group:"On a network:"`
	AllowOrigin []string `placeholder:"URL" group:"On a network:"`
}

var servingHelp = map[string]string{
	"tls-cert":    "Serve HTTPS with this PEM certificate.",
	"tls-key":     "The certificate's PEM key.",
	"local-ip":    "Carry media only on this address, rather than on every interface.",
	"udp-port":    "Carry all media on this port, rather than on one for each connection.",
	"public-ip":   "Also announce this address, which a NAT forwards here.",
	"max-viewers": "Refuse viewers past this many (default 32).",
	"allow-host": "A DNS name by which clients or a proxy reach this server. IP addresses and localhost always " +
		"work, and with a token any name does.",
	"allow-origin": "Another site whose pages may publish or watch without a token, like https://app.example.",
}

// originForm includes null, which is the origin of a page that was opened from a file.
var originForm = regexp.MustCompile(`^(\*|null|[\w+.-]+://[^/*\s]+/?)$`)

// Check returns what is wrong with these flags, or with the token that guards what is served.
func (s Serving) Check(token string) error {
	switch {
	case s.MaxViewers < 1:
		return errors.New("--max-viewers must be at least 1")
	case token != "" && strings.TrimSpace(token) == "":
		return errors.New("the token is blank")
	case slices.ContainsFunc(s.AllowHost, func(name string) bool { return strings.ContainsAny(name, "/* ") }):
		return errors.New("--allow-host takes a name, like camera.example")
	case slices.ContainsFunc(s.AllowOrigin, func(origin string) bool { return !originForm.MatchString(origin) }):
		return errors.New("--allow-origin takes a scheme and a host with no path, like https://app.example:8443, or *")
	}
	return nil
}
