package live

import (
	"context"
	"maps"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/brisk-rtc/brisk/harness/internal/results"
	"github.com/brisk-rtc/brisk/harness/internal/scenario"
	"github.com/brisk-rtc/brisk/harness/internal/score"
	"github.com/brisk-rtc/brisk/internal/config"
	"github.com/brisk-rtc/brisk/internal/testutil/browsertest"
	"github.com/brisk-rtc/brisk/internal/video/libvpx"
)

// experiment is a link of 2 Mbps, but for the settings given.
func experiment(t *testing.T, settings scenario.Settings) scenario.Experiment {
	if !libvpx.Available {
		t.Skip("this build has no libvpx")
	}
	all := scenario.Settings{"trace": {"2M"}, "duration": {"1h"}}
	maps.Copy(all, settings)
	experiments, err := scenario.Load(nil, all)
	require.NoError(t, err)
	return experiments[0]
}

// record makes a run that lasts until each flow has done enough, however slow the host is.
func record(t *testing.T, settings scenario.Settings, enough func(*flow) bool, senders ...Sender) []Recording {
	camera := NewCamera(noise{})
	require.NoError(t, camera.Save(t.TempDir()))
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	defer cancel()
	flows, err := run(ctx, experiment(t, settings), camera, senders, true,
		func(ctx context.Context, flows []*flow) time.Duration {
			for _, f := range flows {
				for ctx.Err() == nil && !enough(f) {
					sleepUntil(ctx, time.Now().Add(100*time.Millisecond))
				}
			}
			if ctx.Err() != nil {
				return 0
			}
			return time.Since(flows[0].port.network.origin)
		})
	require.NoError(t, err)
	return flows
}

// soFar returns how many frames the project's own receiver has, and the score of the packets sent.
func soFar(f *flow) (frames int, packets score.Summary) {
	r := f.receiver.(*ingestReceiver)
	r.mu.Lock()
	frames, streams := len(f.frames), maps.Clone(f.streams)
	r.mu.Unlock()
	f.port.network.mu.Lock()
	defer f.port.network.mu.Unlock()
	log := score.Log{Duration: f.port.tap.last(), Packets: f.port.tap.log(streams, 2*f.Link.Delay, nil)}
	return frames, score.New(log).Summary()
}

func hasFrames(f *flow) bool {
	frames, _ := soFar(f)
	return frames >= 20
}

// requireCameOverTheLink checks that each frame became decodable just when the link delivered a packet.
func requireCameOverTheLink(t *testing.T, flow Recording) {
	t.Helper()
	arrivals := map[time.Duration]bool{}
	for _, packet := range flow.Log.Packets {
		arrivals[packet.Fate.Arrival] = true
	}
	require.NotEmpty(t, flow.Log.Frames)
	for _, frame := range flow.Log.Frames {
		require.True(t, arrivals[frame.DecodableAt], "no packet arrived at %v", frame.DecodableAt)
	}
}

func TestTwoFlowsShareALink(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	flows := record(t, scenario.Settings{"start": {"0s", "200ms"}}, hasFrames, Brisk(config.Config{}), PionGCC)
	require.Zero(t, flows[0].Log.Start)
	require.Greater(t, flows[1].Log.Start, 200*time.Millisecond)
	for _, flow := range flows {
		requireCameOverTheLink(t, flow)
		require.Len(t, flow.Frames, len(flow.Log.Frames))
		require.Len(t, flow.Frames[0].Data, int(flow.Log.Frames[0].Size))
		require.NotEmpty(t, flow.Log.Samples)
		require.Positive(t, flow.Health[results.EncoderLoadPct])
		require.GreaterOrEqual(t, score.New(flow.Log).Summary().P50, flow.Log.Link.Delay)
	}
}

// The loss spares the first key frame, since a receiver cannot ask for what comes before its first packet.
func TestPionGCCResendsOverRTX(t *testing.T) {
	t.Parallel()
	recovered := func(f *flow) bool {
		_, packets := soFar(f)
		return packets.Recovery.Recovered > 0 && packets.Sent.Resend > 0
	}
	flow := record(t, scenario.Settings{"loss-change": {"700ms:20%"}}, recovered, PionGCC)[0]
	summary := score.New(flow.Log).Summary()
	require.Positive(t, summary.Sent.Resend)
	require.Positive(t, summary.Recovery.Recovered)
}

func TestChromiumSendsParityToAReceiverThatTakesIt(t *testing.T) {
	t.Parallel()
	browsertest.Need(t)
	sender, err := Chromium("", false)
	require.NoError(t, err)
	// It learns of loss from receiver reports, a second apart, and prefers resends where the round trip is short.
	settings := scenario.Settings{"loss-change": {"700ms:10%"}, "delay": {"50ms"}, "fec": {"on"}}
	flow := record(t, settings, func(f *flow) bool {
		frames, packets := soFar(f)
		return frames >= 60 && packets.Sent.Parity > 0
	}, sender)[0]
	requireCameOverTheLink(t, flow)
	require.Positive(t, score.New(flow.Log).Summary().Sent.Parity)
	require.Positive(t, flow.Health[results.EncoderLoadPct])
}

func TestARunEndsWithItsContext(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	e := experiment(t, scenario.Settings{"start": {"0s", "1m"}})
	ctx, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
	defer cancel()
	_, err := Run(ctx, e, NewCamera(noise{}), []Sender{Brisk(config.Config{}), PionGCC}, false)
	require.ErrorIs(t, err, context.DeadlineExceeded)
}

func TestARunInWhichNoFlowCouldStartTheClockIsRefused(t *testing.T) {
	_, err := Run(t.Context(), experiment(t, scenario.Settings{"start": {"1s"}}), nil, []Sender{PionGCC}, false)
	require.ErrorContains(t, err, "starts at 0s")
}
