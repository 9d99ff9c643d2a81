package media

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"

	"github.com/brisk-rtc/brisk/encoderctl"
	"github.com/brisk-rtc/brisk/internal/core/codec"
)

var startCode = []byte{0, 0, 0, 1}

// nalTypes is how a codec numbers its NAL units.
type nalTypes struct {
	headerSize, shift int
	// Slices have the types below firstOther. The parameter sets have those from firstSet up to delimiter.
	mask, firstOther, firstSet, delimiter, sei byte
}

// These are from table 7-1 of each standard.
var nalTypesOf = map[string]nalTypes{
	"video/H264": {headerSize: 1, mask: 0x1F, firstOther: 6, sei: 6, firstSet: 7, delimiter: 9},
	"video/H265": {headerSize: 2, shift: 1, mask: 0x3F, firstOther: 32, firstSet: 32, delimiter: 35, sei: 39},
}

func (n nalTypes) typeOf(unit []byte) byte { return unit[0] >> n.shift & n.mask }

// AnnexB makes frames of the NAL units of one H.264 or H.265 video. Each key frame gets the parameter sets.
type AnnexB struct {
	// ForDecoder lets the video start at a recovery point, as with intra refresh. A WebRTC receiver cannot.
	ForDecoder bool

	nalTypes
	mimeType string
	sets     codec.ParameterSets
	// unsent are the parameter sets that came with no frame, or with one that could not be decoded.
	unsent    [][]byte
	decodable bool
	// recoveryPoints counts those before the first key frame. It is negative from then on.
	recoveryPoints int
	// reordered counts the frames whose time stepped back, each soon after the one at steppedAt.
	reordered       int
	last, steppedAt time.Duration
}

// NewAnnexB takes "video/H264" or "video/H265".
func NewAnnexB(mimeType string) *AnnexB {
	sets := codec.ParameterSets{Format: codec.FormatOf(mimeType)}
	return &AnnexB{nalTypes: nalTypesOf[mimeType], mimeType: mimeType, sets: sets}
}

// AwaitKeyframe says that data was lost, so that the frames up to the next key frame cannot be decoded.
func (a *AnnexB) AwaitKeyframe() { a.decodable = false }

// IsSlice reports whether a NAL unit is part of a picture.
func (a *AnnexB) IsSlice(unit []byte) bool {
	return len(unit) > a.headerSize && a.typeOf(unit) < a.firstOther
}

// startsKeyframe is false for the later slices, which may be all that a loss has left. In both codecs, a slice's first
// bit says whether it starts the picture.
func (a *AnnexB) startsKeyframe(unit []byte) bool {
	return a.IsSlice(unit) && unit[a.headerSize]&0x80 != 0 && a.sets.Format.StartsKeyframe(unit)
}

// Join passes on the frame of an access unit, if that has a picture that can be decoded. It fails for a video that no
// WebRTC receiver could play.
func (a *AnnexB) Join(units [][]byte, at time.Duration, take func(Frame) error) error {
	// A camera repeats its few parameter sets, so the newest are all that matter.
	const maxUnsent = 16
	var rest [][]byte
	for _, unit := range units {
		if len(unit) == 0 {
			continue
		}
		if kind := a.typeOf(unit); kind < a.firstSet || kind > a.delimiter {
			rest = append(rest, unit)
		} else if kind != a.delimiter {
			a.unsent = append(a.unsent[max(len(a.unsent)-maxUnsent, 0):], slices.Clone(unit))
		}
	}
	if !slices.ContainsFunc(rest, a.IsSlice) {
		return nil
	}
	isKey, recovers := slices.ContainsFunc(rest, a.startsKeyframe), slices.ContainsFunc(rest, a.isRecoveryPoint)
	if err := a.checkPlayable(at, isKey, recovers); err != nil && !a.ForDecoder {
		return err
	}
	a.decodable = a.decodable || isKey || recovers && a.ForDecoder
	if !a.decodable {
		return nil
	}
	var data []byte
	for _, unit := range append(a.unsent, rest...) {
		data = append(append(data, startCode...), unit...)
	}
	a.unsent = nil
	coded := encoderctl.Frame{Data: a.sets.Complete(data), Keyframe: isKey}
	return take(Frame{At: at, MimeType: a.mimeType, Coded: coded})
}

// isRecoveryPoint looks through the messages of an SEI unit. Each has a type and a size, which a byte holds for
// all that come before a recovery point.
func (a *AnnexB) isRecoveryPoint(unit []byte) bool {
	const recoveryPoint = 6
	if a.typeOf(unit) != a.sei {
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
