package publish

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pion/webrtc/v4"
)

// offerOnly keeps a video's offer to the codecs that it can be sent in, in their order, with their RTX and FlexFEC.
// Pion would offer every codec it knows, and a server may answer with just the first.
func offerOnly(mimeTypes []string, video *webrtc.RTPTransceiver) error {
	known := video.Sender().GetParameters().Codecs
	var kept []webrtc.RTPCodecParameters
	for _, mimeType := range append(slices.Clone(mimeTypes), webrtc.MimeTypeFlexFEC03) {
		for _, codec := range known {
			// H.264 in mode 0 cannot split a frame over packets.
			if !strings.EqualFold(codec.MimeType, mimeType) ||
				strings.Contains(codec.SDPFmtpLine, "packetization-mode=0") {
				continue
			}
			kept = append(kept, codec)
			for _, rtx := range known {
				if rtx.SDPFmtpLine == fmt.Sprintf("apt=%d", codec.PayloadType) {
					kept = append(kept, rtx)
				}
			}
		}
	}
	return video.SetCodecPreferences(kept)
}
