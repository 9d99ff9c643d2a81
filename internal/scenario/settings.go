// Package scenario turns what people write about an experiment, as flags or in a YAML file, into checked values.
package scenario

import (
	"reflect"

	"go.yaml.in/yaml/v3"
)

// Settings describe an experiment in the words that people type. Each is a flag, and a key of a scenario.
// An empty one is not given, and leaves the value to the scenario or to [defaults].
type Settings struct {
	Trace          List   `yaml:"trace" group:"Link" sep:"none" placeholder:"FILE|DIR|RATE" help:"Capacity: a Mahimahi trace, a directory of them, a rate (5M), steps (5M:10s,1M:10s), cellular[:SEED] or wifi[:SEED]. Repeatable."`
	Offset         string `yaml:"offset" group:"Link" placeholder:"TIME" help:"Start this far into each trace."`
	Delay          string `yaml:"delay" group:"Link" placeholder:"TIME" help:"One-way delay (default 25ms)."`
	DelayChange    List   `yaml:"delay-change" group:"Link" placeholder:"AT:TIME" help:"Change the delay during the run, like 10s:65ms."`
	Jitter         string `yaml:"jitter" group:"Link" placeholder:"TIME" help:"The most that is added to a packet's delay."`
	Queue          string `yaml:"queue" group:"Link" placeholder:"SIZE|TIME" help:"Drop-tail queue, like 15KB or 50ms (default unlimited)."`
	Loss           string `yaml:"loss" group:"Link" placeholder:"SHARE" help:"Independent loss after the bottleneck, like 5% or 0.05."`
	LossChange     List   `yaml:"loss-change" group:"Link" placeholder:"AT:SHARE" help:"Change that loss during the run, like 10s:20%."`
	Burst          string `yaml:"burst" group:"Link" placeholder:"MODEL" help:"Gilbert-Elliott loss as SLOT:ENTER:LEAVE:GOODLOSS:BADLOSS, like 30ms:20%:80%:1%:60%."`
	Reorder        string `yaml:"reorder" group:"Link" placeholder:"SHARE" help:"Packets that later ones overtake."`
	Duplicate      string `yaml:"duplicate" group:"Link" placeholder:"SHARE" help:"Packets that arrive twice."`
	FeedbackLoss   string `yaml:"feedback-loss" group:"Link" placeholder:"SHARE" help:"Loss on the way back."`
	Outage         List   `yaml:"outage" group:"Link" placeholder:"FROM:TO" help:"Lose everything, both ways, like 10s:15s."`
	FeedbackOutage List   `yaml:"feedback-outage" group:"Link" placeholder:"FROM:TO" help:"Lose everything on the way back."`
	Policer        string `yaml:"policer" group:"Link" placeholder:"RATE:BUCKET" help:"Token bucket, like 1.3M:385KB. Add :TIME to lift it then."`
	Bulk           List   `yaml:"bulk" group:"Link" placeholder:"FROM[:TO]" help:"A competing Cubic download; 0s for the whole run."`

	Sender    List   `yaml:"sender" group:"Senders" placeholder:"SPEC" help:"brisk[:KEY=VALUE...], pion-gcc or chromium (default brisk). NAME=SPEC names one; +SPEC adds to a scenario's."`
	Flows     string `yaml:"flows" group:"Senders" placeholder:"N" help:"Video flows of each sender that share the link (default 1)."`
	Stagger   string `yaml:"stagger" group:"Senders" placeholder:"TIME" help:"Time between the starts of those flows (default 5s)."`
	Encoder   string `yaml:"encoder" group:"Senders" placeholder:"vpx|model" help:"libvpx (default), or a model of it that is far quicker and has no pixels."`
	FixedRate string `yaml:"fixed-rate" group:"Senders" placeholder:"RATE" help:"In place of an encoder, frames of equal size that are never skipped. Virtual time only."`
	FPS       string `yaml:"fps" group:"Senders" placeholder:"N" help:"The camera's frame rate (default 30)."`

	Receiver         string `yaml:"receiver" group:"Receiver" placeholder:"browser|pion|brisk" help:"Whose habits the receiver has (default browser)."`
	FeedbackInterval string `yaml:"feedback-interval" group:"Receiver" placeholder:"TIME" help:"Time between its reports, in place of its habit."`
	FEC              string `yaml:"fec" group:"Receiver" placeholder:"on|off" help:"Whether it accepts FlexFEC (default off, but on for --receiver brisk)."`

	Duration string `yaml:"duration" group:"Measurement" placeholder:"TIME" help:"Length of each run (default 40s)."`
	Deadline string `yaml:"deadline" group:"Measurement" placeholder:"TIME" help:"Latency past which a frame is a miss (default 150ms). Brisk aims for it, unless its spec has another."`
	Window   List   `yaml:"window" group:"Measurement" placeholder:"FROM:TO" help:"Also score this part of each run, like 60s:120s. Repeatable."`
	Repeat   string `yaml:"repeat" group:"Measurement" placeholder:"N" help:"Make each run N times, with successive seeds, and show medians."`
	Seed     string `yaml:"seed" group:"Measurement" placeholder:"N" help:"Seed of every random event (default 1)."`
}

var defaults = Settings{
	Delay: "25ms", Sender: List{"brisk"}, Flows: "1", Stagger: "5s", Encoder: string(VPX), FPS: "30",
	Receiver: "browser", Duration: "40s", Deadline: "150ms", Repeat: "1", Seed: "1",
}

// With returns s with each setting that over gives in place of its own. Senders marked + are added instead.
func (s Settings) With(over Settings) Settings {
	senders := mergeSenders(s.Sender, over.Sender)
	merged, given := reflect.ValueOf(&s).Elem(), reflect.ValueOf(over)
	for i := range given.NumField() {
		if given.Field(i).Len() > 0 {
			merged.Field(i).Set(given.Field(i))
		}
	}
	s.Sender = senders
	return s
}

// List is a setting that may be given more than once.
type List []string

// UnmarshalYAML lets a list of one be written without its brackets.
func (l *List) UnmarshalYAML(node *yaml.Node) error {
	if node.Kind == yaml.ScalarNode {
		*l = List{node.Value}
		return nil
	}
	return node.Decode((*[]string)(l))
}
