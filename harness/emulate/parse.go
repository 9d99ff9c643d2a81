package emulate

import (
	"github.com/brisk-rtc/brisk/harness/internal/scenario"
	"github.com/brisk-rtc/brisk/harness/link"
)

// ParseLink reads a link as `sender --emulate` takes it: a scenario's name, a YAML file of scenarios or a capacity,
// and then any settings, as in "5M,loss=2%". Of several links it returns the first, with a line that describes it.
func ParseLink(text string) (config link.Config, about string, err error) {
	e, err := scenario.Link(text)
	return e.Link, e.Trace + " (" + e.Impairments + ")", err
}
