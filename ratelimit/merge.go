package ratelimit

import (
	"slices"
	"sort"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/internal/core/filter"
)

// merger puts the reports of several connections into one order of sending. Each connection's receiver
// reports at its own times, so a packet's outcome waits here until those of all earlier packets are known.
type merger struct {
	acks []congestion.Ack
	lost []congestion.Packet
}

// hold takes a connection's report. Connections may differ in their round trips,
// so each ack keeps only its queueing delay, on top of the given minimum RTT.
func (m *merger) hold(fb congestion.Feedback, minRTT time.Duration) {
	for _, ack := range fb.Acks {
		ack.RTT += minRTT - fb.Path.RTT.Min
		m.acks = append(m.acks, ack)
	}
	m.lost = append(m.lost, fb.Lost...)
	slices.SortStableFunc(m.acks, func(a, b congestion.Ack) int { return a.SentAt.Compare(b.SentAt) })
	slices.SortStableFunc(m.lost, func(a, b congestion.Packet) int { return a.SentAt.Compare(b.SentAt) })
}

// release hands the outcomes of the packets sent up to the given time to the policy, in place of fb's own.
func (m *merger) release(until time.Time, fb congestion.Feedback, to policy) {
	acks := sort.Search(len(m.acks), func(i int) bool { return m.acks[i].SentAt.After(until) })
	lost := sort.Search(len(m.lost), func(i int) bool { return m.lost[i].SentAt.After(until) })
	fb.Acks, fb.Lost = m.acks[:acks], m.lost[:lost]
	fb.Path.InFlight += filter.AckedSize(m.acks[acks:]) + totalSize(m.lost[lost:])
	to.onFeedback(fb)
	m.acks, m.lost = slices.Delete(m.acks, 0, acks), slices.Delete(m.lost, 0, lost)
}

func totalSize(packets []congestion.Packet) congestion.Bytes {
	var total congestion.Bytes
	for _, p := range packets {
		total += p.Size
	}
	return total
}
