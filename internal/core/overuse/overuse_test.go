package overuse

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

const interval, fullHD = time.Second / 60, 1920 * 1080

// machine encodes at a cost for each pixel, at the largest size that the detector allows.
type machine struct {
	Detector
	now     time.Time
	pixels  int
	changes int
}

// run encodes for a time. Cost is the usage of a normal frame of 1080p.
func (m *machine) run(length time.Duration, cost float64) {
	for range length / interval {
		pixels := fullHD
		for m.MaxPixels() > 0 && pixels > m.MaxPixels() {
			pixels /= 2
		}
		if pixels != m.pixels {
			m.pixels = pixels
			m.changes++
		}
		usage := cost * float64(pixels) / fullHD
		if m.Fast() {
			usage *= 0.7
		}
		m.now = m.now.Add(interval)
		m.OnEncoded(m.now, time.Duration(usage*float64(interval)), interval, pixels)
	}
}

func TestSpeedComesFirstThenSizeAndBothComeBack(t *testing.T) {
	m := machine{now: time.Unix(1000, 0)}
	m.run(10*time.Second, 0.55)
	require.False(t, m.Fast())
	m.run(2*time.Second, 1)
	require.True(t, m.Fast())
	require.Equal(t, fullHD, m.pixels)
	m.run(2*time.Second, 3)
	require.Equal(t, fullHD/4, m.pixels)
	m.run(15*time.Second, 0.3)
	require.Equal(t, fullHD, m.pixels)
	require.False(t, m.Fast())
}

func TestSpeedGivesWayLongBeforeSizeAndComesBackWithRoom(t *testing.T) {
	m := machine{now: time.Unix(1000, 0)}
	m.run(time.Second, 0.7)
	require.True(t, m.Fast())
	m.run(20*time.Second, 1.1)
	require.Equal(t, fullHD, m.pixels)
	m.run(20*time.Second, 0.45)
	require.True(t, m.Fast())
	m.run(5*time.Second, 0.35)
	require.False(t, m.Fast())
}

func TestOneSlowFrameChangesNothing(t *testing.T) {
	m := machine{now: time.Unix(1000, 0)}
	m.run(interval, 100)
	m.run(time.Second, 0.5)
	require.False(t, m.Fast())
}

func TestHalfASecondOfOverloadCostsNoResolution(t *testing.T) {
	m := machine{now: time.Unix(1000, 0)}
	for range 10 {
		m.run(3*time.Second, 0.9)
		m.run(400*time.Millisecond, 1.5)
	}
	require.Zero(t, m.MaxPixels())
}

func TestALoadThatComesAndGoesIsFollowedEverLessOften(t *testing.T) {
	m := machine{now: time.Unix(1000, 0)}
	for range 40 {
		m.run(2*time.Second, 1.5)
		m.run(6*time.Second, 0.5)
	}
	require.Less(t, m.changes, 8)
}

func TestAFixedSizeAddsNoLimitsWithoutEnd(t *testing.T) {
	var d Detector
	for n := range 10_000 {
		d.OnEncoded(time.Unix(1000, 0).Add(time.Duration(n)*interval), time.Second, interval, fullHD)
	}
	require.Len(t, d.limits, 1)
}
