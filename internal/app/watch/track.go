package watch

import (
	"slices"
	"sync"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/rtp/codecs"
	"github.com/pion/webrtc/v4"

	"github.com/brisk-rtc/brisk/internal/app/peer"
	"github.com/brisk-rtc/brisk/internal/app/receive"
	"github.com/brisk-rtc/brisk/internal/core/codec"
	"github.com/brisk-rtc/brisk/internal/core/rtpwire"
)

const (
	// payloadSize leaves room for the headers within the 1280 bytes that every path carries.
	payloadSize = 1150
	// reportInterval is short, since a browser brings sound and picture into step only after two reports on each.
	reportInterval = 500 * time.Millisecond
)

// capabilities has no RTX, whose payload type Pion would not change along with the codec. Viewers get plain resends.
// Whatever the publisher's H.264 profile, decoders go by the stream's own parameter sets.
var capabilities = [...]webrtc.RTPCodecCapability{
	receive.VP8:  {MimeType: webrtc.MimeTypeVP8, ClockRate: codec.ClockRate},
	receive.VP9:  {MimeType: webrtc.MimeTypeVP9, ClockRate: codec.ClockRate, SDPFmtpLine: "profile-id=0"},
	receive.H264: {MimeType: webrtc.MimeTypeH264, ClockRate: codec.ClockRate, SDPFmtpLine: codec.H264Format},
	receive.AV1:  {MimeType: webrtc.MimeTypeAV1, ClockRate: codec.ClockRate},
	receive.Opus: {MimeType: webrtc.MimeTypeOpus, ClockRate: 48_000, Channels: 2},
}

// track passes one stream on to viewers, with the publisher's timestamps and their mapping to its wall clock.
type track struct {
	// These belong to the broadcast's goroutine.
	codec           receive.Codec
	payloader       rtp.Payloader
	ssrc            uint32
	packets, octets uint32
	reportedAt      time.Time

	mu      sync.Mutex
	local   *webrtc.TrackLocalStaticRTP
	viewers []viewer
}

type viewer struct {
	conn   *peer.Conn
	sender *webrtc.RTPSender
}

func (t *track) addViewer(conn *peer.Conn) (*webrtc.RTPSender, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	sender, err := conn.AddTrack(t.local)
	if err == nil {
		t.viewers = slices.DeleteFunc(t.viewers, func(v viewer) bool { return v.conn.Over() })
		t.viewers = append(t.viewers, viewer{conn, sender})
	}
	return sender, err
}

// setCodec needs no new offer, since an answer has every codec that both sides know.
func (t *track) setCodec(format receive.Codec) {
	t.codec, t.payloader = format, [...]rtp.Payloader{
		receive.VP8: &codecs.VP8Payloader{}, receive.VP9: &codecs.VP9Payloader{}, receive.AV1: &codecs.AV1Payloader{},
		receive.H264: &codecs.H264Payloader{DisableStapA: true}, // With STAP-A it keeps only the last PPS.
		receive.Opus: &codecs.OpusPayloader{},
	}[format]
	id := "sound"
	if format.IsVideo() {
		id = "video"
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.local, _ = webrtc.NewTrackLocalStaticRTP(capabilities[format], id, "brisk") // fails only by an option
	for _, v := range t.viewers {
		if v.sender.ReplaceTrack(t.local) != nil {
			v.conn.End()
		}
	}
}

// write sends a frame of the first stream that it was given. A nil track takes none.
func (t *track) write(frame receive.Frame) {
	if t == nil || t.ssrc != 0 && t.ssrc != frame.SSRC {
		return
	}
	if t.payloader == nil || frame.Codec != t.codec {
		t.setCodec(frame.Codec)
	}
	t.ssrc = frame.SSRC
	payloads := t.payloader.Payload(payloadSize, frame.Data)
	for i, payload := range payloads {
		t.packets++
		t.octets += uint32(len(payload))
		header := rtp.Header{
			Version: 2, SequenceNumber: uint16(t.packets), Timestamp: frame.Timestamp,
			Marker: frame.Codec.IsVideo() && i == len(payloads)-1,
		}
		// One viewer's failure is no reason to stop.
		_ = t.local.WriteRTP(&rtp.Packet{Header: header, Payload: payload})
	}
	if !frame.Captured.IsZero() && frame.At.Sub(t.reportedAt) >= reportInterval {
		t.reportedAt = frame.At
		t.report(frame)
	}
}

// report sends each viewer a sender report. Pion's own would tie a timestamp to when its frame was passed on.
func (t *track) report(frame receive.Frame) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, v := range t.viewers {
		if v.conn.ConnectionState() == webrtc.PeerConnectionStateConnected {
			_ = v.conn.WriteRTCP([]rtcp.Packet{&rtcp.SenderReport{ // The next report makes up for a lost one.
				SSRC:    uint32(v.sender.GetParameters().Encodings[0].SSRC),
				NTPTime: rtpwire.NTPTime(frame.Captured), RTPTime: frame.Timestamp,
				PacketCount: t.packets, OctetCount: t.octets,
			}})
		}
	}
}
