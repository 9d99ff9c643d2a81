//go:build interop

package interop

import (
	"image"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pion/rtp"
	"github.com/pion/webrtc/v4"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk"
	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/encoderctl"
	"github.com/brisk-rtc/brisk/encoderctl/vpx"
	"github.com/brisk-rtc/brisk/internal/core/codec"
	"github.com/brisk-rtc/brisk/internal/testutil/rtctest"
)

// The sources answer no request of Chromium's once it plays, so a freeze at a change of source would last for good.
func TestChromiumPlaysAcrossASwitchBetweenSourcesWithOtherPictureIDs(t *testing.T) {
	t.Parallel()
	for name, newEncoder := range map[string]func() encoderctl.Encoder{"VP8": vpx.VP8, "VP9": vpx.VP9} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			conn, err := brisk.NewPeerConnection(webrtc.Configuration{}, brisk.WithSettings(rtctest.Loopback))
			require.NoError(t, err)
			t.Cleanup(func() { assert.NoError(t, conn.Close()) })
			video, err := conn.AddSwitch("video/"+name, 2)
			require.NoError(t, err)
			rtctest.Offer(t, conn.PeerConnection, nil)

			var live, id atomic.Int64
			var playing atomic.Bool
			widths := []int{320, 160}
			for source, width := range widths {
				encoder := newEncoder()
				t.Cleanup(func() { assert.NoError(t, encoder.Close()) })
				packetizer, err := codec.New("video/"+name, rtp.Header{SSRC: uint32(source)})
				require.NoError(t, err)
				picture := image.NewYCbCr(image.Rect(0, 0, width, 90), image.YCbCrSubsampleRatio420)
				rtctest.Every(t, frameInterval, func(now time.Time) {
					if live.Load() != int64(source) {
						return
					}
					frame, err := encoder.Encode(encoderctl.Request{
						Picture: picture, CapturedAt: now, Width: width, Height: 90, Interval: frameInterval,
						Bitrate: 100 * congestion.Kbps, Keyframe: !playing.Load() || video.Source() != source,
					})
					assert.NoError(t, err)
					id := int(id.Add(1))
					assert.NoError(t, packetizer.Write(frame.Data, now, func(packet *rtp.Packet) error {
						return video.WriteRTP(source, &rtp.Packet{
							Header: packet.Header, Payload: numbered(name, packet.Payload, id),
						})
					}))
				})
			}

			v := inChromium(t, &sender{conn: conn}, "")
			v.playsAt(t, widths[0])
			playing.Store(true)
			for _, source := range []int{1, 0} {
				id.Add(-20) // The new source's numbers are ones that Chromium has just seen.
				live.Store(int64(source))
				v.playsAt(t, widths[source])
			}
		})
	}
}

// numbered gives a payload of Brisk's another picture ID, and a TL0PICIDX as in a stream with one temporal layer.
func numbered(name string, payload []byte, id int) []byte {
	high, low := 0x80|byte(id>>8), byte(id)
	if name == "VP8" {
		return slices.Concat([]byte{payload[0], 0xe0, high, low, low, 0}, payload[4:])
	}
	return slices.Concat([]byte{payload[0] | 0x20, high, low, 0, low}, payload[3:])
}
