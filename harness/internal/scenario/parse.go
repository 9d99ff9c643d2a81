package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/harness/link"
	"github.com/brisk-rtc/brisk/internal/app/receive"
)

// Bounds that only a slip of the keyboard would pass.
const (
	maxFlows  = 32
	maxRepeat = 1000
	maxFPS    = 240
	// maxFixedRate keeps a run in memory, since the log holds every packet.
	maxFixedRate = 200 * congestion.Mbps
)

// parse checks all but the traces, and returns how far into them to start.
func (s Settings) parse() (Experiment, time.Duration, error) {
	var r reader
	e := Experiment{
		Senders:          s.Sender,
		Flows:            read(&r, "flows", s.Flows, countUpTo(maxFlows)),
		Stagger:          read(&r, "stagger", s.Stagger, parseTime),
		Starts:           readEach(&r, "start", s.Start, parseTime),
		Stills:           readEach(&r, "still", s.Still, ParseSpan),
		Rivals:           s.Rival,
		Reversed:         readEach(&r, "reverse", s.Reverse, countUpTo(maxFlows)),
		Pauses:           readEach(&r, "pause", s.Pause, parsePause),
		MaxBitrate:       read(&r, "max-bitrate", s.MaxBitrate, parseFixedRate),
		Encoder:          read(&r, "encoder", s.Encoder, parseEncoder),
		Codec:            read(&r, "codec", s.Codec, parseCodec),
		ChromiumReceiver: isChromium(s.Receiver),
		Columns:          s.Columns,
		FixedRate:        read(&r, "fixed-rate", s.FixedRate, parseFixedRate),
		FrameInterval:    read(&r, "fps", s.FPS, parseFrameInterval),
		Receiver:         read(&r, "receiver", s.Receiver, parseReceiver),
		FeedbackInterval: read(&r, "feedback-interval", s.FeedbackInterval, timeFrom(time.Millisecond)),
		FEC:              read(&r, "fec", s.FEC, parseSwitch),
		Duration:         read(&r, "duration", s.Duration, timeFrom(time.Second)),
		Deadline:         read(&r, "deadline", s.Deadline, timeFrom(time.Millisecond)),
		Repeat:           read(&r, "repeat", s.Repeat, countUpTo(maxRepeat)),
		Seed:             read(&r, "seed", s.Seed, parseSeed),
	}
	if s.FEC == "" {
		e.FEC = e.Receiver == receive.Brisk
	}
	e.Flows = cmp.Or(len(e.Starts), e.Flows)
	offset := read(&r, "offset", s.Offset, parseTime)
	e.Link, e.Impairments = s.parseLink(&r), s.impairments()
	e.addRivals()
	if read(&r, "audio", s.Audio, parseSwitch) {
		e.addAudio()
	}
	scored := map[link.Span]bool{}
	for _, window := range readEach(&r, "window", s.Window, ParseSpan) {
		window.To = cmp.Or(window.To, e.Duration)
		if r.err == nil && (window.To > e.Duration || window.From >= e.Duration) {
			r.err = fmt.Errorf("--window %s reaches past the run, which lasts %gs: raise --duration",
				WindowName(window), e.Duration.Seconds())
		}
		if !scored[window] {
			e.Windows, scored[window] = append(e.Windows, window), true
		}
	}
	if r.err != nil {
		return e, 0, r.err
	}
	return e, offset, cmp.Or(e.check(), e.checkFlows())
}

// check finds settings that do not go together.
func (e Experiment) check() error {
	switch {
	case e.Flows > maxFlows:
		return fmt.Errorf("--start: %d flows are over the limit of %d", e.Flows, maxFlows)
	case e.LastStart() >= e.Duration:
		return errors.New(
			"the last flow would start after the run ends: raise --duration, or lower --stagger or --start")
	case e.Codec != VP8 && (e.Encoder == Model || e.FixedRate > 0):
		return fmt.Errorf("--codec %s needs a real encoder: --encoder model and --fixed-rate imitate VP8", e.Codec)
	case len(e.Stills) > 0 && (e.Encoder != Model || e.FixedRate > 0):
		return errors.New("--still needs --encoder model: for a real encoder, give a clip with still parts as --input")
	}
	return nil
}

// WindowName writes a window as its flag takes it, in seconds.
func WindowName(window link.Span) string {
	// Duration.Seconds adds two parts, and so gives 15.274000000000001.
	const second = float64(time.Second)
	return fmt.Sprintf("%gs:%gs", float64(window.From)/second, float64(window.To)/second)
}

func (s Settings) parseLink(r *reader) link.Config {
	return link.Config{
		Delay:           read(r, "delay", s.Delay, parseTime),
		DelayChanges:    readEach(r, "delay-change", s.DelayChange, parseDelayChange),
		Jitter:          read(r, "jitter", s.Jitter, parseTime),
		Queue:           read(r, "queue", s.Queue, parseQueue),
		Loss:            read(r, "loss", s.Loss, parseShare),
		LossChanges:     readEach(r, "loss-change", s.LossChange, parseLossChange),
		Burst:           read(r, "burst", s.Burst, parseBurst),
		Reorder:         read(r, "reorder", s.Reorder, parseShare),
		Duplicate:       read(r, "duplicate", s.Duplicate, parseShare),
		FeedbackLoss:    read(r, "feedback-loss", s.FeedbackLoss, parseShare),
		Outages:         readEach(r, "outage", s.Outage, ParseSpan),
		FeedbackOutages: readEach(r, "feedback-outage", s.FeedbackOutage, ParseSpan),
		Policer:         read(r, "policer", s.Policer, parsePolicer),
		ShortTCP:        read(r, "short-tcp", s.ShortTCP, countUpTo(maxFlows)),
		FlowDelays:      readEach(r, "flow-delay", s.FlowDelay, parseTime),
		Return:          read(r, "return-trace", s.ReturnTrace, link.ParseCapacity),
		Bulk:            readEach(r, "bulk", s.Bulk, ParseSpan),
	}
}

// impairments lists the link's settings in the user's own words, so that they can be typed again.
func (s Settings) impairments() string {
	var given []string
	for _, setting := range []struct {
		name   string
		values List
	}{
		{"delay", List{s.Delay}}, {"delay-change", s.DelayChange}, {"jitter", List{s.Jitter}},
		{"offset", List{s.Offset}},
		{"queue", List{s.Queue}}, {"loss", List{s.Loss}}, {"loss-change", s.LossChange}, {"burst", List{s.Burst}},
		{"reorder", List{s.Reorder}}, {"duplicate", List{s.Duplicate}}, {"feedback-loss", List{s.FeedbackLoss}},
		{"outage", s.Outage}, {"feedback-outage", s.FeedbackOutage}, {"policer", List{s.Policer}}, {"bulk", s.Bulk},
		{"start", s.Start}, {"still", s.Still}, {"short-tcp", List{s.ShortTCP}}, {"audio", List{s.Audio}},
		{"flow-delay", s.FlowDelay}, {"return-trace", List{s.ReturnTrace}}, {"rival", s.Rival},
		{"reverse", s.Reverse}, {"pause", s.Pause}, {"max-bitrate", List{s.MaxBitrate}},
	} {
		if text := strings.Join(setting.values, ","); text != "" {
			given = append(given, setting.name+" "+text)
		}
	}
	return strings.Join(given, "; ")
}
