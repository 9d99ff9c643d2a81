package ratelimit

import (
	"time"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/internal/core/filter"
)

const (
	// Packets sent within trainGap of each other are a train. About the last dispersionPairs pairs of them count.
	trainGap        = 8 * time.Millisecond
	dispersionPairs = 64
	// A train that takes stretched times as long to arrive as to leave has met a slower link.
	stretched = 1.25
)

// dispersion measures how much the path stretches trains of packets. A policer drops packets and delays none, while a
// slow link spaces them at its own rate. That tells the two apart even where the queue is too short to measure.
type dispersion struct {
	// These are sums over pairs of packets, which decay. The times are in seconds.
	bytes, sending, arriving float32
	sentAt                   time.Time
	rtt                      time.Duration
}

// Add takes a packet that was delivered.
func (d *dispersion) Add(f filter.Outcome) {
	if gap := f.SentAt.Sub(d.sentAt); gap <= trainGap {
		const keep = 1 - 1.0/dispersionPairs
		d.bytes = d.bytes*keep + float32(f.Size)
		d.sending = d.sending*keep + float32(gap.Seconds())
		d.arriving = d.arriving*keep + float32((gap + f.RTT - d.rtt).Seconds())
	}
	d.sentAt, d.rtt = f.SentAt, f.RTT
}

// SlowerThan reports whether the link itself is slower than a rate.
func (d *dispersion) SlowerThan(rate congestion.Rate) bool {
	return d.arriving > stretched*d.sending && 8*d.bytes < float32(rate)*d.arriving
}
