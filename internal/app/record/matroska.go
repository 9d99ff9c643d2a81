package record

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/at-wat/ebml-go"
	"github.com/at-wat/ebml-go/webm"
	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"

	"github.com/brisk-rtc/brisk/internal/app/receive"
	"github.com/brisk-rtc/brisk/internal/core/codec"
)

const (
	videoType, soundType = 1, 2
	// headerSize leaves room for tracks that begin later. Each takes about 100 bytes.
	headerSize = 2048
	// clusterSpan keeps a block's time, relative to its cluster's, well within its 16 bits.
	clusterSpan = 5 * time.Second
)

// opusHead is version 1, two channels, no pre-skip, 48 kHz and no gain (RFC 7845, section 5.1).
// A stereo decoder plays mono packets too.
const opusHead = "OpusHead\x01\x02\x00\x00\x80\xBB\x00\x00\x00\x00\x00"

// matroskaFile writes WebM or Matroska whose segment and clusters have no stated size, as a live stream's do.
// It marshals them itself, since the library's block writer takes no further track, and sets the duration only when it
// is closed.
type matroskaFile struct {
	clustered bool
	clusterAt time.Duration
}

func (*matroskaFile) header(tracks []receive.Frame, length time.Duration) ([]byte, error) {
	var head struct {
		Header  webm.EBMLHeader    `ebml:"EBML"`
		Segment webm.SegmentStream `ebml:"Segment,size=unknown"`
	}
	head.Header = *webm.DefaultEBMLHeader
	head.Segment.Info = webm.Info{TimecodeScale: uint64(time.Millisecond), MuxingApp: "ebml-go", WritingApp: "Brisk",
		Duration: float64(length.Milliseconds())}
	var entries []webm.TrackEntry
	for i, first := range tracks {
		entry := webm.TrackEntry{
			TrackNumber: uint64(i + 1), TrackUID: uint64(i + 1), TrackType: videoType,
			CodecID: "V_" + strings.TrimPrefix(first.Codec.MimeType(), "video/"),
			Video:   &webm.Video{PixelWidth: uint64(first.Width), PixelHeight: uint64(first.Height)},
		}
		switch first.Codec {
		case receive.AV1:
			entry.CodecPrivate = av1Configuration(first.Data)
		case receive.H264:
			head.Header.DocType = "matroska"
			entry.CodecID, entry.CodecPrivate = "V_MPEG4/ISO/AVC", avcConfiguration(first.Data)
		case receive.Opus:
			entry.TrackType, entry.CodecID, entry.CodecPrivate = soundType, "A_OPUS", []byte(opusHead)
			entry.Video, entry.Audio = nil, &webm.Audio{SamplingFrequency: 48_000, Channels: 2}
		}
		entries = append(entries, entry)
	}
	slices.SortStableFunc(entries, func(a, b webm.TrackEntry) int { return int(a.TrackType) - int(b.TrackType) })
	head.Segment.Tracks.TrackEntry = entries
	var out bytes.Buffer
	if err := ebml.Marshal(&head, &out); err != nil {
		return nil, err
	}
	// A Void element, with a size of two bytes, fills the rest.
	const voidID, twoBytes = 0xEC, 0x4000
	room := headerSize - out.Len() - 3
	if room < 0 {
		return nil, errors.New("the parameter sets do not fit the file's header")
	}
	header := binary.BigEndian.AppendUint16(append(out.Bytes(), voidID), twoBytes|uint16(room))
	return append(header, make([]byte, room)...), nil
}

// avcConfiguration returns the AVCDecoderConfigurationRecord (ISO/IEC 14496-15). Key frames bring any further sets.
func avcConfiguration(keyframe []byte) []byte {
	const version, fourByteLengths, oneSPS, onePPS = 1, 0xFF, 0xE1, 1
	sps, pps := receive.FirstNALUnit(keyframe, h264.NALUTypeSPS), receive.FirstNALUnit(keyframe, h264.NALUTypePPS)
	if len(sps) < 4 {
		return nil
	}
	record := []byte{version, sps[1], sps[2], sps[3], fourByteLengths, oneSPS}
	record = append(binary.BigEndian.AppendUint16(record, uint16(len(sps))), sps...)
	return append(binary.BigEndian.AppendUint16(append(record, onePPS), uint16(len(pps))), pps...)
}

// av1Configuration returns the AV1CodecConfigurationRecord that Matroska wants.
func av1Configuration(keyframe []byte) []byte {
	header, found := receive.AV1SequenceHeader(keyframe)
	if !found {
		return nil
	}
	color, flags := header.ColorConfig, byte(0)
	for _, set := range []bool{
		header.SeqTier[0], color.HighBitDepth, color.TwelveBit, color.MonoChrome,
		color.SubsamplingX, color.SubsamplingY,
	} {
		flags <<= 1
		if set {
			flags |= 1
		}
	}
	const markerAndVersion = 0x81
	return []byte{markerAndVersion, header.SeqProfile<<5 | header.SeqLevelIdx[0], flags << 2, 0}
}

func (m *matroskaFile) block(track int, frame receive.Frame, at time.Duration) ([]byte, error) {
	var part struct {
		Cluster     []webm.Cluster `ebml:"Cluster,size=unknown"`
		SimpleBlock ebml.Block     `ebml:"SimpleBlock"`
	}
	if !m.clustered || frame.Keyframe && at > m.clusterAt || (at-m.clusterAt).Abs() > clusterSpan {
		m.clustered, m.clusterAt = true, at
		part.Cluster = []webm.Cluster{{Timecode: uint64(at.Milliseconds())}}
	}
	data := frame.Data
	switch frame.Codec {
	case receive.AV1:
		data = bytes.TrimPrefix(data, []byte(receive.TemporalDelimiter))
	case receive.H264:
		data = nil
		for _, unit := range codec.H264Units(frame.Data) {
			data = append(binary.BigEndian.AppendUint32(data, uint32(len(unit))), unit...)
		}
	}
	part.SimpleBlock = ebml.Block{
		TrackNumber: uint64(track), Timecode: int16((at - m.clusterAt).Milliseconds()),
		Keyframe: frame.Keyframe || !frame.Codec.IsVideo(), Data: [][]byte{data},
	}
	var out bytes.Buffer
	err := ebml.Marshal(&part, &out)
	return out.Bytes(), err
}
