package watch

import (
	"bytes"

	"github.com/brisk-rtc/brisk/internal/app/receive"
)

// queuedFrames holds the burst that follows a repair or an outage: some seconds of sound and picture.
const queuedFrames = 256

// Source is the publisher of a broadcast.
type Source interface {
	// RequestKeyframe is called whenever a viewer needs one, and must space the requests itself.
	RequestKeyframe()
}

// Broadcast is one publisher's first video and first sound, on their way to viewers.
type Broadcast struct {
	// Number is the caller's name for it.
	Number int
	// Meter is given each frame.
	Meter Meter

	relay  *Relay
	source Source
	queue  chan queuedFrame
	// dropped is set from when a frame finds the queue full until one finds room.
	dropped bool
	done    chan struct{}
	// Sound is nil if there is none. Video gets its codec before the relay knows of the broadcast.
	video, sound *track
}

type queuedFrame struct {
	receive.Frame
	afterDrop bool
}

// Start begins a broadcast, which goes live with its first video frame. The caller must close it.
func (r *Relay) Start(number int, source Source, sound bool) *Broadcast {
	b := &Broadcast{
		Number: number, relay: r, source: source, queue: make(chan queuedFrame, queuedFrames),
		done: make(chan struct{}), video: &track{},
	}
	if sound {
		b.sound = &track{}
		b.sound.setCodec(receive.Opus)
	}
	go b.run()
	return b
}

// Write copies a frame to the queue, and never blocks. Calls come one at a time, and none after Close.
func (b *Broadcast) Write(frame receive.Frame) {
	b.Meter.Add(frame)
	frame.Data = bytes.Clone(frame.Data)
	select {
	case b.queue <- queuedFrame{frame, b.dropped}:
		b.dropped = false
	default:
		b.dropped = true
	}
}

// Close ends the broadcast and its viewers' connections.
func (b *Broadcast) Close() {
	close(b.queue)
	<-b.done
}

func (b *Broadcast) run() {
	defer close(b.done)
	defer b.relay.remove(b)
	broken, live := false, false
	for frame := range b.queue {
		broken = (broken || frame.afterDrop) && !frame.Keyframe
		if broken {
			b.source.RequestKeyframe()
		}
		switch {
		case !frame.Codec.IsVideo():
			b.sound.write(frame.Frame)
		case !broken:
			b.video.write(frame.Frame)
			if !live {
				live = true
				b.relay.add(b)
			}
		}
	}
}
