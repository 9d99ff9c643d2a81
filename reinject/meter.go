package reinject

import (
	"cmp"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
)

const (
	// decisionRTTs (D) is the length of AutoRec's decision interval.
	decisionRTTs = 5
	// enoughLosses is the sample that keeps the loss rate's relative error under 20%. Five round
	// trips of video often have no loss, so earlier intervals are pooled until they have this many.
	enoughLosses = 30
	// pooledIntervals bounds that pooling, to about five seconds on a 30 ms path.
	pooledIntervals = 32
)

// meter measures a path over decision intervals.
type meter struct {
	opened  time.Time
	current interval
	// past is newest first.
	past [pooledIntervals]interval

	// lossRate (R) and detection (T_unit) are as of the last decision.
	lossRate  float64
	detection time.Duration
}

type interval struct {
	packets, lost int
	detections    int
	detecting     time.Duration
}

// add counts a report, and returns whether it ended an interval.
func (m *meter) add(feedback congestion.Feedback) bool {
	m.opened = cmp.Or(m.opened, feedback.At)
	m.current.packets += len(feedback.Lost)
	m.current.lost += len(feedback.Lost)
	for _, ack := range feedback.Acks {
		if ack.Late {
			m.current.lost--
		} else {
			m.current.packets++
		}
	}
	if feedback.At.Sub(m.opened) < decisionRTTs*feedback.Path.RTT.Smoothed {
		return false
	}
	copy(m.past[1:], m.past[:])
	m.past[0], m.current, m.opened = m.current, interval{}, feedback.At

	var sum interval
	for _, past := range m.past {
		sum.packets, sum.lost = sum.packets+past.packets, sum.lost+past.lost
		sum.detections, sum.detecting = sum.detections+past.detections, sum.detecting+past.detecting
		if sum.lost >= enoughLosses {
			break
		}
	}
	m.lossRate = float64(max(sum.lost, 0)) / float64(max(sum.packets, 1))
	if sum.detections > 0 {
		m.detection = sum.detecting / time.Duration(sum.detections)
	}
	return true
}

// detected counts how long a packet took from leaving to being resent.
func (m *meter) detected(after time.Duration) {
	m.current.detections++
	m.current.detecting += after
	if m.detection == 0 {
		m.detection = after
	}
}
