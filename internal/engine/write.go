package engine

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/pion/rtp"

	"github.com/brisk-rtc/brisk/congestion"
)

const (
	// maxPacketSize leaves room for RTX and SRTP within the 8 KiB that Pion reads.
	maxPacketSize = 8000
	// maxQueued bounds the pacer's queue when time does not: a second at 100 Mbps.
	maxQueued = 12 * congestion.MB
)

// ErrRemoved is returned for a write to a stream that was removed.
var ErrRemoved = errors.New("the stream was removed")

// Write queues a packet. It copies all it needs, so the caller may reuse the header and payload.
func (s *Stream) Write(now time.Time, header *rtp.Header, payload []byte) error {
	if s.removed {
		return ErrRemoved
	}
	if header.SSRC != s.config.SSRC {
		return fmt.Errorf("RTP packet has SSRC %d, not the stream's %d: leave resends, padding and FEC to Brisk", header.SSRC, s.config.SSRC)
	}
	p := s.engine.pool.get()
	if err := s.marshal(p, header, payload); err != nil {
		s.engine.pool.put(p)
		return err
	}
	if s.queued > maxQueued {
		s.dropQueue(now)
	}
	newest := s.numbering.written
	seq, hasPlace := s.numbering.accept(header.SequenceNumber)
	p.stream, p.seq, p.queuedAt, p.capturedAt = s, seq, now, now
	if seq > newest && !s.joinFrame(now, p, header) {
		for i := s.queue.Len() - 1; i >= 0 && !s.queue.At(i).numbered; i-- {
			s.settleNumber(s.queue.At(i)) // before the drop shifts the numbers
		}
		s.numbering.drop(seq)
		hasPlace = false
	}
	if !hasPlace {
		s.engine.pool.put(p)
		return nil
	}
	s.queue.PushBack(p)
	s.queued += p.wireSize()
	s.share.used.add(now, p.wireSize())
	return nil
}

// joinFrame ties a packet to its frame, and reports whether that frame is still wanted.
func (s *Stream) joinFrame(now time.Time, p *packet, header *rtp.Header) bool {
	frame := &s.writing
	if frame.startedAt.IsZero() || header.Timestamp != frame.timestamp {
		if frame.startedAt.IsZero() {
			s.share.firstAt = now
		}
		plan := s.takePlan(now, header.Timestamp)
		*frame = frameInProgress{timestamp: header.Timestamp, plannedFrame: plan, startedAt: now, open: true, dropped: s.keyframe.awaited}
	}
	s.noteKeyframe(now, p)
	frame.size += congestion.Bytes(p.payloadEnd - p.layout.headerSize)
	p.capturedAt, p.alpha, p.unplanned = frame.capturedAt, frame.alpha, frame.size > frame.maxSize && !s.config.Audio
	if p.endsFrame = header.Marker && !s.config.Audio; p.endsFrame {
		frame.open = false
		if frame.dropped {
			s.stats.FramesDropped++
		}
		if frame.alpha > 0 {
			s.planner.OnEncoded(now, frame.size)
		}
	}
	return !frame.dropped
}

// marshal fills p with the packet's bytes, and with room for the extensions that are set as it leaves.
func (s *Stream) marshal(p *packet, from *rtp.Header, payload []byte) error {
	padding := int(from.PaddingSize)
	if from.Padding && padding == 0 {
		// The caller left the padding at the end of the payload.
		if len(payload) == 0 || payload[len(payload)-1] == 0 || int(payload[len(payload)-1]) > len(payload) {
			return fmt.Errorf("RTP padding count does not fit the payload of %d bytes", len(payload))
		}
		padding = int(payload[len(payload)-1])
		payload = payload[:len(payload)-padding]
	}
	header, err := s.extend(from)
	if err != nil {
		return fmt.Errorf("RTP header cannot take an extension: %w", err)
	}
	header.Padding = padding > 0

	headerSize := header.MarshalSize()
	size := headerSize + len(payload) + padding
	if size > maxPacketSize {
		return fmt.Errorf("RTP packet of %d bytes is over the limit of %d", size, maxPacketSize)
	}
	p.data = slices.Grow(p.data, size)[:headerSize]
	if _, err := header.MarshalTo(p.data); err != nil {
		return fmt.Errorf("RTP header: %w", err)
	}
	p.layout = locate(p.data, s.config.Extensions)
	p.payloadEnd = headerSize + len(payload)
	p.data = appendPadding(append(p.data, payload...), padding)
	return nil
}

// placeholder is the value of an extension until the packet leaves.
var placeholder [3]byte

// maxOneByteID is the highest id that RFC 8285's short form can carry.
const maxOneByteID = 14

// extend returns a copy of a header, valid until the next call, with the engine's extensions in it.
func (s *Stream) extend(from *rtp.Header) (*rtp.Header, error) {
	header, ids := &s.header, s.config.Extensions
	extensions := header.Extensions[:0]
	*header = *from
	header.Version = 2
	if header.Extensions = extensions; from.Extension {
		header.Extensions = append(extensions, from.Extensions...)
	}
	if len(header.CSRC) > 15 {
		return nil, errors.New("more than 15 CSRCs")
	}

	set := func(id uint8, value []byte) error {
		if id == 0 || len(value) == 0 {
			return nil
		}
		if !header.Extension {
			header.Extension, header.ExtensionProfile = true, rtp.ExtensionProfileOneByte
		}
		switch header.ExtensionProfile {
		case rtp.ExtensionProfileOneByte:
			if id > maxOneByteID || len(value) > 16 {
				header.ExtensionProfile = rtp.ExtensionProfileTwoByte
			}
		case rtp.ExtensionProfileTwoByte:
		default:
			return fmt.Errorf("its profile %#04x is not that of RFC 8285", header.ExtensionProfile)
		}
		return header.SetExtension(id, value)
	}
	return header, errors.Join(set(ids.TransportSeq, placeholder[:2]), set(ids.AbsSendTime, placeholder[:3]),
		set(ids.MID, s.mid), set(ids.RID, s.rid), set(ids.PlayoutDelay, s.config.PlayoutDelay))
}

// appendPadding appends RTP padding, whose last byte is its length.
func appendPadding(data []byte, size int) []byte {
	if size == 0 {
		return data
	}
	data = append(data, make([]byte, size)...)
	data[len(data)-1] = byte(size)
	return data
}
