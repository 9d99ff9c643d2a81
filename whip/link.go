package whip

import (
	"regexp"
	"slices"
	"strings"

	"github.com/pion/webrtc/v4"
)

// maxICEServers bounds what a server can make a client contact. Browsers stop at the same number.
const maxICEServers = 32

// The grammar of RFC 8288. Package mime does not read it, since servers leave Base64 credentials unquoted.
const linkParameter = `\s*;\s*([^=;,\s]*)\s*(?:=\s*(?:"((?s:[^"\\]|\\.)*)"|([^;,\s]*)))?`

var (
	linkPattern      = regexp.MustCompile(`<\s*([^>]*?)\s*>((?:` + linkParameter + `)*)`)
	parameterPattern = regexp.MustCompile(linkParameter)
	quotedPair       = regexp.MustCompile(`(?s)\\(.)`)
	iceScheme        = regexp.MustCompile(`^(?i:stun|turn)s?:`)
)

// parseICEServers reads the links of relation "ice-server" (RFC 9725, section 4.6), and skips whatever else is there.
func parseICEServers(headers []string) (servers []webrtc.ICEServer) {
	for _, header := range headers {
		for _, link := range linkPattern.FindAllStringSubmatch(header, -1) {
			params := map[string]string{} // If one is repeated, the first counts.
			for _, p := range slices.Backward(parameterPattern.FindAllStringSubmatch(link[2], -1)) {
				params[strings.ToLower(p[1])] = quotedPair.ReplaceAllString(p[2], "$1") + p[3]
			}
			server := webrtc.ICEServer{URLs: []string{link[1]}, Username: params["username"]}
			if credential, ok := params["credential"]; ok {
				server.Credential = credential
			}
			relations := strings.Fields(strings.ToLower(params["rel"]))
			if slices.Contains(relations, "ice-server") && iceScheme.MatchString(link[1]) {
				servers = append(servers, server)
			}
		}
	}
	return servers[:min(len(servers), maxICEServers)]
}

var quoteEscaper = strings.NewReplacer(`\`, `\\`, `"`, `\"`)

// formatICEServers returns a Link header for each URL.
func formatICEServers(servers []webrtc.ICEServer) []string {
	var links []string
	for _, server := range servers {
		params := `; rel="ice-server"`
		if server.Username != "" {
			params += `; username="` + quoteEscaper.Replace(server.Username) + `"`
		}
		if credential, ok := server.Credential.(string); ok {
			params += `; credential="` + quoteEscaper.Replace(credential) + `"`
		}
		for _, target := range server.URLs {
			links = append(links, "<"+target+">"+params)
		}
	}
	return links
}
