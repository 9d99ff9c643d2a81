package rtsp

import (
	"context"
	"strings"
	"sync/atomic"
	"time"

	"github.com/bluenviron/gortsplib/v5"
	"github.com/bluenviron/gortsplib/v5/pkg/base"
	"github.com/bluenviron/gortsplib/v5/pkg/description"
	"github.com/bluenviron/gortsplib/v5/pkg/format"
	"github.com/bluenviron/gortsplib/v5/pkg/headers"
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
	// rtpInfo, from the reply to PLAY, has each track's timestamp at one instant.
	rtpInfo atomic.Pointer[headers.RTPInfo]
	// These are the video's time zero, on the clock of the sender reports and on one that starts at that instant.
	reportEpoch, infoEpoch atomic.Pointer[time.Time]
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
		reply, err = s.client.Play(nil)
	}
	if info := new(headers.RTPInfo); err == nil && info.Unmarshal(reply.Header["RTP-Info"]) == nil {
		s.rtpInfo.Store(info)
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
	duration := func(ticks int64) time.Duration {
		return time.Duration(ticks*1e6/int64(codec.ClockRate())) * time.Microsecond
	}
	var first time.Duration
	var last uint32
	var ticks int64
	s.client.OnPacketRTP(track, codec, func(packet *rtp.Packet) {
		s.OnPacket()
		if first == 0 { // Where the camera does not relate its tracks, they are aligned by their first packets.
			first, last = firstTime+time.Since(s.start), packet.Timestamp
		}
		ticks, last = ticks+int64(int32(packet.Timestamp-last)), packet.Timestamp
		// The first sender reports may take ten seconds to come. Once they have, they overrule RTP-Info.
		if start, known := s.timestampAtPlay(track); known {
			first += align(track, &s.infoEpoch, s.start.Add(duration(int64(int32(last-start)))), first+duration(ticks))
		}
		if wallClock, known := s.client.PacketNTP(track, packet); known {
			first += align(track, &s.reportEpoch, wallClock, first+duration(ticks))
		}
		take(packet, first+duration(ticks))
	})
	return nil
}

func (s *session) timestampAtPlay(track *description.Media) (timestamp uint32, known bool) {
	if info := s.rtpInfo.Load(); info != nil {
		for _, entry := range *info {
			if entry.Timestamp != nil && track.Control != "" && strings.HasSuffix(entry.URL, track.Control) {
				return *entry.Timestamp, true
			}
		}
	}
	return 0, false
}

// align takes a packet's time on a clock that the tracks share, and on its own track's. The video sets the epoch. For
// the sound, it returns what to add to its times.
func align(track *description.Media, epoch *atomic.Pointer[time.Time], shared time.Time,
	own time.Duration,
) time.Duration {
	// Some cameras put their tracks hours apart.
	const maxCorrection = time.Second
	if track.Type == description.MediaTypeVideo {
		epoch.Store(new(shared.Add(-own)))
	} else if zero := epoch.Load(); zero != nil && shared.Sub(zero.Add(own)).Abs() < maxCorrection {
		return shared.Sub(zero.Add(own))
	}
	return 0
}
