package publish

import (
	"testing"

	"github.com/pion/webrtc/v4"
	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk"
	"github.com/brisk-rtc/brisk/encoderctl/h264"
)

func TestTheOfferHasOneCodecAndItsRepair(t *testing.T) {
	conn, err := brisk.NewPeerConnection(webrtc.Configuration{})
	require.NoError(t, err)
	defer func() { require.NoError(t, conn.Close()) }()
	_, err = conn.AddVideo(h264.New())
	require.NoError(t, err)
	require.NoError(t, offerOnly([]string{webrtc.MimeTypeH264}, conn.GetTransceivers()[0]))
	offer, err := conn.CreateOffer(nil)
	require.NoError(t, err)
	for _, wanted := range []string{"H264/", "rtx/", "flexfec-03/", "transport-cc", "nack pli", "ssrc-group:FID"} {
		require.Contains(t, offer.SDP, wanted)
	}
	for _, unwanted := range []string{"VP8", "VP9", "packetization-mode=0"} {
		require.NotContains(t, offer.SDP, unwanted)
	}
}
