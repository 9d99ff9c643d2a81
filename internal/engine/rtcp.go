package engine

import (
	"encoding/binary"
	"time"

	"github.com/pion/rtcp"
)

// HandleRTCP takes RTCP from the receiver. What is malformed is counted and ignored,
// and a report that comes twice does no harm.
func (e *Engine) HandleRTCP(now time.Time, data []byte) {
	if overclaims(data) {
		e.stats.BadFeedback++
		return
	}
	packets, err := rtcp.Unmarshal(data)
	if err != nil {
		e.stats.BadFeedback++
		return
	}
	for _, packet := range packets {
		switch packet := packet.(type) {
		case *rtcp.TransportLayerCC:
			if e.feedback.takes(transportCC) {
				e.onTransportFeedback(now, e.feedback.readTransportCC(packet, &e.flight))
			}
		case *rtcp.CCFeedbackReport:
			if e.feedback.takes(rfc8888) {
				e.onTransportFeedback(now, e.feedback.readCCFB(packet, &e.flight))
			}
		case *rtcp.TransportLayerNack:
			e.onNACK(now, packet)
		case *rtcp.PictureLossIndication:
			e.onKeyframeRequest(now, e.Stream(packet.MediaSSRC))
		case *rtcp.FullIntraRequest:
			e.onFIR(now, packet)
		case *rtcp.ReceiverReport:
			e.onReceptionReports(now, packet.Reports)
		case *rtcp.SenderReport:
			e.onReceptionReports(now, packet.Reports)
		case *rtcp.ReceiverEstimatedMaximumBitrate:
			e.fallback.onREMB(packet.Bitrate)
		}
	}
}

// Places in a transport-cc packet.
const (
	statusCountAt = 14
	chunksAt      = 20
)

// overclaims reports whether transport-cc feedback tells of more arrivals than it has bytes for their times.
// Pion allocates for each before it finds that out, and 40 bytes can tell of 65,535.
func overclaims(data []byte) bool {
	var header rtcp.Header
	for header.Unmarshal(data) == nil {
		packet := data[:min(4*(int(header.Length)+1), len(data))]
		isTransportCC := header.Type == rtcp.TypeTransportSpecificFeedback && header.Count == rtcp.FormatTCC
		if isTransportCC && len(packet) >= chunksAt && arrivalsInRuns(packet) > len(packet) {
			return true
		}
		data = data[len(packet):]
	}
	return false
}

// arrivalsInRuns counts the packets to which the run-length chunks of a transport-cc packet give a time.
func arrivalsInRuns(packet []byte) int {
	const isVector, hasTwoBitSymbols, runBits = 0x8000, 0x4000, 13
	arrivals, left := 0, int(binary.BigEndian.Uint16(packet[statusCountAt:]))
	for chunks := packet[chunksAt:]; left > 0 && len(chunks) >= 2; chunks = chunks[2:] {
		switch chunk := binary.BigEndian.Uint16(chunks); {
		case chunk&isVector == 0:
			run := min(int(chunk&(1<<runBits-1)), left)
			left -= run
			if symbol := chunk >> runBits; symbol == rtcp.TypeTCCPacketReceivedSmallDelta || symbol == rtcp.TypeTCCPacketReceivedLargeDelta {
				arrivals += run
			}
		case chunk&hasTwoBitSymbols == 0:
			left -= 14
		default:
			left -= 7
		}
	}
	return arrivals
}

func (e *Engine) onTransportFeedback(now time.Time, readable bool) {
	if readable {
		e.applyReport(now)
	} else {
		e.stats.BadFeedback++
	}
}

func (e *Engine) onNACK(now time.Time, nack *rtcp.TransportLayerNack) {
	s := e.Stream(nack.MediaSSRC)
	if s == nil {
		return
	}
	for _, pair := range nack.Nacks {
		pair.Range(func(seq uint16) bool {
			s.stats.NACKs++
			if p := s.history.find(unwrap(seq, s.history.newest)); p != nil {
				e.repair.onNACK(now, p)
			}
			return true
		})
	}
}

func (e *Engine) onKeyframeRequest(now time.Time, s *Stream) {
	if s != nil {
		s.stats.KeyframeRequests++
		// A key frame of the last round trip was still on its way when the receiver asked.
		s.requestKeyframe(now.Add(-e.path.RTT.Min))
	}
}

// firRequest identifies a FIR. A repeat has the same number, and wants no further key frame (RFC 5104).
type firRequest struct {
	seen bool
	seq  uint8
}

func (e *Engine) onFIR(now time.Time, fir *rtcp.FullIntraRequest) {
	for _, entry := range fir.FIR {
		request := firRequest{true, entry.SequenceNumber}
		if s := e.Stream(entry.SSRC); s != nil && s.lastFIR != request {
			s.lastFIR = request
			e.onKeyframeRequest(now, s)
		}
	}
}

func (e *Engine) onReceptionReports(now time.Time, reports []rtcp.ReceptionReport) {
	for _, report := range reports {
		s := e.Stream(report.SSRC)
		if s == nil || s.config.Audio {
			continue
		}
		e.fallback.onReport(now, float64(report.FractionLost)/256)
		newest := s.history.find(unwrap(uint16(report.LastSequenceNumber), s.history.newest))
		if newest != nil && s.tracked() && newest.sentAt.After(e.feedback.lastAt) {
			e.fallback.onUnanswered(now, newest.sentAt)
		}
		if rtt, ok := roundTripOf(now, report); ok && !e.feedback.seen {
			e.path.RTT.Min, e.path.RTT.Smoothed, e.path.RTT.Latest = rtt, rtt, rtt
		}
	}
}
