//go:build !cgo

package h264

import (
	"errors"

	"github.com/pion/mediadevices/pkg/io/video"
	"github.com/pion/mediadevices/pkg/prop"

	"github.com/brisk-rtc/brisk/congestion"
)

func start(video.Reader, prop.Video, congestion.Rate) (session, error) {
	return nil, errors.New("this program was built without cgo, which OpenH264 needs: build it with CGO_ENABLED=1")
}
