//go:build interop

package interop

import (
	"testing"

	"github.com/pion/rtp/codecs"
	"github.com/pion/webrtc/v4"
	"github.com/pion/webrtc/v4/pkg/media/samplebuilder"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/internal/app/peer"
	"github.com/brisk-rtc/brisk/whip"
)

func TestAStockPionReceiverReassemblesFrames(t *testing.T) {
	t.Parallel()
	s := newSender(t)
	v := &viewer{sender: s}
	var settings webrtc.SettingEngine
	peer.KeepToLoopback(&settings)
	// With no engine and no registry, Pion takes its default codecs and interceptors.
	pc, err := webrtc.NewAPI(webrtc.WithSettingEngine(settings)).NewPeerConnection(webrtc.Configuration{})
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, pc.Close()) })
	pc.OnTrack(func(track *webrtc.TrackRemote, _ *webrtc.RTPReceiver) { reassemble(track, v) })
	answer, err := whip.Answer(t.Context(), pc, s.offer())
	require.NoError(t, err)
	require.NoError(t, s.accept(answer))

	v.plays(t)
	v.playsThroughLoss(t)
	v.requireIntactFrames(t)
	require.False(t, s.conn.Stats().Fallback)
}

// reassemble counts only frames that a decoder could use: after a frame is lost, none until a key frame.
func reassemble(track *webrtc.TrackRemote, v *viewer) {
	// waitForPackets is seconds of this video, and so time for many resends.
	const waitForPackets = 500
	builder := samplebuilder.New(waitForPackets, &codecs.VP8Packet{}, track.Codec().ClockRate)
	usable, broken := 0, true
	for {
		packet, _, err := track.ReadRTP()
		if err != nil {
			return
		}
		builder.Push(packet)
		for frame := builder.Pop(); frame != nil; frame = builder.Pop() {
			keyframe := frame.Data[0]&1 == 0
			if broken = !keyframe && (broken || frame.PrevDroppedPackets > 0); !broken {
				usable++
			}
			v.add(report{
				Decoded: usable, Width: firstWidth,
				Frames: []receivedFrame{{Timestamp: frame.PacketTimestamp, Checksum: checksum(frame.Data)}},
			})
		}
	}
}
