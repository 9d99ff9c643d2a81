package sim

import (
	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/internal/config"
	"github.com/brisk-rtc/brisk/ratelimit"
)

// clients has what the senders of a run know of its policer. All flows go to one address,
// so, as in a server, they share that knowledge unless their client keys differ.
type clients map[config.RateLimit]*ratelimit.Client

// controller returns a flow's controller, under its client's cap.
func (c clients) controller(settings config.Config) congestion.Controller {
	key := config.RateLimit{Detection: settings.Detection(), ClientKey: settings.RateLimit.ClientKey}
	if c[key] == nil {
		c[key] = key.Detection.NewClient()
	}
	if c[key] == nil {
		return settings.Controller()
	}
	return c[key].Wrap(settings.Controller())
}
