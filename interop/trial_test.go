//go:build interop

package interop

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"image"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"
	"github.com/pion/transport/v5"
	"github.com/pion/webrtc/v4"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk"
	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/encoderctl"
	"github.com/brisk-rtc/brisk/harness/emulate"
	"github.com/brisk-rtc/brisk/harness/link"
	"github.com/brisk-rtc/brisk/internal/app/peer"
	"github.com/brisk-rtc/brisk/internal/testutil/rtctest"
	"github.com/brisk-rtc/brisk/whip"
)

// server is a WHIP endpoint whose video can be read back.
type server struct {
	whip string
	// read is called once the stream is being published. Its callback's calls come one at a time.
	read func(onFrame func([]byte))
}

// trial is Brisk publishing 30 frames a second through an emulated link.
type trial struct {
	link link.Config
	// encoder is given pictures of this width with a strip of noise. Nil means a sizedEncoder.
	encoder encoderctl.Encoder
	width   int
	options []brisk.Option
	// beyond, if set, wraps the network that packets reach once they have crossed the link.
	beyond func(transport.Net) transport.Net
}

// publication is a trial that is running.
type publication struct {
	conn *brisk.Connection
	sent *sentFrames
	read *readFrames
}

// publish sends to a server, and reads the video back, until the test ends.
func (tr trial) publish(t testing.TB, to server) publication {
	network, err := emulate.New(tr.link)
	require.NoError(t, err)
	if tr.beyond != nil {
		network.Net = tr.beyond(network.Net)
	}
	behindLink := brisk.WithSettings(func(settings *webrtc.SettingEngine) {
		peer.KeepToLoopback(settings)
		settings.SetNet(network)
	})
	conn, err := brisk.NewPeerConnection(webrtc.Configuration{}, append(slices.Clone(tr.options), behindLink)...)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, conn.Close()) })
	sent, read := &sentFrames{Encoder: tr.encoder}, &readFrames{}
	if tr.encoder == nil {
		sent.Encoder = &sizedEncoder{}
	}
	video, err := conn.AddVideo(sent)
	require.NoError(t, err)
	watched := peer.Watch(conn.PeerConnection)
	_, err = whip.Client{}.Publish(t.Context(), to.whip, conn.PeerConnection)
	require.NoError(t, err)
	select {
	case <-watched.Connected():
	case <-watched.Done():
		t.Fatal("the connection failed")
	}

	var camera sync.WaitGroup
	t.Cleanup(camera.Wait)
	camera.Go(func() { film(t.Context(), t, video, func() int { return cmp.Or(tr.width, firstWidth) }) })
	to.read(read.add)
	return publication{conn, sent, read}
}

// await waits until the frames sent so far meet a condition, and returns them.
func (p publication) await(t testing.TB, what string, met func([]sentFrame) bool) []sentFrame {
	t.Helper()
	for start := time.Now(); ; time.Sleep(100 * time.Millisecond) {
		frames := p.sent.matched(p.read)
		if met(frames) {
			return frames
		}
		require.Less(t, time.Since(start), patience, "still waiting for %s: %v\n%+v",
			what, count(frames), p.conn.Stats())
	}
}

// awaitUnbroken waits until so many frames in a row have come back decodable.
func (p publication) awaitUnbroken(t testing.TB, length int) {
	t.Helper()
	p.await(t, "an unbroken run of frames", func(frames []sentFrame) bool {
		run := 0
		return slices.ContainsFunc(frames, func(frame sentFrame) bool {
			run++
			if !frame.decodable {
				run = 0
			}
			return run >= length
		})
	})
}

// span returns so many frames, once a later one has come back. They start at the first decodable frame after the
// warm-up, since a reader joins late and waits for a key frame.
func (p publication) span(t testing.TB, warmUp, length int) []sentFrame {
	t.Helper()
	decodableFrom := func(from int) int {
		frames := p.await(t, "a decodable frame", func(frames []sentFrame) bool {
			return len(frames) > from && slices.ContainsFunc(frames[from:], sentFrame.isDecodable)
		})
		return from + slices.IndexFunc(frames[from:], sentFrame.isDecodable)
	}
	first := decodableFrom(warmUp)
	decodableFrom(first + length)
	return p.sent.matched(p.read)[first : first+length]
}

// film writes pictures until ctx ends. A strip of fresh noise makes each frame take several packets.
func film(ctx context.Context, t testing.TB, video *brisk.Video, width func() int) {
	random := rand.NewChaCha8([32]byte{})
	ticker := time.NewTicker(frameInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		width := width()
		picture := image.NewYCbCr(image.Rect(0, 0, width, width*9/16), image.YCbCrSubsampleRatio420)
		_, _ = random.Read(picture.Y[:len(picture.Y)/10])
		if !assert.NoError(t, video.WriteFrame(picture, time.Now())) {
			return
		}
	}
}

