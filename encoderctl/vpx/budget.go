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
	tentative  int // frames since the entropy tables were updated
	// calm is false while most of each picture is new, so that noise is not one long scene cut.
	calm bool
}

func newBudgetControl(width, height int) *budgetControl {
	b := &budgetControl{survey: newSurvey(width, height), inter: sizeModel{interPrices, 1}, key: sizeModel{keyPrices, 1}}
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
	b.calm = req.Keyframe || !b.survey.sceneCut()
	level, coarsest := model.choose(&b.survey, aim), len(levels)-1
	final := req.Keyframe || b.tentative >= settleAfter && !newScene && model.predict(&b.survey, level) <= settleShare*limit
	if b.tentative++; final {
		b.tentative = 0
	}
	b.frames++
	markRefresh(b.refresh, libvpx.Macroblocks(req.Width), b.frames)

	for attempt := 1; ; attempt++ {
		data, keyframe, err := lib.Encode(req.Picture, b.params(req, levels[level], final))
		if err != nil {
			return encoderctl.Frame{}, err
		}
		ratio := float64(len(data)) / model.predict(&b.survey, level)
		switch {
		case len(data) <= int(req.MaxSize) || level == coarsest || keyframe && levels[level].quantizer == libvpx.MaxQuantizer:
			model.learn(ratio)
			return encoderctl.Frame{Data: data, Keyframe: keyframe}, nil
		case !req.Keyframe && (final || keyframe):
			req.Keyframe = true // nothing else can replace it
			return b.encode(lib, req)
		case !req.Keyframe:
			if err := lib.Undo(); err != nil {
				return encoderctl.Frame{}, err
			}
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

func (b *budgetControl) params(req encoderctl.Request, l level, final bool) libvpx.Params {
	params := libvpx.Params{
		Interval: req.Interval, Keyframe: req.Keyframe, Tentative: !final,
		MinQuantizer: l.quantizer, MaxQuantizer: l.quantizer,
	}
	if !req.Keyframe && l.refresh < l.quantizer {
		params.Refresh, params.RefreshDelta = b.refresh, l.refreshDelta()
	}
	return params
}
