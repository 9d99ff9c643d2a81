//go:build cgo

package h264

import (
	"errors"

	"github.com/pion/mediadevices/pkg/codec/openh264"
	"github.com/pion/mediadevices/pkg/io/video"
	"github.com/pion/mediadevices/pkg/prop"

	"github.com/brisk-rtc/brisk/congestion"
)

func start(pictures video.Reader, format prop.Video, bitrate congestion.Rate) (session, error) {
	params, err := openh264.NewParams()
	if err != nil {
		return nil, err
	}
	params.BitRate = int(bitrate)
	params.IntraPeriod = 0 // key frames only on request
	params.SliceMode, params.MultipleThreadIdc = openh264.SMSingleSlice, 1
	built, err := params.BuildVideoEncoder(pictures, prop.Media{Video: format})
	if err != nil {
		return nil, err
	}
	steerable, ok := built.(session)
	if !ok {
		return nil, errors.Join(errors.New("this version of mediadevices cannot steer OpenH264"), built.Close())
	}
	return steerable, nil
}
