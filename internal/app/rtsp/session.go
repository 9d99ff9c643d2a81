package rtsp

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/bluenviron/gortsplib/v5"
	"github.com/bluenviron/gortsplib/v5/pkg/base"
	"github.com/bluenviron/gortsplib/v5/pkg/description"
	"github.com/bluenviron/gortsplib/v5/pkg/format"
	"github.com/pion/rtp"
	"golang.org/x/sync/errgroup"

	"github.com/brisk-rtc/brisk/internal/app/media"
)

// firstTime is the time of a session's start. Matroska has no negative times, and a camera's clock may step back.
const firstTime = 100 * time.Hour

// session is one connection to a camera.
type session struct {
	Camera
	client *gortsplib.Client
	tasks  *errgroup.Group
	to     media.Output
	start  time.Time
	// epoch is the camera's wall clock at the video's time zero, once a sender report has given that.
	epoch atomic.Pointer[time.Time]
}

func (s *session) play(ctx context.Context, address *base.URL, want media.Tracks) error {
	offered, reply, err := s.client.Describe(address)
	if err == nil {
		err = s.setUpVideo(ctx, offered, reply.Body, want.Copy)
	}
	if err == nil && want.Sound {
		s.setUpSound(ctx, offered)
	}
	if err == nil {
		_, err = s.client.Play(nil)
	}
	return err
}

// receive passes on a track's packets, each with its time on the video's clock.
func (s *session) receive(offered *description.Session, track *description.Media, codec format.Format,
	take func(*rtp.Packet, time.Duration),
) error {
	if _, err := s.client.Setup(offered.BaseURL, track, 0, 0); err != nil {
		return err
	}
	// Some cameras send reports in which the tracks are hours apart.
	const maxCorrection = time.Second
	var first time.Duration
	var last uint32
	var ticks int64
	s.client.OnPacketRTP(track, codec, func(packet *rtp.Packet) {
		s.OnPacket()
		if first == 0 { // Until the sender reports come, the tracks are aligned by their first packets.
			first, last = firstTime+time.Since(s.start), packet.Timestamp
		}
		ticks, last = ticks+int64(int32(packet.Timestamp-last)), packet.Timestamp
		at := first + time.Duration(ticks*1e6/int64(codec.ClockRate()))*time.Microsecond
		wallClock, reported := s.client.PacketNTP(track, packet)
		if reported && track.Type == description.MediaTypeVideo {
			s.epoch.Store(new(wallClock.Add(-at)))
		} else if epoch := s.epoch.Load(); reported && epoch != nil {
			if correction := wallClock.Sub(epoch.Add(at)); correction.Abs() < maxCorrection {
				first, at = first+correction, at+correction
			}
		}
		take(packet, at)
	})
	return nil
}
