package receive

import (
	"cmp"
	"slices"
	"time"
)

const (
	// maxMissing is libwebrtc's limit. Past it a key frame is cheaper than the resends.
	maxMissing = 1000
	// maxAsks is libwebrtc's too. It ends the NACKs when the sender has gone.
	maxAsks = 100
	// pionHistory is how many sequence numbers back Pion's NACK generator looks.
	pionHistory = 512
	// firstRTT stands in until a resend has been timed, as in libwebrtc.
	firstRTT = 100 * time.Millisecond
	// minRTT keeps copies that the sender sent unasked, which seem to answer at once, from setting
	// off a storm of NACKs. It is the period of libwebrtc's NACK timer.
	minRTT = 20 * time.Millisecond
)

// nackList is the packets that are missing, and when to ask for each.
type nackList struct {
	missing []missingPacket // in order of seq
	// due is when to look at the list again. It may be early, but never late.
	due      time.Time
	rtt      time.Duration
	rttGiven bool
	// tick, if set, is the period of a timer that asks for everything, and lastTick when it fired.
	tick     time.Duration
	lastTick time.Time
}

type missingPacket struct {
	seq              int64
	noticed, askedAt time.Time
	asks             int
}

func newNACKList(rtt, tick time.Duration) nackList {
	return nackList{rtt: cmp.Or(rtt, firstRTT), rttGiven: rtt > 0, tick: tick}
}

func (l *nackList) find(seq int64) (int, bool) {
	return slices.BinarySearchFunc(l.missing, seq, func(m missingPacket, seq int64) int { return cmp.Compare(m.seq, seq) })
}

func (l *nackList) lists(seq int64) bool {
	_, listed := l.find(seq)
	return listed
}

func (l *nackList) add(now time.Time, seq int64) {
	i, listed := l.find(seq)
	if listed {
		return
	}
	l.missing = slices.Insert(l.missing, i, missingPacket{seq: seq, noticed: now})
	if l.tick == 0 {
		l.due = now
	} else if l.due.IsZero() {
		if l.lastTick.IsZero() {
			l.lastTick = now
		}
		l.due = nextTick(l.lastTick, now, l.tick)
	}
}

// arrived takes a packet off the list, and says whether it had been asked for.
func (l *nackList) arrived(now time.Time, seq int64, via Via) bool {
	i, listed := l.find(seq)
	if !listed {
		return false
	}
	packet := l.missing[i]
	l.missing = slices.Delete(l.missing, i, i+1)
	if len(l.missing) == 0 {
		l.due = time.Time{}
	}
	if packet.asks > 0 && via != FEC && !l.rttGiven {
		// Which of several NACKs was answered is unknown. Counting from the first lets the
		// estimate rise to a long round trip, and the cap keeps lost resends from inflating it.
		sample := min(now.Sub(packet.noticed), 2*l.rtt)
		l.rtt = max(l.rtt+(sample-l.rtt)/8, minRTT)
	}
	return packet.asks > 0
}

// forgetBefore gives up on the packets before seq.
func (l *nackList) forgetBefore(seq int64) {
	if len(l.missing) == 0 || l.missing[0].seq >= seq {
		return
	}
	i, _ := l.find(seq)
	l.missing = slices.Delete(l.missing, 0, i)
	if len(l.missing) == 0 {
		l.due = time.Time{}
	}
}

// ask returns the packets to put in a NACK now.
func (l *nackList) ask(now time.Time) []uint16 {
	wait := l.tick
	if wait == 0 {
		wait = l.rtt + l.rtt/8 // a resend also waits its turn in the sender's pacer
	}
	l.lastTick, l.due = now, time.Time{}
	var seqs []uint16
	for i := range l.missing {
		packet := &l.missing[i]
		if packet.asks < maxAsks && (packet.asks == 0 || l.tick > 0 || now.Sub(packet.askedAt) >= wait) {
			packet.asks++
			packet.askedAt = now
			seqs = append(seqs, uint16(packet.seq))
		}
		if packet.asks < maxAsks {
			l.due = earlier(l.due, packet.askedAt.Add(wait))
		}
	}
	return seqs
}
