package publish

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"strings"

	"github.com/pion/stun/v4"
	"github.com/pion/webrtc/v4"
)

// ParseICEServer reads stun:HOST[:PORT] or turn:USER:PASSWORD@HOST[:PORT]. Its errors leave the password out.
func ParseICEServer(text string) (webrtc.ICEServer, error) {
	var server webrtc.ICEServer
	scheme, address, _ := strings.Cut(text, ":")
	address = strings.TrimPrefix(address, "//")
	if at := strings.LastIndex(address, "@"); at >= 0 {
		user, password, _ := strings.Cut(address[:at], ":")
		user, badUser := url.PathUnescape(user)
		password, badPassword := url.PathUnescape(password)
		if badUser != nil || badPassword != nil {
			return server, errors.New("write a % in the user or password as %25")
		}
		server.Username, server.Credential, address = user, password, address[at+1:]
	}
	server.URLs = []string{scheme + ":" + address}
	if _, err := stun.ParseURI(server.URLs[0]); err != nil || strings.HasPrefix(scheme, "turn") && server.Username == "" {
		return server, errors.New("write it as stun:HOST:PORT or turn:USER:PASSWORD@HOST:PORT")
	}
	return server, nil
}

// Trusting returns an HTTP transport that trusts the certificates of a PEM file, and no others.
func Trusting(path string) (http.RoundTripper, error) {
	pem, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	roots := x509.NewCertPool()
	if !roots.AppendCertsFromPEM(pem) {
		return nil, fmt.Errorf("%s holds no PEM certificate", path)
	}
	return &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: &tls.Config{RootCAs: roots}}, nil
}
