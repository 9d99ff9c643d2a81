// Package interceptors is Brisk's Pion shell: it negotiates what the engine needs, gives it the
// clock and the RTCP, and runs the goroutine that puts its packets on the wire.
//
// Applications set it up through package brisk.
package interceptors

import (
	"errors"
	"fmt"
	"log/slog"
	"sync"

	"github.com/pion/interceptor"
	"github.com/pion/sdp/v3"
	"github.com/pion/webrtc/v4"

	"github.com/brisk-rtc/brisk/internal/config"
)

// Factory makes the interceptor of each connection of one API.
type Factory struct {
	config config.Config
	tap    *tap

	mu          sync.Mutex
	connections map[string]*Connection
}

// Register adds Brisk to the three parts of a Pion API.
func Register(media *webrtc.MediaEngine, registry *interceptor.Registry, settings *webrtc.SettingEngine, cfg config.Config) (*Factory, error) {
	if media == nil || registry == nil || settings == nil {
		return nil, errors.New("a MediaEngine, an interceptor.Registry and a SettingEngine are all needed; none may be nil")
	}
	if err := cfg.Validate(); err != nil {
		return nil, err
	}
	if cfg.Logger == nil {
		cfg.Logger = slog.Default()
	}
	if err := negotiate(media, cfg.WantsFEC()); err != nil {
		return nil, err
	}

	f := &Factory{config: cfg, tap: newTap(settings.BufferFactory), connections: map[string]*Connection{}}
	settings.BufferFactory = f.tap.newBuffer
	registry.Add(receivingFactory{})
	registry.Add(f)
	return f, nil
}

// negotiate has the media engine offer and accept all that the engine can use.
func negotiate(media *webrtc.MediaEngine, fec bool) error {
	video, audio := webrtc.RTPCodecTypeVideo, webrtc.RTPCodecTypeAudio
	media.RegisterFeedback(webrtc.RTCPFeedback{Type: webrtc.TypeRTCPFBNACK}, video)
	media.RegisterFeedback(webrtc.RTCPFeedback{Type: webrtc.TypeRTCPFBNACK, Parameter: "pli"}, video)
	media.RegisterFeedback(webrtc.RTCPFeedback{Type: webrtc.TypeRTCPFBCCM, Parameter: "fir"}, video)
	media.RegisterFeedback(webrtc.RTCPFeedback{Type: webrtc.TypeRTCPFBGoogREMB}, video)
	for _, kind := range []webrtc.RTPCodecType{video, audio} {
		media.RegisterFeedback(webrtc.RTCPFeedback{Type: webrtc.TypeRTCPFBTransportCC}, kind)
		media.RegisterFeedback(ccfbFeedback, kind)
		for _, uri := range []string{sdp.TransportCCURI, sdp.ABSSendTimeURI, sdp.SDESMidURI} {
			if err := media.RegisterHeaderExtension(webrtc.RTPHeaderExtensionCapability{URI: uri}, kind); err != nil {
				return fmt.Errorf("register the header extension %s: %w", uri, err)
			}
		}
	}
	if err := webrtc.ConfigureSimulcastExtensionHeaders(media); err != nil {
		return fmt.Errorf("register the simulcast header extensions: %w", err)
	}
	if fec {
		return registerFlexFEC(media)
	}
	return nil
}

var ccfbFeedback = webrtc.RTCPFeedback{Type: webrtc.TypeRTCPFBACK, Parameter: "ccfb"}

// registerFlexFEC takes the first payload type that is free in the range that browsers use once 96 to 127 are gone.
func registerFlexFEC(media *webrtc.MediaEngine) error {
	codec := webrtc.RTPCodecParameters{RTPCodecCapability: webrtc.RTPCodecCapability{
		MimeType: webrtc.MimeTypeFlexFEC03, ClockRate: 90_000, SDPFmtpLine: "repair-window=10000000",
	}}
	for codec.PayloadType = 49; codec.PayloadType < 64; codec.PayloadType++ {
		if media.RegisterCodec(codec, webrtc.RTPCodecTypeVideo) == nil {
			return nil
		}
	}
	return errors.New("no payload type from 49 to 63 is free for FlexFEC")
}

// NewInterceptor implements [interceptor.Factory].
func (f *Factory) NewInterceptor(id string) (interceptor.Interceptor, error) {
	c := newConnection(f, id)
	f.mu.Lock()
	defer f.mu.Unlock()
	f.connections[id] = c
	return hooks{c: c}, nil
}

// Connection returns Brisk's side of a PeerConnection, or nil if that is closed or from another API.
func (f *Factory) Connection(pc *webrtc.PeerConnection) *Connection {
	f.mu.Lock()
	c := f.connections[pc.ID()]
	f.mu.Unlock()
	if c != nil {
		c.peer.Store(pc)
	}
	return c
}

func (f *Factory) forget(c *Connection) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.connections[c.id] == c {
		delete(f.connections, c.id)
	}
}
