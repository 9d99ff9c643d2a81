package scenario

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/brisk-rtc/brisk/harness/link"
)

// Pause is a span in which one flow's camera makes no frames. Flows count from 1.
type Pause struct {
	Flow int
	link.Span
}

func parsePause(text string) (Pause, error) {
	flow, span, _ := strings.Cut(text, ":")
	var pause Pause
	var flowErr, spanErr error
	pause.Flow, flowErr = countUpTo(maxFlows)(flow)
	pause.Span, spanErr = ParseSpan(span)
	if flowErr != nil || spanErr != nil || pause.To == 0 {
		return pause, fmt.Errorf("%q is not a pause: write the flow's number and two times, like 2:40s:60s", text)
	}
	return pause, nil
}

// PausesOf returns the pauses of a flow, counting flows from 0.
func (e Experiment) PausesOf(flow int) (spans []link.Span) {
	for _, pause := range e.Pauses {
		if pause.Flow == flow+1 {
			spans = append(spans, pause.Span)
		}
	}
	return spans
}

// IsReversed reports whether a flow sends from the far end, counting flows from 0.
func (e Experiment) IsReversed(flow int) bool { return slices.Contains(e.Reversed, flow+1) }

// addRivals gives each rival a flow after the sender's own. Rivals start with the run.
func (e *Experiment) addRivals() {
	if len(e.Rivals) == 0 {
		return
	}
	starts := make([]time.Duration, e.Flows+len(e.Rivals))
	for flow := range e.Flows {
		starts[flow] = e.Start(flow)
	}
	e.Starts, e.Flows = starts, len(starts)
}

// addAudio gives each forward flow its audio.
func (e *Experiment) addAudio() {
	for flow := range e.Flows {
		if !e.IsReversed(flow) {
			e.Link.Audio = append(e.Link.Audio, e.Start(flow))
		}
	}
}

// checkFlows finds settings that name flows which are not there.
func (e Experiment) checkFlows() error {
	beyond := func(flow int) bool { return flow > e.Flows }
	switch {
	case len(e.Link.FlowDelays) > e.Flows:
		return fmt.Errorf("--flow-delay has %d delays for %d flows", len(e.Link.FlowDelays), e.Flows)
	case slices.ContainsFunc(e.Reversed, beyond):
		return fmt.Errorf("--reverse names a flow beyond the %d that there are", e.Flows)
	case slices.ContainsFunc(e.Pauses, func(p Pause) bool { return beyond(p.Flow) }):
		return fmt.Errorf("--pause names a flow beyond the %d that there are", e.Flows)
	case len(e.Reversed) > 0 && !e.Link.HasReturnBottleneck():
		return errors.New("--reverse needs --return-trace, the capacity that those flows send over")
	}
	return nil
}
