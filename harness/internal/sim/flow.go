package sim

import (
	"slices"
	"time"

	"github.com/pion/rtp"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/harness/internal/score"
	"github.com/brisk-rtc/brisk/harness/link"
	"github.com/brisk-rtc/brisk/internal/engine"
	"github.com/brisk-rtc/brisk/internal/packetize"
	"github.com/brisk-rtc/brisk/internal/receive"
)

const (
	// srtpTag is that of AES-GCM, which Pion and Chromium agree on.
	srtpTag congestion.Bytes = 16
	// sampleEvery is how often the sender's state goes into the log.
	sampleEvery = 100 * time.Millisecond
)

// flow is a sender and a receiver at the two ends of the link.
type flow struct {
	spec    Flow
	id      int
	network *link.Link
	log     score.Log
	now     time.Duration

	camera     *camera
	packetizer *packetize.Packetizer
	engine     *engine.Engine
	stream     *engine.Stream
	// engineDue is when the engine is to be called next.
	engineDue, sampleDue time.Duration

	receiver *receive.Receiver
	// sent finds a frame's origin by its RTP timestamp.
	sent map[uint32]encodedFrame
}

func newFlow(spec Spec, id int, network *link.Link, known clients) (*flow, error) {
	f := &flow{spec: spec.Flows[id], id: id, network: network, sent: map[uint32]encodedFrame{}}
	if err := f.spec.Config.Validate(); err != nil {
		return nil, err
	}
	seed := spec.Seed<<8 + uint64(id)
	f.camera = newCamera(f.spec, seed)
	f.log = score.Log{
		Duration: spec.Duration, Start: f.spec.Start, Link: spec.Link, FrameInterval: f.camera.interval, Deadline: spec.Deadline,
	}

	negotiated := f.negotiate()
	setup := f.spec.Config.Engine(known.controller(f.spec.Config), seed)
	first := rtp.Header{SSRC: negotiated.SSRC, PayloadType: negotiated.PayloadType, SequenceNumber: 1000}
	if f.spec.NearWrap {
		setup.FirstSeq, first.SequenceNumber, first.Timestamp = 1<<16-200, 1<<16-100, 1<<32-2*packetize.ClockRate
	}
	f.engine = engine.New(setup)
	f.stream = f.engine.AddStream(negotiated)
	f.startReceiver(negotiated)

	var err error
	f.packetizer, err = packetize.New(f.camera.encoder.MimeType(), first)
	return f, err
}

// negotiate stands in for SDP.
func (f *flow) negotiate() engine.StreamConfig {
	stream := engine.StreamConfig{ClockRate: packetize.ClockRate, SSRC: 1111, PayloadType: 96, MID: "0"}
	stream.Extensions.MID = 4
	switch f.spec.Receiver.Feedback {
	case receive.TransportCC:
		stream.Extensions.TransportSeq = 3
	case receive.RFC8888:
		stream.CCFB = true
	}
	if !f.spec.NoRTX {
		stream.RTXSSRC, stream.RTXPayloadType = 2222, 97
	}
	if f.spec.FEC && f.spec.Config.WantsFEC() {
		stream.FECSSRC, stream.FECPayloadType = 3333, 118
	}
	return stream
}

func (f *flow) startReceiver(negotiated engine.StreamConfig) {
	setup := f.spec.Receiver
	setup.TransportSeqID = negotiated.Extensions.TransportSeq
	setup.NearWrap = setup.NearWrap || f.spec.NearWrap
	setup.OnFrame = f.onFrame
	codec, _ := receive.CodecOf(f.camera.encoder.MimeType())
	stream := receive.Stream{
		Codec: codec, SSRC: negotiated.SSRC, RTXSSRC: negotiated.RTXSSRC, FECSSRC: negotiated.FECSSRC, NoNACK: f.spec.NoNACK,
	}
	stream.Mutable.Note("http://www.ietf.org/id/draft-holmer-rmcat-transport-wide-cc-extensions-01", setup.TransportSeqID)
	f.receiver = receive.New(setup, stream)
}

