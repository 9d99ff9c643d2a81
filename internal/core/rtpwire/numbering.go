package rtpwire

// Numbering gives media packets their sequence numbers as they leave. The wire's number is the
// application's plus a shift, so that its own gaps stay, while packets dropped here leave none.
type Numbering struct {
	started bool
	// written and sent are the highest of the application's numbers to have come and left.
	written, sent int64
	shift         int64
	// shiftedAt is the application's number at which the shift last changed. A packet from before that can no longer be
	// given a number.
	shiftedAt int64
	// seen has a bit for each of the last MaxMisorder numbers, set if it has come.
	seen [MaxMisorder / 64]uint64
}

// Accept returns the unwrapped number of a packet, and whether there is still a place for it.
// A duplicate has none. A forwarder writes duplicates when its own source pads with RTX copies, and the next
// receiver's SRTP would drop them as replays, which would look like loss.
func (n *Numbering) Accept(seq uint16) (int64, bool) {
	if !n.started {
		// Room below the first packet, for ones that were reordered before they were written.
		first := int64(seq) + 1<<16
		*n = Numbering{started: true, written: first, sent: first - 1}
	}
	unwrapped := Unwrap(seq, n.written)
	if n.written-unwrapped >= MaxMisorder {
		return unwrapped, false
	}
	for next := max(n.written, unwrapped-MaxMisorder) + 1; next <= unwrapped; next++ {
		word, bit := n.bitOf(next)
		*word &^= bit
	}
	word, bit := n.bitOf(unwrapped)
	repeat := *word&bit != 0
	*word |= bit
	n.written = max(n.written, unwrapped)
	return unwrapped, !repeat && unwrapped > n.shiftedAt
}

func (n *Numbering) bitOf(seq int64) (*uint64, uint64) {
	return &n.seen[seq%MaxMisorder/64], 1 << (seq % 64)
}

// MaxMisorder is beyond SRTP's replay window in browsers, so no packet that late could be of use.
const MaxMisorder = 2048

// Drop makes later numbers one lower, so that a dropped packet leaves no gap. For a late packet it does nothing.
func (n *Numbering) Drop(seq int64) {
	if seq > n.sent && seq > n.shiftedAt {
		n.shift--
		n.shiftedAt = seq
	}
}

// Insert takes a number for a packet that the application did not write. Nothing may be waiting.
func (n *Numbering) Insert() int64 {
	n.shift++
	n.shiftedAt = n.written
	return n.written + n.shift
}

// Assign returns the number that a packet has on the wire. It is called once for each packet.
func (n *Numbering) Assign(seq int64) int64 {
	n.sent = max(n.sent, seq)
	return seq + n.shift
}

// Written returns the highest of the application's numbers.
func (n *Numbering) Written() int64 { return n.written }

// LostPlace reports whether a packet that has no number on the wire yet can no longer get one.
func (n *Numbering) LostPlace(seq int64) bool { return seq <= n.shiftedAt }

// Unwrap returns the number nearest to reference whose low 16 bits are seq.
func Unwrap(seq uint16, reference int64) int64 {
	return reference + int64(int16(seq-uint16(reference)))
}
