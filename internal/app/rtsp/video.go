package rtsp

import (
	"context"
	"encoding/base64"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/at-wat/ebml-go/webm"
	"github.com/bluenviron/gortsplib/v5/pkg/description"
	"github.com/bluenviron/gortsplib/v5/pkg/format"
	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"
	"github.com/pion/rtp"

	"github.com/brisk-rtc/brisk/internal/app/media"
)

// parameterSets finds those of an SDP. The library keeps only the first of each type.
var parameterSets = regexp.MustCompile(`sprop-(?:parameter-sets|vps|sps|pps)=([^;\s]+)`)

func (s *session) setUpVideo(ctx context.Context, offered *description.Session, sdp []byte, copied bool) error {
	track, codec, v, err := findVideo(offered)
	if err != nil {
		return err
	}
	for _, match := range parameterSets.FindAllSubmatch(sdp, -1) {
		for text := range strings.SplitSeq(string(match[1]), ",") {
			unit, _ := base64.StdEncoding.DecodeString(text) // A broken set must come again with the video.
			v.units = append(v.units, unit)
		}
	}
	v.stream.ForDecoder, v.take = !copied, s.to.Video
	if !copied {
		decoder := newFeed(ctx, webm.TrackEntry{TrackType: 1, CodecID: v.matroskaCodec})
		s.tasks.Go(func() error { return decoder.read(media.Tracks{Pictures: true}, s.to) })
		v.take = func(frame media.Frame) error {
			if !decoder.offer(frame.Coded.Data, frame.At) {
				v.stream.AwaitKeyframe()
			}
			return nil
		}
	}
	return s.receive(offered, track, codec, func(packet *rtp.Packet, at time.Duration) {
		if err := v.add(packet, at); err != nil && ctx.Err() == nil {
			s.tasks.Go(func() error { return err })
		}
	})
}

func findVideo(offered *description.Session) (*description.Media, format.Format, *video, error) {
	var avc *format.H264
	if track := offered.FindFormat(&avc); track != nil {
		decoder, err := avc.CreateDecoder()
		return track, avc, newVideo("video/H264", "V_MPEG4/ISO/AVC", decoder.Decode), err
	}
	var hevc *format.H265
	if track := offered.FindFormat(&hevc); track != nil {
		decoder, err := hevc.CreateDecoder()
		return track, hevc, newVideo("video/H265", "V_MPEGH/ISO/HEVC", decoder.Decode), err
	}
	return nil, nil, nil, fmt.Errorf("its video is %s: set it to H.264 or H.265",
		codecOf(offered, description.MediaTypeVideo))
}

const missing = "missing"

func codecOf(offered *description.Session, kind description.MediaType) string {
	for _, track := range offered.Medias {
		if track.Type == kind && len(track.Formats) > 0 && !track.IsBackChannel {
			name, _, _ := strings.Cut(track.Formats[0].RTPMap(), "/")
			return strconv.Quote(name)
		}
	}
	return missing
}

// video joins packets into frames.
type video struct {
	stream        *media.AnnexB
	matroskaCodec string
	unpack        func(*rtp.Packet) ([][]byte, error)
	take          func(media.Frame) error

	// The last packet had number seq and time at. Of its frame, units have come, with size bytes.
	seq   uint16
	at    time.Duration
	units [][]byte
	size  int
	// passed is how many of those units were passed on at a marker bit. Some cameras set the bit on every slice, which
	// shows when a further slice follows. From then on, a frame ends only with the next timestamp.
	passed      int
	marksSlices bool
}

func newVideo(mimeType, matroskaCodec string, unpack func(*rtp.Packet) ([][]byte, error)) *video {
	return &video{stream: media.NewAnnexB(mimeType), matroskaCodec: matroskaCodec, unpack: unpack}
}

func (v *video) add(packet *rtp.Packet, at time.Duration) error {
	if v.at != 0 && packet.SequenceNumber != v.seq+1 || v.size > h264.MaxAccessUnitSize {
		v.units, v.size, v.passed = nil, 0, 0
		v.stream.AwaitKeyframe()
	}
	if at != v.at {
		if err := v.stream.Join(v.units[v.passed:], v.at, v.take); err != nil {
			return err
		}
		v.units, v.size, v.passed = nil, 0, 0
	}
	v.seq, v.at, v.size = packet.SequenceNumber, at, v.size+len(packet.Payload)
	// With the marker bit, the library hands over each NAL unit as soon as it is whole.
	marked := *packet
	marked.Marker = true
	units, _ := v.unpack(&marked) // Mostly the unit has more packets to come.
	if v.passed > 0 && slices.ContainsFunc(units, v.stream.IsSlice) {
		v.passed, v.marksSlices = 0, true // The frame will be passed on again, whole.
	}
	v.units = append(v.units, units...)
	if !packet.Marker || v.marksSlices || !slices.ContainsFunc(v.units[v.passed:], v.stream.IsSlice) {
		return nil
	}
	v.passed = len(v.units)
	return v.stream.Join(v.units, v.at, v.take)
}
