package brisk

import (
	"crypto/rand"
	"errors"
	"fmt"
	"image"
	mathrand "math/rand/v2"
	"time"

	"github.com/pion/rtp"
	"github.com/pion/webrtc/v4"

	"github.com/brisk-rtc/brisk/encoderctl"
	"github.com/brisk-rtc/brisk/internal/packetize"
	"github.com/brisk-rtc/brisk/vidaptive"
)

// Video is a track whose encoder Brisk runs. It is safe for concurrent use.
type Video struct {
	stream *Stream
	sender *webrtc.RTPSender
	loop   *encoderctl.Loop
}

// AddVideo adds a send-only video track, to be negotiated like any other. The video owns
// the encoder from now on, and closes it when the video or the connection is closed.
func (c *Connection) AddVideo(encoder encoderctl.Encoder) (*Video, error) {
	if encoder == nil {
		return nil, errors.New("brisk: AddVideo needs an encoder, such as vpx.VP8()")
	}
	video, err := c.addVideo(encoder)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("brisk: %w", err), encoder.Close())
	}
	return video, nil
}

func (c *Connection) addVideo(encoder encoderctl.Encoder) (*Video, error) {
	// The first number is in the lower half, because SRTP receivers lose count of a wrap that comes before their first packet.
	packetizer, err := packetize.New(encoder.MimeType(), rtp.Header{SequenceNumber: mathrand.N[uint16](1 << 15), Timestamp: mathrand.Uint32()})
	if err != nil {
		return nil, err
	}
	track, err := webrtc.NewTrackLocalStaticRTP(webrtc.RTPCodecCapability{MimeType: encoder.MimeType()}, rand.Text(), "brisk")
	if err != nil {
		return nil, err
	}
	transceiver, err := c.AddTransceiverFromTrack(track, webrtc.RTPTransceiverInit{Direction: webrtc.RTPTransceiverDirectionSendonly})
	if err != nil {
		return nil, err
	}

	v := &Video{stream: c.Stream(transceiver.Sender()), sender: transceiver.Sender()}
	v.loop = encoderctl.NewLoop(encoder, trackTransport{v.stream, packetizer, track}, c.shell.Done())
	return v, nil
}

// WriteFrame offers a camera frame. It copies the picture and returns at once; whether and how
// the frame is encoded follows the network. An *image.YCbCr in 4:2:0 needs no conversion.
func (v *Video) WriteFrame(picture image.Image, capturedAt time.Time) error {
	if err := v.loop.Write(picture, capturedAt); err != nil {
		return fmt.Errorf("brisk: %w", err)
	}
	return nil
}

// Stats returns the video's statistics.
func (v *Video) Stats() StreamStats { return v.stream.Stats() }

// Close stops the encoder and removes the track. It may be called twice.
func (v *Video) Close() error {
	err := v.loop.Close()
	// The only failures are a closed connection and a track that is already gone.
	_ = v.stream.connection.RemoveTrack(v.sender)
	return err
}

// trackTransport joins an encoder loop to a track.
type trackTransport struct {
	stream     *Stream
	packetizer *packetize.Packetizer
	track      *webrtc.TrackLocalStaticRTP
}

func (t trackTransport) Plan(frame vidaptive.Frame) vidaptive.Plan {
	return t.stream.NextFrame(frame.Width, frame.Height, frame.CapturedAt)
}

func (t trackTransport) Send(frame encoderctl.Frame, capturedAt time.Time) error {
	return t.packetizer.Write(frame.Data, capturedAt, t.track.WriteRTP)
}
