package brisk_test

import (
	"regexp"
	"testing"
	"time"

	"github.com/pion/webrtc/v4"
	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk"
	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/fec"
	"github.com/brisk-rtc/brisk/harness/link"
	"github.com/brisk-rtc/brisk/internal/testutil/rtctest"
	"github.com/brisk-rtc/brisk/reinject"
)

func TestNilIsAnErrorAtTheCall(t *testing.T) {
	_, err := brisk.NewPeerConnection(webrtc.Configuration{},
		brisk.WithController(func() congestion.Controller { return nil }))
	require.ErrorContains(t, err, "controller returned nil")
	for _, option := range []brisk.Option{
		brisk.WithRecovery(func() reinject.Policy { return nil }), brisk.WithFEC(func() fec.Policy { return nil }),
	} {
		_, err = brisk.NewPeerConnection(webrtc.Configuration{}, option)
		require.ErrorContains(t, err, "policy returned nil")
	}

	conn := newConnection(t)
	require.True(t, conn.Stream(nil).NextFrame(64, 64, time.Now()).Skip)
	require.ErrorContains(t, conn.Stream(nil).SetWeight(1), "sender is nil")
	_, err = conn.NewBulkWriter(nil, 1)
	require.ErrorContains(t, err, "is nil")
	broadcast, _ := filmedBroadcast(t, 0)
	_, err = broadcast.Add(nil)
	require.ErrorContains(t, err, "is nil")
}

func TestTheTargetAllowsEachVideoItsMaximum(t *testing.T) {
	conn := newConnection(t, brisk.WithMaxBitrate(congestion.Mbps), withFixedRate(20*congestion.Mbps))
	for range 3 {
		filmedVideo(t, conn)
	}
	watch(t, conn, rtctest.Stock)
	rtctest.Await(t, "the target", func() bool { return conn.Stats().Target == 3*congestion.Mbps })
}

func TestTheEstimatorsLossIsRecent(t *testing.T) {
	skipUnderRace(t)
	virtual(t, func(t *testing.T, between hosts) {
		path := clean
		path.LossChanges = []link.LossChange{{At: 20 * time.Second, Loss: 0.2}}
		c := newCall(t, between, path)
		filmedVideo(t, c.Connection)
		c.connect(t)
		time.Sleep(25 * time.Second)
		require.InDelta(t, 0.2, c.Estimator().GetStats()["averageLoss"], 0.1)
	})
}

func TestWritesFailOnceTheOtherSideHasPutTheCallOnHold(t *testing.T) {
	conn := newConnection(t)
	video, _ := filmedVideo(t, conn)
	viewer := watch(t, conn, rtctest.Stock)
	viewer.AwaitFrames(t, video.Sender(), 3)
	offer := rtctest.Offer(t, viewer.PeerConnection, nil)
	offer.SDP = regexp.MustCompile("a=(recvonly|sendrecv)").ReplaceAllString(offer.SDP, "a=inactive")
	require.NoError(t, conn.SetRemoteDescription(offer))
	err := video.WriteFrame(rtctest.Picture(), time.Now())
	require.ErrorIs(t, err, brisk.ErrClosed)
	require.ErrorContains(t, err, "on hold")
}
