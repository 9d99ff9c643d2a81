package shell

import (
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/rtp"

	"github.com/brisk-rtc/brisk/internal/engine"
)

// pump puts the engine's packets on the wire. It sleeps until the engine's next deadline or
// the next input, so an idle connection costs nothing.
func (c *Connection) pump() {
	timer := time.NewTimer(0)
	defer timer.Stop()
	var wire wireWriter
	var path pathWatch
	for {
		c.mu.Lock()
		now := time.Now()
		out, due := c.engine.Next(now)
		if due {
			writer := c.writers[out.Stream]
			// The engine's bytes are its own again once the lock is released.
			wire.data = append(wire.data[:0], out.Data...)
			c.mu.Unlock()
			out.Data = wire.data
			c.send(&wire, writer, out)
			continue
		}
		reports, wakeAt, fallback := c.engine.Reports(now), c.engine.WakeAt(), c.engine.InFallback()
		if c.engine.TakeNews() {
			c.announce()
		}
		c.mu.Unlock()

		if len(reports) > 0 {
			if _, err := c.wire.Write(reports, nil); err != nil {
				c.config.Logger.Debug("brisk: a sender report was not sent", "error", err)
			}
		}
		if fallback {
			c.sayFallback.Do(func() {
				c.config.Logger.Warn("brisk: the receiver sends no transport feedback, so the rate follows its reports and REMB")
			})
		}
		path.check(now, c)
		if timer.Stop(); !wakeAt.IsZero() {
			timer.Reset(time.Until(wakeAt))
		}
		select {
		case <-c.stop:
			return
		case <-c.wake:
		case <-timer.C:
		}
	}
}

// send does not stop on an error. To the engine it is a lost packet, and ICE may yet recover.
func (c *Connection) send(wire *wireWriter, writer interceptor.RTPWriter, out engine.Outgoing) {
	if c.config.OnPacket != nil {
		c.config.OnPacket(out)
	}
	if err := wire.write(writer); err != nil {
		c.config.Logger.Debug("brisk: a packet was not sent", "error", err)
	}
}

// wireWriter turns a marshalled packet into the header and payload that Pion wants, without allocating.
type wireWriter struct {
	data   []byte
	packet rtp.Packet
}

func (w *wireWriter) write(writer interceptor.RTPWriter) error {
	if err := w.packet.Unmarshal(w.data); err != nil {
		return err
	}
	_, err := writer.Write(&w.packet.Header, w.packet.Payload, nil)
	return err
}
