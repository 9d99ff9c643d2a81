package feedback

// Loss cannot explain ignoredAfter packets without one ack: even at 50%, that happens once in a million times.
const ignoredAfter = 20

// Support is whether the receiver acks the packets of an RTX or FEC stream. Pion negotiates FlexFEC and never reads
// it, and reports what it does not read as missing. That must not pass for loss.
type Support struct {
	// Acked is set by the first ack.
	Acked   bool
	missing int
}

// Ignored reports whether so many packets went without an ack that the receiver cannot be reading them.
func (s Support) Ignored() bool { return !s.Acked && s.missing >= ignoredAfter }

// supportFor returns nil for a packet on a media SSRC.
func (t *Tracker) supportFor(r *record) *Support {
	switch r.wire.SSRC {
	case r.stream.RTXSSRC:
		return &t.status.RTX
	case r.stream.FECSSRC:
		return &t.status.FEC
	}
	return nil
}

// countAck takes an acked packet as proof that the receiver reads its SSRC.
func (t *Tracker) countAck(r *record) {
	if support := t.supportFor(r); support != nil {
		support.Acked = true
		return
	}
	r.stream.Reception.OnAcked(t.result.At, r.Seq)
	if !r.stream.Audio {
		t.videoAckedAt = t.result.At
	}
}

// countMiss takes a packet that a report has missed, and reports whether the receiver may just not have read it.
func (t *Tracker) countMiss(r *record) (maybeUnread bool) {
	if support := t.supportFor(r); support != nil {
		if !support.Acked && r.state == inFlight {
			support.missing++
		}
		return !support.Acked
	}
	reception := &r.stream.Reception
	if reception.AckedAfter(r.Seq) {
		return false
	}
	if t.videoAckedAt.Equal(t.result.At) {
		reception.OnOnlyOthersAcked(t.result.At)
	}
	// Missing video counts as lost until shown otherwise, since the loss of a frame's tail must be known early.
	return r.stream.Audio || reception.Unread()
}
