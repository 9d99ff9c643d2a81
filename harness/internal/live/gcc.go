package live

import (
	"context"
	"errors"
	"image"
	"io"
	"sync/atomic"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/rtp/codecs"
	"github.com/pion/webrtc/v4"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/encoderctl"
	"github.com/brisk-rtc/brisk/harness/internal/score"
)

const (
	videoClock = 90_000
	// gccPacketSize is the size of RTP packet that Pion's own tracks make.
	gccPacketSize = 1200
)

// PionGCC returns Pion's own Google Congestion Control, pacer and NACK responder, in front of the encoder that
// Brisk uses, in libvpx's constant-bitrate mode. Pion has nothing that skips frames or changes their size.
func PionGCC() Sender { return pionGCC{} }

type pionGCC struct{}

func (pionGCC) publish(_ context.Context, stage stage) (account, error) {
	pc, estimator, err := newGCCConnection()
	if err != nil {
		return account{}, err
	}
	defer func() { _ = pc.Close() }()
	video, err := addGCCVideo(pc, stage.camera.clip.Format().Interval)
	if err != nil {
		return account{}, err
	}
	defer func() { _ = video.encoder.Close() }()
	if err := stage.connect(pc); err != nil {
		return account{}, err
	}
	result, err := stage.film(
		func(picture *image.YCbCr, at time.Time) error {
			return video.write(picture, at, congestion.Rate(estimator.GetTargetBitrate()))
		},
		func() score.Sample { return score.Sample{Target: congestion.Rate(estimator.GetTargetBitrate())} })
	result.encodeTime = video.encoder.mean()
	return result, err
}

// gccVideo encodes and sends each picture, and answers requests for a key frame.
type gccVideo struct {
	track      *webrtc.TrackLocalStaticRTP
	encoder    *timedEncoder
	packetizer rtp.Packetizer
	interval   time.Duration
	epoch      time.Time
	keyframe   atomic.Bool
}

func addGCCVideo(pc *webrtc.PeerConnection, interval time.Duration) (*gccVideo, error) {
	track, err := webrtc.NewTrackLocalStaticRTP(webrtc.RTPCodecCapability{MimeType: webrtc.MimeTypeVP8}, "video", "gcc")
	if err != nil {
		return nil, err
	}
	transceiver, err := pc.AddTransceiverFromTrack(track, webrtc.RTPTransceiverInit{Direction: webrtc.RTPTransceiverDirectionSendonly})
	if err != nil {
		return nil, err
	}
	v := &gccVideo{
		track: track, encoder: newTimedEncoder(), interval: interval, epoch: time.Now(),
		// The track fills in the payload type and the SSRC.
		packetizer: rtp.NewPacketizer(gccPacketSize, 0, 0, &codecs.VP8Payloader{EnablePictureID: true}, rtp.NewRandomSequencer(), videoClock),
	}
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
	for _, packet := range v.packetizer.Packetize(frame.Data, 0) {
		packet.Timestamp = uint32(int64(at.Sub(v.epoch).Seconds() * videoClock))
		if err := v.track.WriteRTP(packet); err != nil {
			return err
		}
	}
	return nil
}
