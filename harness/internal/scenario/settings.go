// Package scenario turns what people write about an experiment, as flags or in a YAML file, into checked values.
package scenario

import (
	"reflect"
	"strings"

	"go.yaml.in/yaml/v3"
)

// Settings describe an experiment in the words that people type. Each is a flag, and a key of a scenario.
// An empty one is not given, and leaves the value to the scenario or to [defaults].
type Settings struct {
	Trace          List   `yaml:"trace" group:"Link" sep:"none" placeholder:"FILE|DIR|RATE"`
	TraceUnit      string `yaml:"trace-unit" group:"Link" placeholder:"UNIT"`
	Offset         string `yaml:"offset" group:"Link" placeholder:"TIME"`
	Delay          string `yaml:"delay" group:"Link" placeholder:"TIME"`
	DelayChange    List   `yaml:"delay-change" group:"Link" placeholder:"AT:TIME"`
	Jitter         string `yaml:"jitter" group:"Link" placeholder:"TIME"`
	Queue          string `yaml:"queue" group:"Link" placeholder:"SIZE|TIME"`
	Loss           string `yaml:"loss" group:"Link" placeholder:"SHARE"`
	LossChange     List   `yaml:"loss-change" group:"Link" placeholder:"AT:SHARE"`
	Burst          string `yaml:"burst" group:"Link" placeholder:"MODEL"`
	Reorder        string `yaml:"reorder" group:"Link" placeholder:"SHARE"`
	Duplicate      string `yaml:"duplicate" group:"Link" placeholder:"SHARE"`
	FeedbackLoss   string `yaml:"feedback-loss" group:"Link" placeholder:"SHARE"`
	Outage         List   `yaml:"outage" group:"Link" placeholder:"FROM:TO"`
	FeedbackOutage List   `yaml:"feedback-outage" group:"Link" placeholder:"FROM:TO"`
	Policer        string `yaml:"policer" group:"Link" placeholder:"RATE:BUCKET"`
	Bulk           List   `yaml:"bulk" group:"Link" placeholder:"FROM[:TO]"`
	ShortTCP       string `yaml:"short-tcp" name:"short-tcp" group:"Link" placeholder:"N"`
	Audio          string `yaml:"audio" group:"Link" placeholder:"on|off"`
	FlowDelay      List   `yaml:"flow-delay" group:"Link" placeholder:"TIME"`
	ReturnTrace    string `yaml:"return-trace" group:"Link" placeholder:"FILE|RATE"`

	Sender     List   `yaml:"sender" group:"Senders" placeholder:"SPEC"`
	Flows      string `yaml:"flows" group:"Senders" placeholder:"N"`
	Stagger    string `yaml:"stagger" group:"Senders" placeholder:"TIME"`
	Start      List   `yaml:"start" group:"Senders" placeholder:"TIME"`
	Encoder    string `yaml:"encoder" group:"Senders" placeholder:"vpx|model"`
	Codec      string `yaml:"codec" group:"Senders" placeholder:"vp8|vp9|h264|av1"`
	FixedRate  string `yaml:"fixed-rate" group:"Senders" placeholder:"RATE"`
	FPS        string `yaml:"fps" group:"Senders" placeholder:"N"`
	Still      List   `yaml:"still" group:"Senders" placeholder:"FROM:TO"`
	Rival      List   `yaml:"rival" group:"Senders" placeholder:"SPEC"`
	Reverse    List   `yaml:"reverse" group:"Senders" placeholder:"FLOW"`
	Pause      List   `yaml:"pause" group:"Senders" placeholder:"FLOW:FROM:TO"`
	MaxBitrate string `yaml:"max-bitrate" group:"Senders" placeholder:"RATE"`

	Receiver         string `yaml:"receiver" group:"Receiver" placeholder:"NAME"`
	FeedbackInterval string `yaml:"feedback-interval" group:"Receiver" placeholder:"TIME"`
	FEC              string `yaml:"fec" group:"Receiver" placeholder:"on|off"`

	Duration string `yaml:"duration" group:"Measurement" placeholder:"TIME"`
	Deadline string `yaml:"deadline" group:"Measurement" placeholder:"TIME"`
	Window   List   `yaml:"window" group:"Measurement" placeholder:"FROM:TO"`
	Columns  List   `yaml:"columns" group:"Measurement" placeholder:"KEY"`
	Repeat   string `yaml:"repeat" group:"Measurement" placeholder:"N"`
	Seed     string `yaml:"seed" group:"Measurement" placeholder:"N"`
}

