package openh264

/*
#cgo pkg-config: openh264
#include <stdint.h>
#include <stdlib.h>
#include <wels/codec_api.h>

// Go cannot call through function pointers, and may not store its own pointers in C structures.

typedef struct {
	ISVCEncoder *codec;
	SEncParamExt params;
	SFrameBSInfo frame;
	long long time;
} encoder;

static int create_encoder(encoder *e) {
	int quiet = 0, err = WelsCreateSVCEncoder(&e->codec);
	if (!err) err = (*e->codec)->SetOption(e->codec, ENCODER_OPTION_TRACE_LEVEL, &quiet);
	return err ? err : (*e->codec)->GetDefaultParams(e->codec, &e->params);
}

static int start_encoder(encoder *e) { return (*e->codec)->InitializeExt(e->codec, &e->params); }

static int update_encoder(encoder *e) {
	unsigned every_frame = 0; // Among the parameters, zero can stand for the default.
	int err = (*e->codec)->SetOption(e->codec, ENCODER_OPTION_SVC_ENCODE_PARAM_EXT, &e->params);
	return err ? err : (*e->codec)->SetOption(e->codec, ENCODER_LTR_MARKING_PERIOD, &every_frame);
}

static int confirm(encoder *e, unsigned idr, int frame_num) {
	SLTRMarkingFeedback feedback = {LTR_MARKING_SUCCESS, idr, frame_num};
	return (*e->codec)->SetOption(e->codec, ENCODER_LTR_MARKING_FEEDBACK, &feedback);
}

static int recover_from(encoder *e, unsigned idr, int frame_num) {
	SLTRRecoverRequest request = {LTR_RECOVERY_REQUEST, idr, frame_num, -1};
	return (*e->codec)->SetOption(e->codec, ENCODER_LTR_RECOVERY_REQUEST, &request);
}

static int encode(encoder *e, uint8_t *y, uint8_t *u, uint8_t *v, int y_stride, int c_stride, bool keyframe) {
	SSourcePicture picture = {videoFormatI420, {y_stride, c_stride, c_stride}, {y, u, v},
		e->params.iPicWidth, e->params.iPicHeight, e->time += 1000 / e->params.fMaxFrameRate};
	int err = keyframe ? (*e->codec)->ForceIntraFrame(e->codec, true) : 0;
	return err ? err : (*e->codec)->EncodeFrame(e->codec, &picture, &e->frame);
}

static void free_encoder(encoder *e) {
	if (e && e->codec) WelsDestroySVCEncoder(e->codec);
	free(e);
}
*/
import "C"

import (
	"errors"
	"fmt"
	"image"
	"unsafe"

	"github.com/brisk-rtc/brisk/internal/video/yuv"
)

// nominalFrameRate is told to OpenH264, which with its rate control off uses it only to raise the level.
const nominalFrameRate = 1

// Encoder compresses pictures of one size in the Constrained Baseline profile. It must be closed.
//
// OpenH264 cannot take a frame back, but it can recover from a lost one. So it is made to keep each frame as a
// long-term reference until the next is known to stand, and is told that a frame was lost in order to undo it.
// The slice headers are rewritten, so that a decoder sees neither the gaps nor the long-term references.
type Encoder struct {
	c        *C.encoder
	data     []byte
	rewriter rewriter
	// last is the frame just encoded, and previous the one that it is predicted from.
	last, previous position
	// undone is set if the next frame replaces one that was taken back.
	undone bool
}

// position is a frame's place in the stream.
type position struct {
	// index counts the frames since the key frame, without those that were taken back.
	index int
	// idrPicID and frameNum are as OpenH264 wrote them.
	idrPicID, frameNum uint32
}

// firstMarked is the index of the first frame that OpenH264 marks as a long-term reference. That frame marks itself,
// and frees the one that it is predicted from. Each later frame marks the one before it.
const firstMarked = 2

// NewEncoder returns an encoder with no rate control, which drops no frames.
func NewEncoder(config Config) (*Encoder, error) {
	e := &Encoder{c: (*C.encoder)(C.calloc(1, C.sizeof_encoder))}
	code := C.create_encoder(e.c)
	if code == 0 {
		configure(&e.c.params, config)
		code = C.start_encoder(e.c)
	}
	if code != 0 {
		e.Close()
		return nil, fmt.Errorf("OpenH264 cannot start a %dx%d encoder: error %d", config.Width, config.Height, code)
	}
	return e, nil
}

