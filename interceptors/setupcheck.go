package interceptors

import (
	"errors"
	"time"

	"github.com/pion/rtcp"
)

// claimPatience is far longer than a claim takes once SRTP is up.
const claimPatience = 2 * time.Second

var errNoTap = errors.New("brisk gets no RTCP: give webrtc.WithSettingEngine the SettingEngine after " +
	"brisk.Register has changed it, and set any BufferFactory before Register")

// checkSetup catches the one wrong set-up that Register cannot see: an API made without the
// tap. RTCP can be written then, since SRTP is up, yet no claim comes through.
func (c *Connection) checkSetup(ssrc uint32) error {
	c.mu.Lock()
	since := c.upSince
	c.mu.Unlock()

	if since.IsZero() {
		if _, err := c.rtcp.Write([]rtcp.Packet{&rtcp.ReceiverReport{SSRC: ssrc}}, nil); err == nil {
			c.mu.Lock()
			c.upSince = time.Now()
			c.mu.Unlock()
		}
		return nil
	}
	if time.Since(since) < claimPatience {
		return nil
	}
	c.complain.Do(func() { c.factory.config.Logger.Error(errNoTap.Error()) })
	return errNoTap
}