// Help has the help text of each setting's flag.
var Help = map[string]string{
	"trace": "Capacity: a trace file, a directory of them, a rate (5M), steps (5M:10s,1M:10s), " +
		"cellular[:SEED] or wifi[:SEED]. Repeatable.",
	"trace-unit": "Units of a trace of times and rates, like kbps or ms,kbps (default its header's, else " +
		"s,Mbps).",
	"offset":          "Start this far into each trace.",
	"delay":           "One-way delay (default 25ms).",
	"delay-change":    "Change the delay during the run, like 10s:65ms.",
	"jitter":          "The most that is added to a packet's delay.",
	"queue":           "Drop-tail queue, like 15KB or 50ms (default unlimited).",
	"loss":            "Independent loss after the bottleneck, like 5% or 0.05.",
	"loss-change":     "Change that loss during the run, like 10s:20%.",
	"burst":           "Gilbert-Elliott loss as SLOT:ENTER:LEAVE:GOODLOSS:BADLOSS, like 30ms:20%:80%:1%:60%.",
	"reorder":         "Packets that later ones overtake.",
	"duplicate":       "Packets that arrive twice.",
	"feedback-loss":   "Loss on the way back.",
	"outage":          "Lose everything, both ways, like 10s:15s.",
	"feedback-outage": "Lose everything on the way back.",
	"policer":         "Token bucket, like 1.3M:385KB. Add :TIME to lift it then.",
	"bulk":            "A competing Cubic download; 0s for the whole run.",
	"sender": "brisk[:KEY=VALUE...], pion-gcc, chromium or chromium-scream (default brisk). NAME=SPEC " +
		"names one; +SPEC adds to a scenario's.",
	"short-tcp":    "TCP flows that each fetch 30 to 50 KB about every 10 s.",
	"audio":        "Add 20 kbps of constant audio beside each flow (default off).",
	"flow-delay":   "The one-way delay of each flow, like 10ms,50ms, in place of --delay.",
	"return-trace": "A bottleneck on the way back, written like --trace (default none).",
	"rival":        "One flow of another sender that shares the link, like chromium. Repeatable.",
	"reverse":      "Flows, counted from 1, that send from the far end. Needs --return-trace.",
	"pause":        "A flow's camera stops for a while, like 2:40s:60s.",
	"max-bitrate":  "The maximum bitrate of every sender (default 12Mbps).",
	"flows":        "Video flows of each sender that share the link (default 1).",
	"stagger":      "Time between the starts of those flows (default 5s).",
	"start":        "The start of each flow, like 0s,2s,2.01s, in place of --flows and --stagger.",
	"encoder":      "libvpx (default), or a model of it that is far quicker and has no pixels.",
	"codec":        "The codec of every sender (default vp8).",
	"fixed-rate":   "In place of an encoder, frames of equal size that are never skipped. Virtual time only.",
	"fps":          "The camera's frame rate (default 30).",
	"still":        "The picture does not move, like 10s:20s. Needs --encoder model.",
	"receiver": "Whose behaviour the receiver has: browser (default), pion, brisk, mediamtx, janus, " +
		"mediasoup or livekit. Or chromium, the real browser, live.",
	"feedback-interval": "Time between its reports, in place of its habit.",
	"fec":               "Whether it accepts FlexFEC (default off, but on for --receiver brisk).",
	"duration":          "Length of each run (default 40s).",
	"deadline": "Latency past which a frame is a miss (default 150ms). Brisk aims for it, unless its " +
		"spec has another.",
	"window":  "Also score this part of each run, like 60s:120s. Repeatable.",
	"columns": "The metrics in the table, by their keys in results.json.",
	"repeat":  "Make each run N times, with successive seeds, and show medians.",
	"seed":    "Seed of every random event (default 1).",
}

var defaults = Settings{
	Delay: "25ms", Sender: List{"brisk"}, Flows: "1", Stagger: "5s", Encoder: string(VPX), FPS: "30",
	Codec: string(VP8), Receiver: "browser", Duration: "40s", Deadline: "150ms", Repeat: "1", Seed: "1",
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
	if len(over.Start) == 0 && (over.Flows != "" || over.Stagger != "") {
		s.Start = nil
	}
	return s
}

// splitLists makes a key read as its flag does: commas separate the values of a list, except in a trace.
func (s *Settings) splitLists() {
	for field, value := range reflect.ValueOf(s).Elem().Fields() {
		list, isList := value.Addr().Interface().(*List)
		if !isList || field.Tag.Get("sep") == "none" {
			continue
		}
		var split List
		for _, text := range *list {
			for _, part := range splitAtCommas(text) {
				split = append(split, strings.TrimSpace(part))
			}
		}
		*list = split
	}
}

// splitAtCommas does what kong.SplitEscaped does for a flag, but in linear time: that takes seconds for a long value.
func splitAtCommas(text string) (parts []string) {
	var part []byte
	for i := 0; i < len(text); i++ {
		switch {
		case text[i] == '\\' && i+1 < len(text):
			i++
			if text[i] != ',' {
				part = append(part, '\\')
			}
			part = append(part, text[i])
		case text[i] == ',':
			parts, part = append(parts, string(part)), nil
		default:
			part = append(part, text[i])
		}
	}
	if len(part) > 0 {
		parts = append(parts, string(part))
	}
	return parts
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
