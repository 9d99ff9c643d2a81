package ingest_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/internal/app/ingest"
	"github.com/brisk-rtc/brisk/internal/app/receive"
	"github.com/brisk-rtc/brisk/whip"
)

const (
	transportCC = "a=extmap:9 http://www.ietf.org/id/draft-holmer-rmcat-transport-wide-cc-extensions-01\n" +
		"a=rtcp-fb:110 transport-cc\n"
	rfc8888      = "a=rtcp-fb:* ack ccfb\n"
	h264WithSets = "H264/90000\na=fmtp:110 packetization-mode=1; sprop-parameter-sets=Z0IAHg==,aM44gA"
	section      = `m=video 9 UDP/TLS/RTP/SAVPF 45 46 110 111 49
a=mid:0
a=sendonly
a=rtcp-mux
a=setup:actpass
a=ice-ufrag:abcd
a=ice-pwd:abcdefghijklmnopqrstuvwx
a=rtpmap:45 H265/90000
a=rtpmap:46 rtx/90000
a=fmtp:46 apt=45
a=rtpmap:110 VP8/90000
a=rtcp-fb:110 nack
a=rtpmap:111 rtx/90000
a=fmtp:111 apt=110
a=rtpmap:49 flexfec-03/90000
a=fmtp:49 repair-window=10000000
a=ssrc-group:FID 1 2
a=ssrc-group:FEC-FR 1 3
a=ssrc:1 cname:a
`
)

func offerOf(sections string) string {
	fingerprint := "a=fingerprint:sha-256 " + strings.Repeat("AB:", 31) + "AB\n"
	return strings.ReplaceAll("v=0\no=- 1 1 IN IP4 127.0.0.1\ns=-\nt=0 0\na=group:BUNDLE 0\n"+fingerprint+sections,
		"\n", "\r\n")
}

func TestWhatIsNegotiated(t *testing.T) {
	for name, c := range map[string]struct {
		config          ingest.Config
		offered         string
		feedback        receive.Feedback
		present, absent []string
	}{
		"transport-cc first": {
			ingest.Config{}, transportCC + rfc8888, receive.TransportCC,
			[]string{"extmap:9 ", "110 transport-cc", "apt=110", "110 nack"},
			[]string{"ccfb", "flexfec", "H265", "apt=45"},
		},
		"RFC 8888 if preferred": {
			ingest.Config{Receive: receive.Config{Feedback: receive.RFC8888}, FlexFEC: true}, transportCC + rfc8888,
			receive.RFC8888,
			[]string{"ack ccfb", "49 flexfec-03"}, []string{"transport-cc"},
		},
		"RFC 8888 if alone": {ingest.Config{}, rfc8888, receive.RFC8888, []string{"ack ccfb"}, nil},
		"MediaMTX has no RTX": {
			ingest.Config{Receive: receive.Config{Behaviour: receive.MediaMTX, Feedback: receive.RFC8888},
				FlexFEC: true},
			transportCC + rfc8888, receive.TransportCC, []string{"110 nack"}, []string{"rtx", "flexfec", "ccfb"},
		},
		"REMB only for a cap": {
			ingest.Config{Receive: receive.Config{Behaviour: receive.Janus, MaxBitrate: 500_000}},
			transportCC + "a=rtcp-fb:110 goog-remb\n", receive.TransportCC, []string{"goog-remb", "apt=110"}, nil,
		},
		"a browser has no RFC 8888": {
			ingest.Config{Receive: receive.Config{Behaviour: receive.Browser}}, rfc8888, receive.NoFeedback, nil,
			[]string{"ccfb"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			c.config.Conn = loopback(t)
			r := serve(t, c.config)
			published, err := whip.Client{}.Offer(t.Context(), r.url, offerOf(section+c.offered))
			require.NoError(t, err)
			for _, text := range c.present {
				require.Contains(t, published.Answer, text)
			}
			for _, text := range c.absent {
				require.NotContains(t, published.Answer, text)
			}
			session := await(t, r.sessions)
			require.Equal(t, c.feedback, session.Feedback)
			require.Equal(t, slices.Contains(c.present, "49 flexfec-03"), session.FlexFEC)
		})
	}
}

func TestRepairIsTurnedDownIfTheOfferDoesNotNameItsSSRC(t *testing.T) {
	r := serve(t, ingest.Config{FlexFEC: true})
	unnamed := strings.Replace(section, "a=ssrc-group:FID 1 2\na=ssrc-group:FEC-FR 1 3\n", "", 1)
	published, err := whip.Client{}.Offer(t.Context(), r.url, offerOf(unnamed))
	require.NoError(t, err)
	require.Contains(t, published.Answer, "110 nack")
	require.NotContains(t, published.Answer, "rtx/")
	require.NotContains(t, published.Answer, "flexfec")
}

func TestParameterSetsAreTakenFromTheOfferWithOrWithoutPadding(t *testing.T) {
	sets, err := ingest.ParameterSets(offerOf(strings.Replace(section, "VP8/90000", h264WithSets, 1)))
	require.NoError(t, err)
	require.Equal(t, [][]byte{{0x67, 0x42, 0x00, 0x1e}, {0x68, 0xce, 0x38, 0x80}}, sets)
}

func TestOffersThatAreRefused(t *testing.T) {
	r := serve(t, ingest.Config{Conn: loopback(t)})
	for want, offer := range map[string]string{
		"no common codec for video":     offerOf(strings.Replace(section, "VP8", "H265", 1)),
		"sends no sound and no video":   offerOf(strings.Replace(section, "sendonly", "recvonly", 1)),
		"9 tracks, over the limit of 8": offerOf(strings.Repeat(section, 9)),
		"up to 4 layers": offerOf(section + "a=simulcast:send h;l\n" +
			strings.Repeat("a=rid:h send\n", 5)),
		"not valid SDP": "v=0\r\nnonsense",
		"not usable":    offerOf(strings.Replace(section, "a=ice-ufrag:abcd\n", "", 1)),
	} {
		_, err := whip.Client{}.Offer(t.Context(), r.url, offer)
		require.ErrorContains(t, err, want)
		require.False(t, whip.Temporary(err))
	}
	require.Empty(t, r.sessions)
}

// An offer is accepted within the limit on tracks, or refused as the client's fault.
func FuzzOffer(f *testing.F) {
	f.Add(section + transportCC)
	f.Add(section + rfc8888 + "m=audio 9 UDP/TLS/RTP/SAVPF 96 0\na=rtpmap:96 opus/48000/2\n")
	f.Add(strings.Replace(section, "VP8/90000", h264WithSets, 1))
	f.Add(section + "a=extmap:1 urn:ietf:params:rtp-hdrext:sdes:mid\n" +
		"a=extmap:2 urn:ietf:params:rtp-hdrext:sdes:rtp-stream-id\na=rid:f send\na=rid:h send\na=simulcast:send f;~h\n")
	f.Fuzz(func(t *testing.T, sections string) {
		tracks, err := ingest.Negotiate(offerOf(sections), ingest.Config{FlexFEC: true})
		if err == nil {
			require.True(t, tracks >= 1 && tracks <= 8, tracks)
			return
		}
		var refusal *whip.StatusError
		require.ErrorAs(t, err, &refusal)
		require.False(t, whip.Temporary(err))
	})
}
