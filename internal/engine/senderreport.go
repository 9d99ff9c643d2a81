package engine

import (
	"time"

	"github.com/pion/rtcp"
)

// reportInterval is what browsers use for video.
const reportInterval = time.Second

// reportState is what a stream's sender reports say.
type reportState struct {
	// due is zero while there is nothing new to report.
	due, lastAt     time.Time
	packets, octets uint32
	// timestamp and capturedAt tie RTP time to the clock, which lets a receiver keep audio and video in step.
	timestamp  uint32
	capturedAt time.Time
}

func (r *reportState) onSent(now time.Time, p *packet) {
	r.packets++
	r.octets += uint32(p.payloadEnd - p.layout.headerSize)
	// An older timestamp is a late packet's, unless no newer one has come for long: then the source has restarted.
	timestamp := p.timestamp()
	restarted := timestamp != r.timestamp && p.capturedAt.Sub(r.capturedAt) > reportInterval
	if r.capturedAt.IsZero() || int32(timestamp-r.timestamp) > 0 || restarted {
		r.timestamp, r.capturedAt = timestamp, p.capturedAt
	}
	if r.due.IsZero() {
		if r.due = r.lastAt.Add(reportInterval); r.due.Before(now) {
			r.due = now
		}
	}
}

// Reports returns the sender reports that are due.
func (e *Engine) Reports(now time.Time) []rtcp.Packet {
	var reports []rtcp.Packet
	for _, s := range e.streams {
		r := &s.report
		if r.due.IsZero() || r.due.After(now) {
			continue
		}
		r.due, r.lastAt = time.Time{}, now
		reports = append(reports, &rtcp.SenderReport{
			SSRC:        s.config.SSRC,
			NTPTime:     ntpTime(now),
			RTPTime:     r.timestamp + uint32(int64(now.Sub(r.capturedAt).Seconds()*float64(s.config.ClockRate))),
			PacketCount: r.packets,
			OctetCount:  r.octets,
		})
	}
	return reports
}

// ntpTime returns seconds since 1900 in 32.32 fixed point.
func ntpTime(t time.Time) uint64 {
	const secondsTo1970 = 2_208_988_800
	return uint64(t.Unix()+secondsTo1970)<<32 | uint64(t.Nanosecond())<<32/uint64(time.Second)
}

// roundTripOf reads the round trip from a reception report (RFC 3550, section 6.4.1).
func roundTripOf(now time.Time, report rtcp.ReceptionReport) (time.Duration, bool) {
	rtt := time.Duration(int32(uint32(ntpTime(now)>>16)-report.LastSenderReport-report.Delay)) * time.Second >> 16
	return max(rtt, minRTT), report.LastSenderReport != 0 && rtt >= 0 && rtt < delayMemory
}
