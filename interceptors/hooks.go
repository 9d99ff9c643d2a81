package interceptors

import (
	"strings"

	"github.com/pion/interceptor"
	"github.com/pion/sdp/v3"

	"github.com/brisk-rtc/brisk/internal/engine"
)

// hooks is a Connection as Pion sees it.
type hooks struct {
	*interceptor.NoOp
	c *Connection
}

func (h hooks) BindRTCPWriter(writer interceptor.RTCPWriter) interceptor.RTCPWriter {
	h.c.rtcp = writer
	return writer
}

// BindRTCPReader is called for incoming streams too. That of an outgoing stream comes just before its
// BindLocalStream, but nothing pairs them, so every reader is claimed: all are this connection's.
func (h hooks) BindRTCPReader(reader interceptor.RTCPReader) interceptor.RTCPReader {
	go h.c.claim(reader)
	return reader
}

func (h hooks) BindLocalStream(info *interceptor.StreamInfo, writer interceptor.RTPWriter) interceptor.RTPWriter {
	return h.c.addStream(streamConfig(info), writer)
}

func (h hooks) UnbindLocalStream(info *interceptor.StreamInfo) { h.c.removeStream(info.SSRC) }

func (h hooks) Close() error {
	h.c.close()
	return nil
}

func streamConfig(info *interceptor.StreamInfo) engine.StreamConfig {
	config := engine.StreamConfig{
		Audio:       strings.HasPrefix(strings.ToLower(info.MimeType), "audio/"),
		ClockRate:   info.ClockRate,
		SSRC:        info.SSRC,
		PayloadType: info.PayloadType,
		CCFB:        hasCCFB(info),
		Extensions: engine.Extensions{
			TransportSeq: extensionID(info, sdp.TransportCCURI),
			MID:          extensionID(info, sdp.SDESMidURI),
			RID:          extensionID(info, sdp.SDESRTPStreamIDURI),
			RepairedRID:  extensionID(info, sdp.SDESRepairRTPStreamIDURI),
		},
	}
	// Only a receiver that estimates the rate itself has a use for the send time.
	if config.Extensions.TransportSeq == 0 && !config.CCFB {
		config.Extensions.AbsSendTime = extensionID(info, sdp.ABSSendTimeURI)
	}
	// Pion sets aside an SSRC before it knows whether the other side takes the format.
	if info.PayloadTypeRetransmission != 0 {
		config.RTXSSRC, config.RTXPayloadType = info.SSRCRetransmission, info.PayloadTypeRetransmission
	}
	if info.PayloadTypeForwardErrorCorrection != 0 {
		config.FECSSRC, config.FECPayloadType = info.SSRCForwardErrorCorrection, info.PayloadTypeForwardErrorCorrection
		for _, extension := range info.RTPHeaderExtensions {
			config.Mutable.Note(extension.URI, uint8(extension.ID))
		}
	}
	return config
}
