package conn

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pion/sdp/v3"
	"github.com/pion/webrtc/v4"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/internal/core/codec"
	"github.com/brisk-rtc/brisk/internal/core/rtpstream"
)

// remoteTerms is what the peer's SDP allows, and Pion leaves to the sender to obey.
type remoteTerms struct {
	// total is the limit on all video, or zero.
	total congestion.Rate
	// sections has each video section, by MID.
	sections map[string]sectionTerms
}

type sectionTerms struct {
	limit congestion.Rate
	// layers has the RIDs that the peer takes. It is empty if the peer takes no simulcast.
	layers []string
	codecs map[uint8]rtpstream.Codec
}

// refuses reports whether the peer takes none of a simulcast layer. Without simulcast it takes the first alone.
func (s sectionTerms) refuses(rid string, first bool) bool {
	if rid == "" || len(s.layers) == 0 {
		return !first
	}
	return !slices.Contains(s.layers, rid)
}

func readRemoteTerms(description *webrtc.SessionDescription) (terms remoteTerms) {
	var parsed sdp.SessionDescription
	if description == nil || parsed.UnmarshalString(description.SDP) != nil {
		return terms
	}
	terms.sections = map[string]sectionTerms{}
	var sum congestion.Rate
	eachLimited := true
	for _, media := range parsed.MediaDescriptions {
		_, inactive := media.Attribute(sdp.AttrKeyInactive)
		_, onlySends := media.Attribute(sdp.AttrKeySendOnly)
		if media.MediaName.Media != "video" || inactive || onlySends {
			continue
		}
		mid, _ := media.Attribute(sdp.AttrKeyMID)
		section := sectionTerms{bandwidthOf(media.Bandwidth), receivedLayers(media), codecsOf(media)}
		terms.sections[mid], sum, eachLimited = section, sum+section.limit, eachLimited && section.limit > 0
	}
	terms.total = bandwidthOf(parsed.Bandwidth)
	if eachLimited && sum > 0 && (terms.total == 0 || sum < terms.total) {
		terms.total = sum
	}
	return terms
}

// bandwidthOf returns the lowest of the b=AS and b=TIAS lines, or zero. As in libwebrtc, a line of zero is no limit.
func bandwidthOf(lines []sdp.Bandwidth) (lowest congestion.Rate) {
	units := map[string]congestion.Rate{"AS": congestion.Kbps, "TIAS": 1}
	for _, line := range lines {
		rate := congestion.Rate(min(line.Bandwidth, 1<<40)) * units[line.Type]
		if rate > 0 && (lowest == 0 || rate < lowest) {
			lowest = rate
		}
	}
	return lowest
}

// codecsOf reads a=rtpmap, and the a=fmtp lines that pair RTX with a payload type (RFC 4588).
func codecsOf(media *sdp.MediaDescription) map[uint8]rtpstream.Codec {
	codecs := map[uint8]rtpstream.Codec{}
	for _, attribute := range media.Attributes {
		if m := rtpmapSyntax.FindStringSubmatch(attribute.String()); m != nil {
			named := codecs[payloadType(m[1])]
			named.Format = codec.FormatOf("video/" + m[2])
			codecs[payloadType(m[1])] = named
		} else if m := aptSyntax.FindStringSubmatch(attribute.String()); m != nil {
			repaired := codecs[payloadType(m[2])]
			repaired.RTXPayloadType, repaired.HasRTX = payloadType(m[1]), true
			codecs[payloadType(m[2])] = repaired
		}
	}
	return codecs
}

var (
	rtpmapSyntax = regexp.MustCompile(`^rtpmap:(\d+) ([^/]+)/`)
	aptSyntax    = regexp.MustCompile(`^fmtp:(\d+) .*\bapt=(\d+)`)
)

func payloadType(digits string) uint8 {
	number, _ := strconv.ParseUint(digits, 10, 7) // One that is out of range reads as the highest.
	return uint8(number)
}

// receivedLayers reads a=simulcast (RFC 8853). A paused layer keeps its ~, so it matches no RID and is not sent.
func receivedLayers(media *sdp.MediaDescription) []string {
	value, _ := media.Attribute("simulcast")
	fields := strings.Fields(value)
	at := slices.Index(fields, "recv")
	if at < 0 || at+1 == len(fields) {
		return nil
	}
	return strings.FieldsFunc(strings.TrimPrefix(fields[at+1], "rid="),
		func(r rune) bool { return r == ';' || r == ',' })
}
