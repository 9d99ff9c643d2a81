package rtsp

import (
	"context"
	"fmt"
	"time"

	"github.com/at-wat/ebml-go/webm"
	"github.com/bluenviron/gortsplib/v5/pkg/description"
	"github.com/bluenviron/gortsplib/v5/pkg/format"
	"github.com/bluenviron/mediacommon/v2/pkg/codecs/g711"
	"github.com/bluenviron/mediacommon/v2/pkg/codecs/mpeg4audio"
	"github.com/pion/rtp"

	"github.com/brisk-rtc/brisk/internal/app/media"
)

// sound is an audio track, as Matroska describes it.
type sound struct {
	entry webm.TrackEntry
	// unpack returns a packet's frames. Each but the first starts frameTime after the one before.
	unpack    func(*rtp.Packet) [][]byte
	frameTime time.Duration
}

// setUpSound warns of a fault, which is no reason to stop the video.
func (s *session) setUpSound(ctx context.Context, offered *description.Session) {
	warn := func(err error) { s.to.Warn(fmt.Errorf("sending no sound: %w", err)) }
	for _, track := range offered.Medias {
		for _, codec := range track.Formats {
			found := soundOf(codec)
			if found == nil || track.IsBackChannel {
				continue
			}
			encoder := newFeed(ctx, found.entry)
			err := s.receive(offered, track, codec, func(packet *rtp.Packet, at time.Duration) {
				for i, frame := range found.unpack(packet) {
					encoder.offer(frame, at+time.Duration(i)*found.frameTime)
				}
			})
			if err != nil {
				warn(explain(err))
				return
			}
			s.to.ExpectSound()
			s.tasks.Go(func() error {
				if err := encoder.read(media.Tracks{Sound: true}, s.to); err != nil && ctx.Err() == nil {
					warn(err)
				}
				return nil
			})
			return
		}
	}
	if other := codecOf(offered, description.MediaTypeAudio); other != missing {
		warn(fmt.Errorf("it is %s, and not AAC, G.711 or Opus", other))
	}
}

// soundOf returns nil for a codec that is not supported.
func soundOf(codec format.Format) *sound {
	entry := func(id string, channels int, private []byte) webm.TrackEntry {
		audio := &webm.Audio{SamplingFrequency: float64(codec.ClockRate()), Channels: uint64(channels)}
		return webm.TrackEntry{TrackType: 2, CodecID: id, CodecPrivate: private, Audio: audio}
	}
	switch codec := codec.(type) {
	case *format.Opus:
		return &sound{entry: entry("A_OPUS", 2, nil), unpack: func(p *rtp.Packet) [][]byte {
			return [][]byte{p.Payload}
		}}
	case *format.G711:
		// Matroska takes samples without a bit depth to have 16, as these do once they are expanded.
		return &sound{entry: entry("A_PCM/INT/BIG", codec.ChannelCount, nil), unpack: func(p *rtp.Packet) [][]byte {
			if codec.MULaw {
				var samples g711.Mulaw
				samples.Unmarshal(p.Payload)
				return [][]byte{samples}
			}
			var samples g711.Alaw
			samples.Unmarshal(p.Payload)
			return [][]byte{samples}
		}}
	case *format.MPEG4Audio:
		decoder, err := codec.CreateDecoder()
		config, unfit := codec.Config.Marshal()
		if err != nil || unfit != nil || codec.ClockRate() == 0 {
			return nil
		}
		frameTime := mpeg4audio.SamplesPerAccessUnit * time.Second / time.Duration(codec.ClockRate())
		return &sound{entry("A_AAC", max(int(codec.Config.ChannelConfig), 1), config), func(p *rtp.Packet) [][]byte {
			frames, _ := decoder.Decode(p) // A packet that is not whole yields none.
			return frames
		}, frameTime}
	}
	return nil
}
