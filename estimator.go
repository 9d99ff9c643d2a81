package brisk

import (
	"github.com/pion/interceptor"
	"github.com/pion/interceptor/pkg/cc"
	"github.com/pion/rtcp"

	"github.com/brisk-rtc/brisk/congestion"
)

// Estimator adapts the connection to the interface of Pion's GCC. Its target is [Stats.Target].
// GetStats has "estimate" and "targetBitrate" in bits a second, "rtt" in milliseconds, and "averageLoss", which is
// [Stats.Loss].
// AddStream, WriteRTCP and Close do nothing, as Brisk needs no cc.Interceptor to call them.
func (c *Connection) Estimator() cc.BandwidthEstimator { return estimator{c} }

type estimator struct{ *Connection }

func (e estimator) GetTargetBitrate() int { return int(e.Stats().Target) }

func (e estimator) OnTargetBitrateChange(handle func(bitrate int)) {
	var tell func(congestion.Rate)
	if handle != nil {
		tell = func(target congestion.Rate) { handle(int(target)) }
	}
	e.conn.OnTarget(tell)
}

func (e estimator) GetStats() map[string]any {
	stats := e.Stats()
	return map[string]any{
		"estimate":      int(stats.Estimate),
		"targetBitrate": int(stats.Target),
		"rtt":           stats.RTT.Smoothed.Seconds() * 1000,
		"averageLoss":   stats.Loss,
	}
}

func (estimator) AddStream(_ *interceptor.StreamInfo, writer interceptor.RTPWriter) interceptor.RTPWriter {
	return writer
}

func (estimator) WriteRTCP([]rtcp.Packet, interceptor.Attributes) error { return nil }

func (estimator) Close() error { return nil }
