package live

import (
	"cmp"
	"context"
	"errors"
	"image"
	"io"
	"sync/atomic"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/webrtc/v4"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/encoderctl"
	"github.com/brisk-rtc/brisk/harness/internal/score"
	"github.com/brisk-rtc/brisk/internal/core/codec"
)

// PionGCC is Pion's own Google Congestion Control, pacer and NACK responder, in front of the encoder that
// Brisk uses, under its own rate control. Pion has nothing that skips frames or changes their size.
func PionGCC(_ context.Context, f *flow) error {
	pc, estimator, err := newGCCConnection(cmp.Or(f.MaxBitrate, maxBitrate))
	if err != nil {
		return err
	}
	defer func() { _ = pc.Close() }()
	video, err := addGCCVideo(pc, f.codec.NewEncoder(), f.FrameInterval)
	if err != nil {
		return err
	}
	defer func() { _ = video.encoder.Close() }()
	if err := f.connect(pc); err != nil {
		return err
	}
	err = f.capture(
		func(picture *image.YCbCr, at time.Time) error {
			return video.write(picture, at, congestion.Rate(estimator.GetTargetBitrate()))
		},
		func() score.Sample {
			target := congestion.Rate(estimator.GetTargetBitrate())
			return score.Sample{Target: target, Estimate: target}
		})
	f.encodeTime = video.encoder.mean()
	return err
}

var sendOnly = webrtc.RTPTransceiverInit{Direction: webrtc.RTPTransceiverDirectionSendonly}

// gccVideo encodes and sends each picture, and answers requests for a key frame.
type gccVideo struct {
	track      *webrtc.TrackLocalStaticRTP
	encoder    *timedEncoder
	packetizer *codec.Packetizer
	interval   time.Duration
	keyframe   atomic.Bool
}

func addGCCVideo(pc *webrtc.PeerConnection, encoder encoderctl.Encoder, interval time.Duration) (*gccVideo, error) {
	// The track fills in the payload type and the SSRC.
	packetizer, err := codec.New(encoder.MimeType(), rtp.Header{})
	if err != nil {
		return nil, err
	}
	format := webrtc.RTPCodecCapability{MimeType: encoder.MimeType()}
	if format.MimeType == webrtc.MimeTypeH264 {
		format.SDPFmtpLine = codec.H264Format
	}
	track, err := webrtc.NewTrackLocalStaticRTP(format, "video", "gcc")
	if err != nil {
		return nil, err
	}
	transceiver, err := pc.AddTransceiverFromTrack(track, sendOnly)
	if err != nil {
		return nil, err
	}
	v := &gccVideo{track: track, encoder: &timedEncoder{Encoder: encoder}, packetizer: packetizer, interval: interval}
	go v.readRTCP(transceiver.Sender())
	return v, nil
}

// readRTCP also drives the interceptors, which see only what is read.
func (v *gccVideo) readRTCP(sender *webrtc.RTPSender) {
	buffer := make([]byte, maxDatagram)
	for {
		size, attributes, err := sender.Read(buffer)
		if errors.Is(err, io.EOF) || errors.Is(err, io.ErrClosedPipe) {
			return
		} else if err != nil {
			continue // one report that GCC cannot use must not cut it off from the rest
		}
		packets, _ := attributes.GetRTCPPackets(buffer[:size])
		for _, packet := range packets {
			switch packet.(type) {
			case *rtcp.PictureLossIndication, *rtcp.FullIntraRequest:
				v.keyframe.Store(true)
			}
		}
	}
}

func (v *gccVideo) write(picture *image.YCbCr, at time.Time, target congestion.Rate) error {
	keyframe := v.keyframe.Swap(false)
	frame, err := v.encoder.Encode(encoderctl.Request{
		Picture: picture, CapturedAt: at, Width: picture.Rect.Dx(), Height: picture.Rect.Dy(),
		Interval: v.interval, Bitrate: target, Keyframe: keyframe,
	})
	if err != nil {
		return err
	}
	if keyframe && !frame.Keyframe {
		v.keyframe.Store(true)
	}
	if len(frame.Data) == 0 {
		return nil
	}
	return v.packetizer.Write(frame.Data, at, v.track.WriteRTP)
}
