package receive

import (
	"fmt"
	"strings"
	"time"
)

// Behaviour says whose habits a [Receiver] has. Senders are measured against all three.
type Behaviour uint8

const (
	// Brisk reports every 10 ms, uses each repair the moment it arrives, and asks for a key frame
	// only when resends have failed or cannot help.
	Brisk Behaviour = iota
	// Browser acts as libwebrtc does: a report each 50 to 250 ms that names the last packet's SSRC,
	// a NACK at a gap and then each round trip, and a PLI after 3 s without a frame.
	Browser
	// StockPion acts as Pion's default interceptors and TrackRemote do. Reports and NACKs go each
	// 100 ms, a retransmission waits for the next media packet and does not stop the NACKs, and the
	// FEC SSRC is never read. Pion leaves key frames to the application: this one asks as Browser does.
	StockPion
)

// habits is all that differs between behaviours.
type habits struct {
	name string
	// feedbackInterval is the time between reports. Zero follows the bitrate.
	feedbackInterval time.Duration
	// namesLastSSRC puts an RTX or FEC SSRC into a report, where a plain Pion sender loses it.
	namesLastSSRC bool
	// nackTick, if set, sends NACKs on a timer alone, rather than at a gap and each round trip.
	nackTick time.Duration
	// repairOpensGap lets a repaired packet reveal that those before it are missing.
	repairOpensGap bool
	// rtxUnseen hides retransmissions from the NACK list, and holds each until the next media packet.
	rtxUnseen  bool
	ignoresFEC bool
	// pliOnSilence asks for a key frame whenever frames stop, whether or not anything is missing.
	pliOnSilence bool
}

var behaviours = [...]habits{
	Brisk:   {name: "brisk", feedbackInterval: 10 * time.Millisecond, repairOpensGap: true},
	Browser: {name: "browser", namesLastSSRC: true, pliOnSilence: true},
	StockPion: {
		name: "pion", feedbackInterval: 100 * time.Millisecond, namesLastSSRC: true,
		nackTick: 100 * time.Millisecond, rtxUnseen: true, ignoresFEC: true, pliOnSilence: true,
	},
}

// String returns "brisk", "browser" or "pion".
func (b Behaviour) String() string { return behaviours[b].name }

// MarshalText writes the name that [Behaviour.String] returns.
func (b Behaviour) MarshalText() ([]byte, error) { return []byte(b.String()), nil }

// UnmarshalText reads a name that [Behaviour.String] returns.
func (b *Behaviour) UnmarshalText(text []byte) error {
	for i, known := range behaviours {
		if strings.EqualFold(strings.TrimSpace(string(text)), known.name) {
			*b = Behaviour(i)
			return nil
		}
	}
	return fmt.Errorf("%q is not a kind of receiver: choose brisk, browser or pion", text)
}
