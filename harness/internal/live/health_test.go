package live

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/encoderctl/h264"
	"github.com/brisk-rtc/brisk/encoderctl/vpx"
)

func TestEachSignOfABusyMachineIsNamed(t *testing.T) {
	require.Empty(t, health{late: 2 * time.Millisecond, missed: 0.002, encoderLoad: 0.5}.doubts())
	for want, signs := range map[string]health{
		"35 ms late":                 {late: 35 * time.Millisecond},
		"12 packets":                 {overflowed: 12},
		"missed 4.0%":                {missed: 0.04},
		"took 90%":                   {encoderLoad: 0.9},
		"missed 8.0% of the painted": {unobserved: 0.08},
		"CPU for 25%":                {cpuLimited: 0.25},
	} {
		require.Contains(t, signs.doubts(), want)
	}
}

func TestASlowEncodeCountsThePicturesItPassedOver(t *testing.T) {
	const interval = 30 * time.Millisecond
	var encoder timedEncoder
	for _, took := range []time.Duration{10 * time.Millisecond, 40 * time.Millisecond, 100 * time.Millisecond} {
		encoder.note(took, interval)
	}
	require.Equal(t, 50*time.Millisecond, encoder.mean())
	require.InDelta(t, 2.0/5, encoder.overrunShare(), 1e-9)
}

func TestTheStopwatchHidesNothingThatAnEncoderCanDo(t *testing.T) {
	level31 := []string{"profile-level-id=42e01f"}
	_, height := (&timedEncoder{Encoder: h264.New()}).Constrain(level31, 1920, 1080, time.Second/30)
	require.Equal(t, 720, height)
	_, height = (&timedEncoder{Encoder: vpx.VP9()}).Constrain(level31, 1920, 1080, time.Second/30)
	require.Equal(t, 1080, height)
}

func TestChromiumsReportStartsWithItsFirstEncodedFrame(t *testing.T) {
	var got flow
	got.FrameInterval = 40 * time.Millisecond
	got.noteReadings([]chromiumReading{
		{UnixMs: 0},
		{UnixMs: 1000, Captured: 20, Encoded: 5, CPULimitedSeconds: 1, Target: 300_000},
		{UnixMs: 5000, Captured: 108, Encoded: 100, EncodeSeconds: 0.5, CPULimitedSeconds: 2, Target: 2_000_000},
	})
	require.InDelta(t, 0.10, got.health.missed, 1e-9)
	require.InDelta(t, 0.25, got.health.cpuLimited, 1e-9)
	require.Equal(t, 5*time.Millisecond, got.encodeTime)
	require.Len(t, got.samples, 2)
	require.EqualValues(t, 2_000_000, got.samples[1].Target)
}
