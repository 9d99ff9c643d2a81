package live

import (
	"testing"

	"github.com/pion/transport/v5/packetio"
	"github.com/stretchr/testify/require"
)

func TestFeedbackOnTheRTXStreamReachesTheVideosReader(t *testing.T) {
	const media, rtx = 1, 2
	newBuffer := oneRTCPBuffer()
	reader := newBuffer(packetio.RTCPBufferPacket, media)
	_, err := newBuffer(packetio.RTPBufferPacket, rtx).Write([]byte("not RTCP"))
	require.NoError(t, err)
	_, err = newBuffer(packetio.RTCPBufferPacket, rtx).Write(rtcpReport)
	require.NoError(t, err)
	require.NoError(t, reader.Close())

	got := make([]byte, 100)
	size, err := reader.Read(got)
	require.NoError(t, err)
	require.Equal(t, rtcpReport, got[:size])
}