func configure(params *C.SEncParamExt, config Config) {
	if config.Screen {
		params.iUsageType = C.SCREEN_CONTENT_REAL_TIME
	}
	params.iNumRefFrame = 1
	if !config.Screen { // With the tools for screen content, OpenH264 chooses long-term references by itself.
		const longTerm = 2 // It takes no other number.
		params.bEnableLongTermReference, params.iLTRRefNum, params.iNumRefFrame = true, longTerm, longTerm+1
	}
	params.iPicWidth, params.iPicHeight = C.int(config.Width), C.int(config.Height)
	params.iRCMode, params.bEnableFrameSkip, params.fMaxFrameRate = C.RC_OFF_MODE, false, nominalFrameRate
	params.uiIntraPeriod, params.eSpsPpsIdStrategy = 0, C.CONSTANT_ID
	params.iMultipleThreadIdc = 1
	params.iComplexityMode = C.HIGH_COMPLEXITY
	// At its default strength, the deblocking filter blurs more than it mends.
	params.iLoopFilterAlphaC0Offset, params.iLoopFilterBetaOffset = -2, -2
	// Each of these would overrule the caller's choice of quantizer or of frame type.
	params.bEnableAdaptiveQuant, params.bEnableBackgroundDetection = false, false
	params.bEnableSceneChangeDetect = false

	layer := &params.sSpatialLayers[0]
	layer.iVideoWidth, layer.iVideoHeight, layer.fFrameRate = params.iPicWidth, params.iPicHeight, nominalFrameRate
	layer.uiProfileIdc, layer.uiLevelIdc = C.PRO_BASELINE, C.ELevelIdc(config.Level)
	const unspecifiedFormat = 5
	layer.bVideoSignalTypePresent, layer.uiVideoFormat, layer.bColorDescriptionPresent = true, unspecifiedFormat, true
	layer.uiColorPrimaries, layer.uiTransferCharacteristics = yuv.ColorPrimaries, yuv.TransferCharacteristics
	layer.uiColorMatrix = yuv.MatrixCoefficients
}

// Encode compresses a picture of the encoder's size to an Annex B access unit, which is valid until the next call.
func (e *Encoder) Encode(pic *image.YCbCr, qp int, keyframe bool) (data []byte, isKeyframe bool, err error) {
	params, frame := &e.c.params, &e.c.frame
	if !yuv.Valid(pic) || pic.Rect.Size() != image.Pt(int(params.iPicWidth), int(params.iPicHeight)) {
		return nil, false, errors.New("the picture is not 4:2:0 at the encoder's size")
	}
	params.sSpatialLayers[0].iDLayerQp = C.int(qp)
	code := C.update_encoder(e.c)
	if code == 0 && !keyframe {
		code = e.chooseReference()
	}
	if code == 0 {
		code = C.encode(e.c, first(pic.Y), first(pic.Cb), first(pic.Cr), C.int(pic.YStride), C.int(pic.CStride),
			C.bool(keyframe))
	}
	if code != 0 {
		return nil, false, fmt.Errorf("OpenH264 cannot encode the picture: error %d", code)
	}
	isKeyframe = frame.eFrameType == C.videoFrameTypeIDR
	if err := e.collect(isKeyframe); err != nil {
		return nil, false, fmt.Errorf("OpenH264 made a frame that cannot be sent: %w", err)
	}
	return e.data, isKeyframe, nil
}

// chooseReference has the next frame predicted from the last that stands, and keeps that as a long-term reference.
func (e *Encoder) chooseReference() C.int {
	idr, frameNum := C.uint(e.last.idrPicID), C.int(e.last.frameNum)
	switch {
	case e.undone:
		return C.recover_from(e.c, idr, frameNum)
	case e.last.index >= firstMarked && bool(e.c.params.bEnableLongTermReference):
		// OpenH264 reads this after the frame that does the marking, and then frees the older long-term reference.
		return C.confirm(e.c, idr, frameNum)
	}
	return 0
}

// collect gathers the NAL units of the frame just encoded.
func (e *Encoder) collect(keyframe bool) (err error) {
	e.previous, e.last.index, e.data = e.last, e.last.index+1, e.data[:0]
	if keyframe {
		e.last.index, e.undone = 0, false
	}
	frame := &e.c.frame
	for _, layer := range frame.sLayerInfo[:frame.iLayerNum] {
		start := unsafe.Pointer(layer.pBsBuf)
		for _, length := range unsafe.Slice(layer.pNalLengthInByte, layer.iNalCount) {
			if e.data, err = e.rewriter.append(e.data, unsafe.Slice((*byte)(start), length), e.last.index); err != nil {
				return err
			}
			start = unsafe.Add(start, length)
		}
	}
	header := e.rewriter.original
	if e.undone && !header.fromLongTerm {
		return errors.New("it is predicted from the wrong frame")
	}
	e.last.idrPicID, e.last.frameNum, e.undone = header.idrPicID, header.frameNum, false
	return nil
}

// CanUndo reports whether the next frame can be taken back, if it is not a key frame. That is never so with the tools
// for screen content, nor for the second frame after a key frame.
func (e *Encoder) CanUndo() bool { return e.canUndo(e.last.index + 1) }

func (e *Encoder) canUndo(index int) bool {
	return bool(e.c.params.bEnableLongTermReference) && index > 0 && index != firstMarked
}

// Undo takes back the inter frame just encoded, which must then not be sent.
func (e *Encoder) Undo() error {
	if e.undone || !e.canUndo(e.last.index) {
		return errors.New("the last frame cannot be taken back")
	}
	e.last, e.undone = e.previous, true
	return nil
}

// Close frees the encoder. It may be called twice.
func (e *Encoder) Close() {
	C.free_encoder(e.c)
	*e = Encoder{}
}

func first(b []byte) *C.uint8_t { return (*C.uint8_t)(unsafe.SliceData(b)) }
