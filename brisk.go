// Package brisk is a real-time video sender for Pion. It decides when each packet leaves and how
// many bytes the encoder makes, and needs nothing from the receiver beyond standard WebRTC.
//
// With frames to send, call [NewPeerConnection] and [Connection.AddVideo]. With a Pion set-up of
// your own, call [Register] in place of Pion's default interceptors: every track is then paced and
// repaired, and [Stream.NextFrame] steers your encoder.
package brisk

import (
	"errors"
	"fmt"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/webrtc/v4"

	"github.com/brisk-rtc/brisk/interceptors"
)

// Control is Brisk's part of one Pion API.
type Control struct {
	factory *interceptors.Factory
}

// Register adds Brisk to the parts of a Pion API, in place of Pion's default interceptors.
// Call it after the codecs are registered, and before webrtc.NewAPI.
func Register(media *webrtc.MediaEngine, registry *interceptor.Registry, settings *webrtc.SettingEngine, options ...Option) (*Control, error) {
	factory, err := interceptors.Register(media, registry, settings, apply(options))
	if err != nil {
		return nil, fmt.Errorf("brisk: %w", err)
	}
	return &Control{factory}, nil
}

// Attach returns Brisk's view of a PeerConnection that was made with the registered API.
func (c *Control) Attach(pc *webrtc.PeerConnection) (*Connection, error) {
	shell := c.factory.Connection(pc)
	if shell == nil {
		return nil, errors.New("brisk: the PeerConnection is closed, or its API was not given the registry that Register was")
	}
	return &Connection{PeerConnection: pc, shell: shell}, nil
}

// ICE gives up after iceDisconnected and then iceFailed without a packet. Together they outlast the outages of a cellular link.
const (
	iceDisconnected = 10 * time.Second
	iceFailed       = 25 * time.Second
	iceKeepalive    = 2 * time.Second
)

// NewPeerConnection returns a PeerConnection with Pion's default codecs and Brisk, ready to negotiate.
func NewPeerConnection(configuration webrtc.Configuration, options ...Option) (*Connection, error) {
	media, registry, settings := &webrtc.MediaEngine{}, &interceptor.Registry{}, webrtc.SettingEngine{}
	if err := media.RegisterDefaultCodecs(); err != nil {
		return nil, fmt.Errorf("brisk: %w", err)
	}
	settings.SetIncludeLoopbackCandidate(true)
	settings.SetICETimeouts(iceDisconnected, iceFailed, iceKeepalive)
	for _, adjust := range apply(options).AdjustSettings {
		adjust(&settings)
	}
	control, err := Register(media, registry, &settings, options...)
	if err != nil {
		return nil, err
	}
	api := webrtc.NewAPI(webrtc.WithMediaEngine(media), webrtc.WithInterceptorRegistry(registry), webrtc.WithSettingEngine(settings))
	pc, err := api.NewPeerConnection(configuration)
	if err != nil {
		return nil, fmt.Errorf("brisk: %w", err)
	}
	return control.Attach(pc)
}
