package live

import (
	"errors"
	"io"

	"github.com/pion/interceptor"
	"github.com/pion/interceptor/pkg/cc"
	"github.com/pion/interceptor/pkg/gcc"
	"github.com/pion/logging"
	"github.com/pion/transport/v5/packetio"
	"github.com/pion/webrtc/v4"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/internal/app/peer"
)

// The start and minimum rates are libwebrtc's. Pion's own start, 10 kbps, would take it
// most of a run to leave.
const (
	gccStart = 300 * congestion.Kbps
	gccMin   = 30 * congestion.Kbps
)

// newGCCConnection sets up GCC so that it paces RTX packets and reads the feedback that names them.
func newGCCConnection(maxRate congestion.Rate) (*webrtc.PeerConnection, cc.BandwidthEstimator, error) {
	var estimator cc.BandwidthEstimator
	controller, err := cc.NewInterceptor(func() (cc.BandwidthEstimator, error) {
		bwe, err := gcc.NewSendSideBWE(
			gcc.SendSideBWEInitialBitrate(int(gccStart)), gcc.SendSideBWEMinBitrate(int(gccMin)),
			gcc.SendSideBWEMaxBitrate(int(maxRate)),
			gcc.WithLoggerFactory(&logging.DefaultLoggerFactory{DefaultLogLevel: logging.LogLevelDisabled}))
		estimator = withRTX{bwe}
		return estimator, err
	})
	if err != nil {
		return nil, nil, err
	}
	// The first interceptor is nearest the wire. In this order, resends are numbered, paced and counted.
	engine, registry := &webrtc.MediaEngine{}, &interceptor.Registry{}
	err = errors.Join(engine.RegisterDefaultCodecs(), webrtc.ConfigureRTCPReports(registry))
	registry.Add(controller)
	engine.RegisterFeedback(webrtc.RTCPFeedback{Type: webrtc.TypeRTCPFBTransportCC}, webrtc.RTPCodecTypeVideo)
	err = errors.Join(err, webrtc.ConfigureTWCCHeaderExtensionSender(engine, registry),
		webrtc.ConfigureNack(engine, registry))
	if err != nil {
		return nil, nil, err
	}
	settings := webrtc.SettingEngine{BufferFactory: oneRTCPBuffer()}
	peer.KeepToLoopback(&settings)
	api := webrtc.NewAPI(webrtc.WithMediaEngine(engine), webrtc.WithInterceptorRegistry(registry),
		webrtc.WithSettingEngine(settings))
	pc, err := api.NewPeerConnection(webrtc.Configuration{})
	return pc, estimator, err
}

// withRTX tells GCC's pacer of the RTX stream too. It drops the packets of any SSRC that it was not told of.
type withRTX struct{ cc.BandwidthEstimator }

func (e withRTX) AddStream(info *interceptor.StreamInfo, writer interceptor.RTPWriter) interceptor.RTPWriter {
	if info.SSRCRetransmission != 0 {
		rtx := *info
		rtx.SSRC = info.SSRCRetransmission
		e.BandwidthEstimator.AddStream(&rtx, writer)
	}
	return e.BandwidthEstimator.AddStream(info, writer)
}

// oneRTCPBuffer gives all of a connection's RTCP to its one video track. A browser's transport feedback names
// the SSRC of the last packet it got, and Pion otherwise reads none that names the RTX stream.
func oneRTCPBuffer() func(packetio.BufferPacketType, uint32) io.ReadWriteCloser {
	shared := plainBuffer{packetio.NewBuffer()}
	return func(kind packetio.BufferPacketType, _ uint32) io.ReadWriteCloser {
		if kind == packetio.RTCPBufferPacket {
			return shared
		}
		return plainBuffer{packetio.NewBuffer()}
	}
}

// plainBuffer is a packet buffer without attributes, as a buffer factory must return.
type plainBuffer struct{ *packetio.Buffer }

func (b plainBuffer) Write(packet []byte) (int, error) { return b.Buffer.Write(packet, nil) }

func (b plainBuffer) Read(packet []byte) (int, error) {
	size, _, err := b.Buffer.Read(packet, nil)
	return size, err
}
