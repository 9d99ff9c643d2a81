package link

import (
	"slices"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
)

// trace holds the times, in milliseconds, at which 1500 bytes may cross. They never fall, and the last,
// which is above zero, is the period with which the trace repeats.
type trace []int32

func (tr trace) period() time.Duration { return time.Duration(tr[len(tr)-1]) * time.Millisecond }

// at returns the time of an opportunity, counting on through the repeats.
func (tr trace) at(index int64) time.Duration {
	lap, line := index/int64(len(tr)), index%int64(len(tr))
	if lap > int64(Never/2/tr.period()) {
		return Never
	}
	return time.Duration(lap)*tr.period() + time.Duration(tr[line])*time.Millisecond
}

// through counts the opportunities up to and including t.
func (tr trace) through(t time.Duration) int64 {
	if t < 0 {
		return 0
	}
	lap, rest := t/tr.period(), t%tr.period()
	line, _ := slices.BinarySearch(tr, int32(rest/time.Millisecond)+1)
	return int64(lap)*int64(len(tr)) + int64(line)
}

func (tr trace) before(t time.Duration) congestion.Bytes {
	return congestion.Bytes(tr.through(t-1)) * mtu
}

func (tr trace) mean() congestion.Rate { return (congestion.Bytes(len(tr)) * mtu).Per(tr.period()) }

// newServer follows Mahimahi's mm-link. Packets share an opportunity and may span several; what
// finds no packet waiting is wasted; and a packet that arrives just at an opportunity has missed it.
func (tr trace) newServer() server {
	var spent congestion.Bytes // of all opportunities so far, used or wasted
	return func(now time.Duration, size congestion.Bytes) (first, last time.Duration) {
		first = tr.at(int64(spent / mtu))
		if first <= now {
			next := tr.through(now)
			spent, first = congestion.Bytes(next)*mtu, tr.at(next)
		}
		spent += size
		return first, tr.at(int64((spent - 1) / mtu))
	}
}
