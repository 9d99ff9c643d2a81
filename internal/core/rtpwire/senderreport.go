package rtpwire

import (
	"time"

	"github.com/pion/rtcp"
)

// reportInterval is what browsers use for video.
const reportInterval = time.Second

// SenderReport is what a stream's next sender report will say.
type SenderReport struct {
	// due is zero while there is nothing new to report.
	due, lastAt     time.Time
	packets, octets uint32
	// timestamp and capturedAt tie RTP time to the clock, which lets a receiver keep audio and video in step.
	timestamp  uint32
	capturedAt time.Time
}

// OnSent takes each packet on the media SSRC, and when its frame was captured.
func (r *SenderReport) OnSent(now time.Time, p *Packet, capturedAt time.Time) {
	r.packets++
	r.octets += uint32(len(p.Payload()))
	// An older timestamp is a late packet's, unless no newer one has come for long: then the source has restarted.
	timestamp := p.Timestamp()
	restarted := timestamp != r.timestamp && capturedAt.Sub(r.capturedAt) > reportInterval
	// RTP time must rise even if the capture time does not, so such a frame's timestamp does not stand for its capture.
	follows := int32(timestamp-r.timestamp) > 0 && !capturedAt.Before(r.capturedAt)
	if r.capturedAt.IsZero() || follows || restarted {
		r.timestamp, r.capturedAt = timestamp, capturedAt
	}
	if r.due.IsZero() {
		r.due = now.Add(max(r.lastAt.Add(reportInterval).Sub(now), 0))
	}
}

// Due returns when the next sender report is due, or zero if none is.
func (r *SenderReport) Due() time.Time { return r.due }

// Take returns the sender report that is due, or nil.
func (r *SenderReport) Take(now time.Time, ssrc, clockRate uint32) *rtcp.SenderReport {
	if r.due.IsZero() || r.due.After(now) {
		return nil
	}
	r.due, r.lastAt = time.Time{}, now
	return &rtcp.SenderReport{
		SSRC:        ssrc,
		NTPTime:     NTPTime(now),
		RTPTime:     r.timestamp + uint32(int64(now.Sub(r.capturedAt).Seconds()*float64(clockRate))),
		PacketCount: r.packets,
		OctetCount:  r.octets,
	}
}

// NTPTime returns seconds since 1900 in 32.32 fixed point.
func NTPTime(t time.Time) uint64 {
	const secondsTo1970 = 2_208_988_800
	return uint64(t.Unix()+secondsTo1970)<<32 | uint64(t.Nanosecond())<<32/uint64(time.Second)
}
