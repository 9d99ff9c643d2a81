package vpx

import (
	"github.com/brisk-rtc/brisk/encoderctl"
	"github.com/brisk-rtc/brisk/internal/libvpx"
	"github.com/brisk-rtc/brisk/internal/yuv"
)

const (
	// aimShare is the most of MaxSize that a frame aims for, which leaves room for the size model's
	// error. Key frames and scene cuts aim that high, since all that follows is built on them.
	aimShare = 0.75
	// maxAttempts bounds the time that a frame can take. The last is at the coarsest level.
	maxAttempts = 4
	// Only a frame that cannot be taken back can update the entropy tables. One is risked after
	// settleAfter frames, if it is predicted to take no more than settleShare of MaxSize.
	settleAfter = 8
	settleShare = 0.4
)

// budgetControl meets a budget for each frame by itself. It predicts the frame's size at each
// level from a survey, and encodes it again in the rare case that it turns out over MaxSize.
type budgetControl struct {
	survey     survey
	inter, key sizeModel
	refresh    []byte
	frames     int
	unsettled  int // frames since the entropy tables were updated
	// calm is false while most of each picture is new, so that noise is not one long scene cut.
	calm bool
}

func newBudgetControl(width, height int) *budgetControl {
	b := &budgetControl{survey: newSurvey(width, height), inter: sizeModel{interPrices(), 1}, key: sizeModel{keyPrices(), 1}}
	b.refresh = make([]byte, b.survey.blocks)
	return b
}

// encode takes a request whose picture is already scaled.
func (b *budgetControl) encode(lib *libvpx.Encoder, req encoderctl.Request) (encoderctl.Frame, error) {
	model, err := b.inspect(lib, req)
	if err != nil {
		return encoderctl.Frame{}, err
	}
	limit := float64(req.MaxSize)
	aim := min(float64(req.Bitrate.Over(req.Interval)), aimShare*limit)
	newScene := req.Keyframe || b.survey.sceneCut() && b.calm
	if newScene {
		aim, b.inter.correction = aimShare*limit, 1
	}
	b.calm = !b.survey.sceneCut() || req.Keyframe
	level, coarsest := model.choose(&b.survey, aim), len(levels)-1
	predicted := model.predict(&b.survey, level)
	settle := req.Keyframe || b.unsettled >= settleAfter && !newScene && predicted <= settleShare*limit
	if b.unsettled++; settle {
		b.unsettled = 0
	}
	b.frames++
	markRefresh(b.refresh, libvpx.Macroblocks(req.Width), b.frames)

	for attempt := 1; ; attempt++ {
		data, keyframe, err := lib.Encode(req.Picture, b.params(req, levels[level], settle))
		if err != nil {
			return encoderctl.Frame{}, err
		}
		trace(b, level, req.Keyframe, len(data), attempt)
		size := float64(len(data))
		ratio := size / model.predict(&b.survey, level)
		if size <= limit || level == coarsest || settle && !keyframe {
			model.learn(ratio)
			return encoderctl.Frame{Data: data, Keyframe: keyframe}, nil
		}
		if keyframe {
			req.Keyframe = true // the next one replaces it
		} else if err := lib.Undo(); err != nil {
			return encoderctl.Frame{}, err
		}
		level = max(model.choose(&b.survey, aim/ratio), level+1)
		if attempt+1 == maxAttempts {
			level = coarsest
		}
	}
}

// inspect surveys the picture, and returns the model for its kind of frame.
func (b *budgetControl) inspect(lib *libvpx.Encoder, req encoderctl.Request) (*sizeModel, error) {
	if req.Keyframe {
		b.survey.take(yuv.Luma(req.Picture), yuv.Plane{})
		return &b.key, nil
	}
	reference, err := lib.Reference()
	if err != nil {
		return nil, err
	}
	b.survey.take(yuv.Luma(req.Picture), yuv.Luma(reference))
	return &b.inter, nil
}

func (b *budgetControl) params(req encoderctl.Request, l level, settle bool) libvpx.Params {
	params := libvpx.Params{
		Bitrate: req.Bitrate, Interval: req.Interval, Keyframe: req.Keyframe, Tentative: !settle,
		MinQuantizer: l.quantizer, MaxQuantizer: l.quantizer,
	}
	if !req.Keyframe && l.refresh < l.quantizer {
		params.Refresh, params.RefreshDelta = b.refresh, l.refreshDelta()
	}
	return params
}

var trace = func(*budgetControl, int, bool, int, int) {}
