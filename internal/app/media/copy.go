package media

import (
	"errors"
	"io"
	"strings"
	"time"

	"github.com/asticode/go-astits"
	"github.com/bluenviron/mediacommon/v2/pkg/formats/mpegts"
	"github.com/bluenviron/mediacommon/v2/pkg/formats/mpegts/codecs"
)

// copying has ffmpeg put the coded video in an MPEG transport stream, with its times as they are plus copyOffset.
// An edit list gives negative times to the frames before a cut, which that format cannot hold.
// A packet that states its length needs no next one to end it.
var copying = strings.Fields(`-map 0:V:0 -map_metadata -1 -c:v copy
	-output_ts_offset 3600 -mpegts_copyts 1 -omit_video_pes_length 0 -flush_packets 1 -f mpegts pipe:1`)

const copyOffset = time.Hour

func (r *reader) readCoded(p *process) error {
	stream := &mpegts.Reader{R: p.video}
	if stream.Initialize() != nil || len(stream.Tracks()) == 0 {
		return nil // ffmpeg has ended, and will say why.
	}
	var video *AnnexB
	var clock mpegts.TimeDecoder
	clock.Initialize()
	first := int64(-1)
	onUnits := func(pts, _ int64, units [][]byte) error {
		if first < 0 {
			first = pts
		}
		at := time.Duration((first+clock.Decode(pts))*100/9)*time.Microsecond - copyOffset
		return video.Join(units, at, r.pass)
	}
	switch track := stream.Tracks()[0]; track.Codec.(type) {
	case *codecs.H264:
		video = NewAnnexB("video/H264")
		stream.OnDataH264(track, onUnits)
	case *codecs.H265:
		video = NewAnnexB("video/H265")
		stream.OnDataH265(track, onUnits)
	default:
		return cannotCopy("is not H.264 or H.265:")
	}
	switch {
	case r.listed.rotated:
		return cannotCopy("is stored on its side or upside down, and only an encoder can turn it:")
	case r.listed.interlaced:
		return cannotCopy("is interlaced, which WebRTC receivers show combed:")
	}
	for {
		if err := stream.Read(); errors.Is(err, astits.ErrNoMorePackets) || errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
}
