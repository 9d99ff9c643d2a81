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
		entry := webm.TrackEntry{TrackType: 1, CodecID: v.matroskaCodec}
		decoder := newFeed(ctx, entry)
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
		return track, avc, &video{stream: media.H264(), unpack: decoder.Decode, matroskaCodec: "V_MPEG4/ISO/AVC"}, err
	}
	var hevc *format.H265
	if track := offered.FindFormat(&hevc); track != nil {
		decoder, err := hevc.CreateDecoder()
		return track, hevc, &video{stream: media.H265(), unpack: decoder.Decode, matroskaCodec: "V_MPEGH/ISO/HEVC"}, err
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
	// ended is set if that frame was passed on at a marker bit. Some cameras set the bit on every slice, and their
	// frames end only with a new timestamp.
	ended, marksSlices bool
}

func (v *video) add(packet *rtp.Packet, at time.Duration) error {
	if v.at != 0 && packet.SequenceNumber != v.seq+1 || v.size > h264.MaxAccessUnitSize {
		v.units, v.size = nil, 0
		v.stream.AwaitKeyframe()
	}
	if at != v.at {
		if err := v.flush(); err != nil {
			return err
		}
		v.ended = false
	}
	v.seq, v.at, v.size = packet.SequenceNumber, at, v.size+len(packet.Payload)
	// With the marker bit, the library hands over each NAL unit as soon as it is whole.
	marked := *packet
	marked.Marker = true
	units, _ := v.unpack(&marked) // Mostly the unit has more packets to come.
	if v.ended && slices.ContainsFunc(units, v.stream.IsSlice) {
		v.marksSlices = true
	}
	v.units = append(v.units, units...)
	if !packet.Marker || v.marksSlices || !slices.ContainsFunc(v.units, v.stream.IsSlice) {
		return nil
	}
	v.ended = true
	return v.flush()
}

func (v *video) flush() error {
	frame, err := v.stream.Join(v.units, v.at)
	v.units, v.size = nil, 0
	if frame.Coded.Data == nil {
		return err
	}
	return v.take(frame)
}
