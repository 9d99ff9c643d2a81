// Package capture takes live pictures from cameras and screens, through the drivers of pion/mediadevices.
package capture

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/pion/mediadevices/pkg/driver"
	"github.com/pion/mediadevices/pkg/frame"
	"github.com/pion/mediadevices/pkg/io/video"
	"github.com/pion/mediadevices/pkg/prop"

	"github.com/brisk-rtc/brisk/encoderctl"
	"github.com/brisk-rtc/brisk/internal/app/media"
	"github.com/brisk-rtc/brisk/internal/video/yuv"
)

// Mode is what to ask a device for. A camera runs in its nearest mode. The zero value is 720p30.
type Mode struct {
	Pixels int
	FPS    float64
}

// Device is a camera or a screen.
type Device struct {
	// Input is the name to open it by, such as camera:0.
	Input string
	// Label is the system's name for it.
	Label  string
	driver driver.Driver
}

// Devices lists the cameras, the system's default first, and then the screens.
func Devices() []Device {
	var devices []Device
	for _, kind := range []driver.DeviceType{driver.Camera, driver.Screen} {
		drivers := driver.GetManager().Query(driver.FilterDeviceType(kind))
		slices.SortFunc(drivers, func(a, b driver.Driver) int {
			return cmp.Or(cmp.Compare(b.Info().Priority, a.Info().Priority),
				cmp.Compare(a.Info().Label, b.Info().Label))
		})
		for i, d := range drivers {
			devices = append(devices, Device{fmt.Sprintf("%s:%d", kind, i), cmp.Or(d.Info().Name, d.Info().Label), d})
		}
	}
	return devices
}

// IsDevice says whether an input is camera or screen, with or without a colon and a number.
func IsDevice(input string) bool { return IsScreen(input) || kindOf(input) == driver.Camera }

// IsScreen says whether an input names a screen.
func IsScreen(input string) bool { return kindOf(input) == driver.Screen }

func kindOf(input string) driver.DeviceType {
	kind, _, _ := strings.Cut(input, ":")
	return driver.DeviceType(kind)
}

// Read passes on the pictures of the device that an input names, until it or to fails. Without a number, that is the
// first of its kind.
func Read(input string, wanted Mode, to media.Output) error {
	devices := Devices()
	at := slices.IndexFunc(devices, func(d Device) bool { return d.Input == input || d.Input == input+":0" })
	switch {
	case at < 0 && input == string(driver.Screen):
		return errors.New("found no screen: on Linux, DISPLAY must name an X11 display, " +
			"and the sender must be built by make or with -tags x11")
	case at < 0:
		return fmt.Errorf("found no %s: --list-devices shows what there is", input)
	}
	device := devices[at]
	if err := device.driver.Open(); err != nil {
		return fmt.Errorf("cannot open %s: %w", device.Label, err)
	}
	defer device.driver.Close() //nolint:errcheck // It was only read.
	reader, format, err := record(device.driver, Mode{cmp.Or(wanted.Pixels, 1280*720), cmp.Or(wanted.FPS, 30)})
	if err != nil {
		return fmt.Errorf("cannot start %s: %w", device.Label, err)
	}
	for start := time.Now(); ; {
		picture, release, err := reader.Read()
		if err != nil {
			return fmt.Errorf("it stopped: %w", err)
		}
		if format == frame.FormatMJPEG {
			picture = encoderctl.FullRange(picture)
		}
		at, size := time.Since(start), picture.Bounds().Size()
		own := yuv.Copy(media.Spare(size.X, size.Y), picture)
		release()
		if err := to.Video(media.Frame{At: at, Picture: own}); err != nil {
			return err
		}
	}
}

func record(d driver.Driver, wanted Mode) (video.Reader, frame.Format, error) {
	recorder, ok := d.(driver.VideoRecorder)
	modes := d.Properties()
	if !ok || len(modes) == 0 {
		return nil, "", errors.New("it offers no video in a known format")
	}
	mode := slices.MinFunc(modes, func(a, b prop.Media) int {
		return cmp.Compare(wanted.distance(a.Video), wanted.distance(b.Video))
	})
	mode.FrameRate = cmp.Or(mode.FrameRate, float32(wanted.FPS))
	reader, err := recorder.VideoRecord(mode)
	return reader, mode.FrameFormat, err
}

// distance is how far a mode is from the wanted one. Half the frame rate counts as a sixteenth of the pixels,
// since many cameras offer their large raw modes only at 5 or 10 fps.
func (wanted Mode) distance(mode prop.Video) float64 {
	const fpsWeight, decodingCost = 4, 0.1
	distance := math.Abs(math.Log2(float64(mode.Width*mode.Height)/float64(wanted.Pixels))) +
		fpsWeight*math.Abs(math.Log2(cmp.Or(float64(mode.FrameRate), wanted.FPS)/wanted.FPS))
	if mode.FrameFormat == frame.FormatMJPEG {
		distance += decodingCost
	}
	return distance
}
