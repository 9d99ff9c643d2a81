package score

import (
	"time"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/harness/link"
)

// Recovery has the metrics of Li et al., "AutoRec: Accelerating Loss Recovery for Live Streaming in a
// Multi-Supplier Market". A packet's recovery latency runs from the detection of its loss, which the wire shows as
// its first resend, to the sending of the first copy that arrives. It is zero if that resend arrives.
type Recovery struct {
	// Lost is the video packets whose first transmission was dropped, and Recovered those of which a copy got through.
	Lost, Recovered int
	// Latency is the mean over the recovered packets.
	Latency time.Duration
	// RepeatLatency is the mean over the packets whose first resend was lost too: the paper's equation 1.
	RepeatLatency time.Duration
	// Deterioration is the share of lost packets that took two or more loss detection times (T_unit).
	Deterioration float64
	// RedundancyCost is replicas over first transmissions, in packets.
	RedundancyCost float64
	// Goodput is the rate of distinct video packets that arrived, by any copy.
	Goodput congestion.Rate

	// The rest follow Li et al., "Accelerating Loss Recovery for Content Delivery Network" (ART).

	// MaxRounds is the most resends that one lost packet needed: the paper's N_max.
	MaxRounds int
	// MultiRound is the share of lost packets that needed two or more resends.
	MultiRound float64
	// Wait is the mean time from a recovered packet's first transmission to its arrival: the paper's T_wait.
	Wait time.Duration
	// CopiesPerRound is resends and replicas over resends. It is zero if nothing was resent.
	CopiesPerRound float64
}

// mediaPacket is the story of one video packet and its copies. What has not happened is at link.Never.
type mediaPacket struct {
	sentAt time.Duration
	size   congestion.Bytes
	lost   bool
	// resentAt is the first resend, and resentAgainAt the second, which shows a second detection.
	resentAt, resentAgainAt time.Duration
	// recoveredAt is when the first copy that arrives was sent.
	recoveredAt time.Duration
	arrival     time.Duration
	// rounds counts the resends up to and including the first copy that arrives.
	rounds int
}

func followMedia(packets []Packet) []mediaPacket {
	var media []mediaPacket
	latest := map[uint16]int{}
	for _, packet := range packets {
		switch {
		case packet.Control:
		case packet.Kind == congestion.Video:
			latest[packet.Seq] = len(media)
			m := mediaPacket{
				sentAt: packet.SentAt, size: packet.Size, lost: packet.Fate.Drop != link.NotDropped,
				resentAt: link.Never, resentAgainAt: link.Never, recoveredAt: link.Never, arrival: link.Never,
			}
			if !m.lost {
				m.arrival = packet.Fate.Arrival
			}
			media = append(media, m)
		case packet.Kind == congestion.Resend, packet.Kind == congestion.Replica, packet.Copy:
			if index, ok := latest[packet.Seq]; ok {
				media[index].addCopy(packet)
			}
		}
	}
	return media
}

func (m *mediaPacket) addCopy(packet Packet) {
	if packet.Kind == congestion.Resend {
		if packet.SentAt <= m.recoveredAt {
			m.rounds++
		}
		if m.resentAt == link.Never {
			m.resentAt = packet.SentAt
		} else {
			m.resentAgainAt = min(m.resentAgainAt, packet.SentAt)
		}
	}
	if packet.Fate.Drop == link.NotDropped {
		m.recoveredAt = min(m.recoveredAt, packet.SentAt)
		m.arrival = min(m.arrival, packet.Fate.Arrival)
	}
}

// deteriorated says whether a lost packet needed a second detection, or waited as long as its first one took.
func (m *mediaPacket) deteriorated() bool {
	if m.recoveredAt <= m.resentAt {
		return false
	}
	return m.recoveredAt >= m.resentAgainAt || m.recoveredAt-m.resentAt >= m.resentAt-m.sentAt
}

func (r *Run) recovery(from, to time.Duration) Recovery {
	var result Recovery
	var latencies, repeats, waits Distribution
	var deteriorated, multiRound, resends, replicas int
	originals := between(r.media, from, to, func(m mediaPacket) time.Duration { return m.sentAt })
	for _, m := range originals {
		if !m.lost {
			continue
		}
		result.Lost++
		result.MaxRounds = max(result.MaxRounds, m.rounds)
		if m.rounds >= 2 {
			multiRound++
		}
		if m.deteriorated() {
			deteriorated++
		}
		if m.recoveredAt == link.Never {
			continue
		}
		latency := max(0, m.recoveredAt-m.resentAt)
		latencies, waits = append(latencies, latency), append(waits, m.arrival-m.sentAt)
		if latency > 0 {
			repeats = append(repeats, latency)
		}
	}
	for _, packet := range r.sent(from, to) {
		if packet.Kind == congestion.Replica {
			replicas++
		}
		if packet.Kind == congestion.Resend {
			resends++
		}
	}
	var arrived congestion.Bytes
	for _, m := range r.media {
		if from <= m.arrival && m.arrival < to {
			arrived += m.size
		}
	}
	result.Recovered, result.Latency, result.RepeatLatency = len(latencies), latencies.Mean(), repeats.Mean()
	result.Deterioration = share(deteriorated, result.Lost)
	result.RedundancyCost = share(replicas, len(originals))
	result.Goodput = arrived.Per(to - from)
	result.MultiRound, result.Wait = share(multiRound, result.Lost), waits.Mean()
	result.CopiesPerRound = share(resends+replicas, resends)
	return result
}
