package receive

import (
	"time"

	"github.com/pion/rtcp"
)

// maxTotalLost is the most that the signed 24-bit field of a receiver report holds.
const maxTotalLost = 1<<23 - 1

// reception keeps what a receiver report says of one SSRC (RFC 3550, section 6.4).
type reception struct {
	clockRate      int64
	first, highest int64
	received       int64
	// skipped counts the gaps as they open. Unlike the report's loss, late packets do not lower it.
	skipped int64

	reportedExpected, reportedReceived int64

	jitter        time.Duration
	lastArrival   time.Time
	lastTimestamp uint32

	// senderReport is the middle 32 bits of the last sender report's NTP time.
	senderReport   uint32
	senderReportAt time.Time
}

func (r *reception) onPacket(now time.Time, seq int64, timestamp uint32) {
	r.received++
	switch {
	case r.first == 0:
		r.first = seq
	case seq <= r.highest:
		return
	default:
		r.skipped += seq - r.highest - 1
		if timestamp != r.lastTimestamp { // the dispersion within a frame is the pacer's doing
			sent := ticksToDuration(int64(int32(timestamp-r.lastTimestamp)), r.clockRate)
			r.jitter += ((now.Sub(r.lastArrival) - sent).Abs() - r.jitter) / 16
		}
	}
	r.highest, r.lastArrival, r.lastTimestamp = seq, now, timestamp
}

func (r *reception) expected() int64 {
	if r.first == 0 {
		return 0
	}
	return r.highest - r.first + 1
}

// report returns false if no packet has come since the last one.
func (r *reception) report(now time.Time, ssrc uint32) (rtcp.ReceptionReport, bool) {
	expected, received := r.expected()-r.reportedExpected, r.received-r.reportedReceived
	if received == 0 {
		return rtcp.ReceptionReport{}, false
	}
	r.reportedExpected, r.reportedReceived = r.expected(), r.received
	block := rtcp.ReceptionReport{
		SSRC:               ssrc,
		TotalLost:          uint32(min(max(r.expected()-r.received, 0), maxTotalLost)),
		LastSequenceNumber: uint32(r.highest - firstCycle),
		Jitter:             uint32(r.jitter.Microseconds() * r.clockRate / 1e6),
	}
	if expected > received {
		block.FractionLost = uint8((expected - received) << 8 / expected)
	}
	if !r.senderReportAt.IsZero() {
		block.LastSenderReport = r.senderReport
		block.Delay = uint32(now.Sub(r.senderReportAt).Microseconds() << 16 / 1e6)
	}
	return block, true
}
