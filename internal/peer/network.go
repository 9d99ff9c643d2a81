// Package peer makes the PeerConnections of our servers: where they listen, and when they count as dead.
package peer

import (
	"fmt"
	"net"
	"net/netip"
	"time"

	"github.com/pion/ice/v4"
	"github.com/pion/logging"
	"github.com/pion/transport/v5/stdnet"
	"github.com/pion/webrtc/v4"
)

// Pion gives a connection up after 30 s of silence, which some cellular outages outlast.
// It fails after the sum of the first two.
const (
	disconnectedAfter = 10 * time.Second
	failedAfter       = 60 * time.Second
	keepAliveEvery    = 2 * time.Second
)

// Network is where media is carried. A nil Network takes a port for each connection on every interface.
type Network struct {
	mux    ice.UDPMux
	lite   bool
	public netip.Addr
}

// LiteOn returns a network of just conn, with ICE-lite. Closing the network closes conn.
func LiteOn(conn net.PacketConn) *Network {
	return &Network{mux: ice.NewUDPMuxDefault(ice.UDPMuxParams{UDPConn: conn, Logger: quiet().NewLogger("ice")}), lite: true}
}

// Listen returns a network on every interface. If port is not zero, all connections share it.
// If public is valid, it is announced too: it is the address that a NAT forwards here.
func Listen(port uint16, public netip.Addr) (*Network, error) {
	n := &Network{public: public}
	if port == 0 {
		return n, nil
	}
	mux, err := ice.NewMultiUDPMuxFromPort(int(port), ice.UDPMuxFromPortWithLoopback(),
		ice.UDPMuxFromPortWithReadBufferSize(socketBuffer), ice.UDPMuxFromPortWithLogger(quiet().NewLogger("ice")))
	if err != nil {
		return nil, fmt.Errorf("cannot take UDP port %d: %w", port, err)
	}
	n.mux = mux
	return n, nil
}

// Settings returns the settings for a connection on this network.
func (n *Network) Settings() webrtc.SettingEngine {
	settings := webrtc.SettingEngine{LoggerFactory: quiet()}
	settings.SetIncludeLoopbackCandidate(true)
	settings.SetICETimeouts(disconnectedAfter, failedAfter, keepAliveEvery)
	settings.SetNetworkTypes([]webrtc.NetworkType{webrtc.NetworkTypeUDP4, webrtc.NetworkTypeUDP6})
	// A client behind a .local name is found when its checks arrive, so there is no need to ask the LAN.
	settings.SetICEMulticastDNSMode(ice.MulticastDNSModeDisabled)
	// If the interfaces cannot be listed, Pion meets the same fault and reports it.
	if system, err := stdnet.NewNet(); err == nil {
		settings.SetNet(roomyNet{system})
	}
	if n == nil {
		return settings
	}
	settings.SetLite(n.lite)
	if n.mux != nil {
		settings.SetICEUDPMux(n.mux)
	}
	if n.public.IsValid() {
		// This fails only beside SetNAT1To1IPs, which is not used.
		_ = settings.SetICEAddressRewriteRules(webrtc.ICEAddressRewriteRule{
			External: []string{n.public.String()}, AsCandidateType: webrtc.ICECandidateTypeHost, Mode: webrtc.ICEAddressRewriteAppend,
		})
	}
	return settings
}

// Close frees the shared port, if there is one.
func (n *Network) Close() {
	if n != nil && n.mux != nil {
		_ = n.mux.Close() // Nothing is buffered, so a failure loses nothing.
	}
}

// quiet keeps Pion's log, which speaks of every stray packet, off the terminal.
// Its PION_LOG_* variables still turn it on.
func quiet() logging.LoggerFactory {
	factory := logging.NewDefaultLoggerFactory()
	if factory.DefaultLogLevel == logging.LogLevelError {
		factory.DefaultLogLevel = logging.LogLevelDisabled
	}
	return factory
}
