package brisk

import (
	"log/slog"
	"strings"

	"github.com/pion/webrtc/v4"

	"github.com/brisk-rtc/brisk/encoderctl"
	"github.com/brisk-rtc/brisk/internal/core/codec"
	"github.com/brisk-rtc/brisk/internal/core/filter"
	"github.com/brisk-rtc/brisk/vidaptive"
)

// offerHighestLevel has a sender of H.264 offer level 5.2 in place of 3.1, since the source's size is not yet known
// and an answer may only lower the level (RFC 6184, section 8.2.2).
func (c *Connection) offerHighestLevel(sender *webrtc.RTPSender, mimeType string) error {
	if !strings.EqualFold(mimeType, webrtc.MimeTypeH264) || c.SignalingState() == webrtc.SignalingStateHaveRemoteOffer {
		return nil
	}
	codecs := sender.GetParameters().Codecs
	for i := range codecs {
		if codecs[i].SDPFmtpLine == codec.H264Format {
			codecs[i].SDPFmtpLine = strings.Replace(codec.H264Format, "42e01f", "42e034", 1)
		}
	}
	for _, transceiver := range c.GetTransceivers() {
		if transceiver.Sender() == sender {
			return transceiver.SetCodecPreferences(codecs)
		}
	}
	return nil
}

// sizeLimit scales a source down to what its receivers take. It belongs to the encoder's goroutine.
type sizeLimit struct {
	// encoder is nil if nothing limits the size, or the application has fixed it.
	encoder encoderctl.Constrained
	logger  *slog.Logger
	cadence filter.Cadence
	last    vidaptive.Size
}

func newSizeLimit(encoder encoderctl.Encoder, planner vidaptive.Config, logger *slog.Logger) sizeLimit {
	constrained, _ := encoder.(encoderctl.Constrained)
	if planner.KeepResolution {
		constrained = nil
	}
	return sizeLimit{encoder: constrained, logger: logger}
}

// apply returns a frame's size, scaled down to fit the a=fmtp line of each receiver.
func (l *sizeLimit) apply(frame vidaptive.Frame, formats ...string) (size vidaptive.Size) {
	if l.encoder == nil {
		return frame.Size
	}
	l.cadence.Tick(frame.CapturedAt)
	size.Width, size.Height = l.encoder.Constrain(formats, frame.Width, frame.Height, l.cadence.Interval())
	if size != frame.Size && size != l.last {
		l.logger.Warn("brisk: the video is scaled down to the level in the receiver's SDP",
			"width", size.Width, "height", size.Height, "formats", formats)
	}
	l.last = size
	return size
}
