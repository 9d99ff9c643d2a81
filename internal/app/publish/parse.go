package publish

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/pion/stun/v4"
	"github.com/pion/webrtc/v4"

	"github.com/brisk-rtc/brisk/internal/app/textfile"
)

// timeLimited matches a user that has its expiry as one of its fields, like 1900000000:cam, and the password after it.
// Such a password is Base64, and so has no colon. Any other password may have one.
var timeLimited = regexp.MustCompile(`^((?:.*:)?\d{10,}(?::.*)?):([^:]*)$`)

// ParseICEServer reads stun:HOST[:PORT] or turn:USER:PASSWORD@HOST[:PORT]. Its errors leave the password out.
func ParseICEServer(text string) (webrtc.ICEServer, error) {
	var server webrtc.ICEServer
	scheme, address, _ := strings.Cut(strings.TrimSpace(text), ":")
	address = strings.TrimPrefix(address, "//")
	if at := strings.LastIndex(address, "@"); at >= 0 {
		user, password, _ := strings.Cut(address[:at], ":")
		if parts := timeLimited.FindStringSubmatch(address[:at]); parts != nil {
			user, password = parts[1], parts[2]
		}
		user, badUser := url.PathUnescape(user)
		password, badPassword := url.PathUnescape(password)
		if badUser != nil || badPassword != nil {
			return server, errors.New("write a % in the user or password as %25")
		}
		server.Username, server.Credential, address = user, password, address[at+1:]
	}
	server.URLs = []string{scheme + ":" + address}
	if unusable(server) {
		return server, errors.New("write it as stun:HOST:PORT or turn:USER:PASSWORD@HOST:PORT")
	}
	return server, nil
}

// unusable says whether Pion would refuse to make a connection with this server.
func unusable(server webrtc.ICEServer) bool {
	return slices.ContainsFunc(server.URLs, func(address string) bool {
		if strings.HasPrefix(address, "stun") {
			address, _, _ = strings.Cut(address, "?") // as Pion does
		}
		// Pion's parser never returns if anything but a port follows an IPv6 address.
		if _, rest, _ := strings.Cut(address, "]"); rest != "" && rest[0] != ':' && rest[0] != '?' {
			return true
		}
		uri, err := stun.ParseURI(address)
		if err != nil {
			return true
		}
		relays := uri.Scheme == stun.SchemeTypeTURN || uri.Scheme == stun.SchemeTypeTURNS
		return relays && (server.Username == "" || server.Credential == nil)
	})
}

// lacksRelay says whether only TURN may be used, and no TURN server is known.
func lacksRelay(ice webrtc.Configuration) bool {
	relays := func(server webrtc.ICEServer) bool {
		return slices.ContainsFunc(server.URLs, func(address string) bool {
			return strings.HasPrefix(strings.ToLower(address), "turn")
		})
	}
	return ice.ICETransportPolicy == webrtc.ICETransportPolicyRelay && !slices.ContainsFunc(ice.ICEServers, relays)
}

// ReadCertificates returns those of a PEM file.
func ReadCertificates(path string) (certificates []*x509.Certificate, err error) {
	text, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
		if certificate, err := x509.ParseCertificate(block.Bytes); err == nil { // The file may hold a key too.
			certificates = append(certificates, certificate)
		}
	}
	if certificates == nil {
		return nil, fmt.Errorf("%s holds no PEM certificate", path)
	}
	return certificates, nil
}

// Trusting returns an HTTP transport that trusts some certificates beside the system's.
func Trusting(certificates []*x509.Certificate) (*http.Transport, error) {
	roots, err := x509.SystemCertPool()
	if err != nil {
		return nil, err
	}
	for _, certificate := range certificates {
		roots.AddCert(certificate)
	}
	return &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: &tls.Config{RootCAs: roots}}, nil
}