// receiverTime is what the receiver's clock shows. It is hours off the sender's, as real clocks are.
func (f *flow) receiverTime(now time.Duration) time.Time {
	return epoch.Add(receiverOffset + now + time.Duration(float64(now)*f.spec.ClockDrift))
}

const receiverOffset = 5 * time.Hour

func (f *flow) deliver(now time.Duration, delivery link.Delivery) {
	f.now = now
	switch {
	case delivery.Back:
		f.engine.HandleRTCP(epoch.Add(now), delivery.Data)
		f.engineDue = now
	case delivery.Data[1] >= 192 && delivery.Data[1] <= 223: // RFC 5761
		f.receiver.HandleRTCP(f.receiverTime(now), delivery.Data)
	default:
		f.receiver.HandleRTP(f.receiverTime(now), delivery.Data)
	}
}

func (f *flow) onFrame(frame receive.Frame) {
	origin := f.sent[frame.Timestamp]
	delete(f.sent, frame.Timestamp)
	f.log.Frames = append(f.log.Frames, score.Frame{
		DecodableAt: f.now, Timestamp: frame.Timestamp, CapturedAt: origin.capturedAt, EncodeTime: origin.encodeTime,
		Size: congestion.Bytes(len(frame.Data)), Width: frame.Width, Height: frame.Height,
	})
	if f.spec.OnFrame != nil {
		f.spec.OnFrame(frame.Data, origin.capturedAt)
	}
	if f.spec.Receiver.OnFrame != nil {
		f.spec.Receiver.OnFrame(frame)
	}
}

// step does all that is due, and returns when something will be again.
func (f *flow) step(now time.Duration) (time.Duration, error) {
	f.now = now
	if err := f.camera.step(now, f); err != nil {
		return 0, err
	}
	if f.engineDue <= now {
		if err := f.send(now); err != nil {
			return 0, err
		}
	}

	there := f.receiverTime(now)
	for report := f.receiver.Poll(there); report != nil; report = f.receiver.Poll(there) {
		f.network.SendBack(now, link.Packet{Flow: f.id, Data: report, Extra: srtpTag})
	}
	receiverDue := link.Never
	if at := f.receiver.Next(); !at.IsZero() {
		receiverDue = now + at.Sub(there)
	}
	return min(f.camera.due(), f.engineDue, receiverDue), nil
}

// write hands an encoded frame to the engine.
func (f *flow) write(now time.Duration, frame encodedFrame) error {
	f.engineDue = now
	return f.packetizer.Write(frame.data, epoch.Add(frame.capturedAt), func(packet *rtp.Packet) error {
		if packet.Marker {
			f.sent[packet.Timestamp] = encodedFrame{capturedAt: frame.capturedAt, encodeTime: frame.encodeTime}
		}
		return f.stream.Write(epoch.Add(now), &packet.Header, packet.Payload)
	})
}

func (f *flow) send(now time.Duration) error {
	at := epoch.Add(now)
	for out, ok := f.engine.Next(at); ok; out, ok = f.engine.Next(at) {
		if f.spec.Config.OnPacket != nil {
			f.spec.Config.OnPacket(out)
		}
		f.offer(now, slices.Clone(out.Data), score.Packet{Kind: out.Kind, Seq: out.MediaSeq, Copy: out.Carries && out.Kind == congestion.Pad})
	}
	for _, report := range f.engine.Reports(at) {
		data, err := report.Marshal()
		if err != nil {
			return err
		}
		f.offer(now, data, score.Packet{Control: true})
	}
	f.engineDue = since(f.engine.WakeAt())

	if now >= f.sampleDue {
		f.sampleDue = now + sampleEvery
		stream, limit := f.stream.Stats(at), f.engine.Stats(at).Limit
		f.log.Samples = append(f.log.Samples, score.Sample{
			At: now, Target: stream.Target, Alpha: stream.Alpha, PolicerRate: limit.Rate, PolicerBucket: limit.Bucket,
		})
	}
	return nil
}

func (f *flow) offer(now time.Duration, data []byte, record score.Packet) {
	packet := link.Packet{Flow: f.id, Data: data, Extra: srtpTag}
	record.SentAt, record.Size, record.Fate = now, packet.Size(), f.network.Send(now, packet)
	f.log.Packets = append(f.log.Packets, record)
}