// sizedEncoder makes VP8 headers with filler of just the size asked for, so that a fast link costs little CPU.
type sizedEncoder struct{ count uint32 }

func (*sizedEncoder) MimeType() string { return webrtc.MimeTypeVP8 }
func (*sizedEncoder) Close() error     { return nil }

func (e *sizedEncoder) Encode(r encoderctl.Request) (encoderctl.Frame, error) {
	e.count++
	data := rtctest.VP8Frame(r.Bitrate.Over(r.Interval), r.Keyframe, r.Width, r.Height)
	return encoderctl.Frame{Data: binary.BigEndian.AppendUint32(data, e.count), Keyframe: r.Keyframe}, nil
}

// sentFrames notes what an encoder makes.
type sentFrames struct {
	encoderctl.Encoder
	mu     sync.Mutex
	frames []sentFrame
}

type sentFrame struct {
	checksum   uint32
	size       congestion.Bytes
	keyframe   bool
	capturedAt time.Time
	// decodable is set if it came back intact, as did every frame since the last key frame.
	decodable bool
	readAt    time.Time
}

func (f sentFrame) isDecodable() bool { return f.decodable }

func (s *sentFrames) Encode(request encoderctl.Request) (encoderctl.Frame, error) {
	frame, err := s.Encoder.Encode(request)
	s.mu.Lock()
	defer s.mu.Unlock()
	if size := congestion.Bytes(len(frame.Data)); size > 0 {
		s.frames = append(s.frames, sentFrame{
			checksum: pictureChecksum(frame.Data), size: size, keyframe: frame.Keyframe, capturedAt: request.CapturedAt,
		})
	}
	return frame, err
}

// readFrames notes the frames that came back.
type readFrames struct {
	mu        sync.Mutex
	checksums []uint32
	at        []time.Time
}

func (r *readFrames) add(frame []byte) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.checksums, r.at = append(r.checksums, pictureChecksum(frame)), append(r.at, time.Now())
}

// pictureChecksum covers only the slices of H.264, since a server may change its start codes and parameter sets.
func pictureChecksum(frame []byte) uint32 {
	var units h264.AnnexB
	if !bytes.HasPrefix(frame, []byte{0, 0, 0, 1}) || units.Unmarshal(frame) != nil {
		return checksum(frame)
	}
	units = slices.DeleteFunc(units, func(unit []byte) bool { return h264.NALUType(unit[0]&0x1F) > h264.NALUTypeIDR })
	return checksum(bytes.Join(units, nil))
}

// matched returns the frames so far, each with what became of it.
func (s *sentFrames) matched(read *readFrames) []sentFrame {
	s.mu.Lock()
	defer s.mu.Unlock()
	read.mu.Lock()
	defer read.mu.Unlock()
	copies, readAt := map[uint32]int{}, map[uint32]time.Time{}
	for i, sum := range read.checksums {
		copies[sum]++
		readAt[sum] = read.at[i]
	}
	frames, chained := slices.Clone(s.frames), false
	for i, frame := range frames {
		chained = copies[frame.checksum] > 0 && (chained || frame.keyframe)
		copies[frame.checksum]--
		frames[i].decodable, frames[i].readAt = chained, readAt[frame.checksum]
	}
	return frames
}

// tally sums up some frames.
type tally struct {
	encoded, keyframes, decodable int
	bitrate                       congestion.Rate
	frameRate                     float64
	// longestFreeze is the longest time between two decodable frames coming back.
	longestFreeze time.Duration
}

func (c tally) String() string {
	return fmt.Sprintf("%d of %d frames decodable; %d key frames", c.decodable, c.encoded, c.keyframes)
}

func count(frames []sentFrame) (c tally) {
	var shownAt time.Time
	var size congestion.Bytes
	for _, frame := range frames {
		c.encoded++
		size += frame.size
		if frame.keyframe {
			c.keyframes++
		}
		if frame.decodable {
			c.decodable++
			c.longestFreeze = max(c.longestFreeze, frame.readAt.Sub(cmp.Or(shownAt, frame.readAt)))
			shownAt = frame.readAt
		}
		elapsed := frame.capturedAt.Sub(frames[0].capturedAt) + frameInterval
		c.bitrate, c.frameRate = size.Per(elapsed), float64(c.decodable)/elapsed.Seconds()
	}
	return c
}
