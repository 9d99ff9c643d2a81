package media

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"
	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h265"

	"github.com/brisk-rtc/brisk/encoderctl"
	"github.com/brisk-rtc/brisk/internal/core/codec"
)

var startCode = []byte{0, 0, 0, 1}

// AnnexB makes frames of the NAL units of one H.264 or H.265 video. Each key frame gets the parameter sets.
type AnnexB struct {
	// ForDecoder lets the video start at a recovery point, as with intra refresh. A WebRTC receiver cannot.
	ForDecoder bool

	mimeType   string
	typeOf     func(header byte) int
	isKeyframe func(units [][]byte) bool
	// Slices have the types below firstOther. The parameter sets have those from firstSet up to delimiter.
	firstOther, firstSet, delimiter, sei, headerSize int

	sets codec.ParameterSets
	// unsent are the parameter sets that came with no frame, or with one that could not be decoded.
	unsent    [][]byte
	decodable bool
	// recoveryPoints counts those before the first key frame. It is negative from then on.
	recoveryPoints int
	// reordered counts the frames whose time stepped back, each soon after the one at steppedAt.
	reordered       int
	last, steppedAt time.Duration
}

// H264 returns an [AnnexB] for H.264.
func H264() *AnnexB {
	return &AnnexB{
		mimeType: "video/H264", sets: codec.ParameterSets{Format: codec.FormatOf("video/H264")},
		typeOf: func(header byte) int { return int(header & 0x1F) }, isKeyframe: h264.IsRandomAccess, headerSize: 1,
		firstOther: int(h264.NALUTypeSEI), sei: int(h264.NALUTypeSEI),
		firstSet: int(h264.NALUTypeSPS), delimiter: int(h264.NALUTypeAccessUnitDelimiter),
	}
}

// H265 returns an [AnnexB] for H.265.
func H265() *AnnexB {
	return &AnnexB{
		mimeType: "video/H265", sets: codec.ParameterSets{Format: codec.FormatOf("video/H265")},
		typeOf: func(header byte) int { return int(header >> 1 & 0x3F) }, isKeyframe: h265.IsRandomAccess,
		firstOther: int(h265.NALUType_VPS_NUT), sei: int(h265.NALUType_PREFIX_SEI_NUT), headerSize: 2,
		firstSet: int(h265.NALUType_VPS_NUT), delimiter: int(h265.NALUType_AUD_NUT),
	}
}

// AwaitKeyframe says that data was lost, so that the frames up to the next key frame cannot be decoded.
func (a *AnnexB) AwaitKeyframe() { a.decodable = false }

// IsSlice reports whether a NAL unit is part of a picture.
func (a *AnnexB) IsSlice(unit []byte) bool { return len(unit) > 0 && a.typeOf(unit[0]) < a.firstOther }

// Join returns the frame of an access unit. It has no data if the unit has no picture, or cannot be decoded.
// The error says why no WebRTC receiver could play the video.
func (a *AnnexB) Join(units [][]byte, at time.Duration) (Frame, error) {
	// A camera repeats its few parameter sets, so the newest are all that matter.
	const maxUnsent = 16
	var rest [][]byte
	for _, unit := range units {
		if len(unit) == 0 {
			continue
		}
		if kind := a.typeOf(unit[0]); kind < a.firstSet || kind > a.delimiter {
			rest = append(rest, unit)
		} else if kind != a.delimiter {
			a.unsent = append(a.unsent[max(len(a.unsent)-maxUnsent, 0):], slices.Clone(unit))
		}
	}
	if !slices.ContainsFunc(rest, a.IsSlice) {
		return Frame{}, nil
	}
	isKey, recovers := a.isKeyframe(rest), slices.ContainsFunc(rest, a.isRecoveryPoint)
	if err := a.checkPlayable(at, isKey, recovers); err != nil && !a.ForDecoder {
		return Frame{}, err
	}
	a.decodable = a.decodable || isKey || recovers && a.ForDecoder
	if !a.decodable {
		return Frame{}, nil
	}
	var data []byte
	for _, unit := range append(a.unsent, rest...) {
		data = append(append(data, startCode...), unit...)
	}
	a.unsent = nil
	coded := encoderctl.Frame{Data: a.sets.Complete(data), Keyframe: isKey}
	return Frame{At: at, MimeType: a.mimeType, Coded: coded}, nil
}

// isRecoveryPoint looks through the messages of an SEI unit. Each has a type and a size, which a byte holds for
// all that come before a recovery point.
func (a *AnnexB) isRecoveryPoint(unit []byte) bool {
	const recoveryPoint = 6
	if a.typeOf(unit[0]) != a.sei {
		return false
	}
	unit = h264.EmulationPreventionRemove(unit)
	for at := a.headerSize; at+1 < len(unit); at += 2 + int(unit[at+1]) {
		if unit[at] == recoveryPoint {
			return true
		}
	}
	return false
}

func (a *AnnexB) checkPlayable(at time.Duration, isKey, recovers bool) error {
	// A camera's time may step back once. With B-frames it does so every few frames.
	const tooMany, within = 3, time.Second
	if (at - a.steppedAt).Abs() > within {
		a.reordered = 0
	}
	if at < a.last {
		a.reordered, a.steppedAt = a.reordered+1, at
	}
	a.last = at
	if isKey {
		a.recoveryPoints = -1
	} else if recovers && a.recoveryPoints >= 0 {
		a.recoveryPoints++
	}
	switch {
	case a.reordered >= tooMany:
		return cannotCopy("has B-frames, which WebRTC receivers cannot play: turn them off in its encoder " +
			"(the Baseline profile, or -bf 0 in ffmpeg), or")
	case a.recoveryPoints >= tooMany:
		return cannotCopy("has no IDR frames, which WebRTC receivers need: turn off intra refresh in its encoder, or")
	}
	return nil
}

// ErrCannotCopy marks a video that must be decoded and encoded again.
var ErrCannotCopy = errors.New("leave out --codec copy")

func cannotCopy(reason string) error { return fmt.Errorf("it %s %w", reason, ErrCannotCopy) }
