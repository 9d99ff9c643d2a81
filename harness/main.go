package harness

import (
	"context"
	"os"
	"strings"

	"github.com/brisk-rtc/brisk/harness/internal/scenario"
	"github.com/brisk-rtc/brisk/internal/app/cli"
)

const about = `Measure video senders behind an emulated link, and report how they compare.

Examples:

  harness run --trace 5M --loss 1% --encoder model
  harness run --trace traces/ --sender brisk,pion-gcc,chromium --duration 60s --input clip.mp4 --out results
  harness run --scenario paper-ablation --sender +chromium --trace traces/
  harness sweep --links 1000 --seed 7 > failures.yaml
  harness report results other-results`

type commands struct {
	Run       Options       `cmd:"" help:"Measure senders on a link or in named scenarios."`
	Scorecard Options       `cmd:"" help:"Run the standard scenarios. Add --encoder model for the quick form."`
	Sweep     SweepOptions  `cmd:"" help:"Find the random links on which a sender fails."`
	Tune      TuneOptions   `cmd:"" help:"Search the default controller's parameters."`
	Scenarios struct{}      `cmd:"" help:"List the named scenarios."`
	Report    ReportOptions `cmd:"" help:"Make one table and report from stored results."`
	Train     TrainOptions  `cmd:"" name:"train-dqn" help:"Train the weights of --recovery art-dqn."`
}

var flagHelp = map[string]string{
	"scenario":         "Named scenarios, or a YAML file of them. Other flags override their settings.",
	"input":            "The video that the camera plays in a loop (default a built-in scene).",
	"out":              "Where results go (default a new directory under out/).",
	"overwrite":        "Replace the results that are in that directory.",
	"live":             "Use real PeerConnections even where virtual time would do.",
	"jobs":             "Runs at a time (default one for each core; never more than two live ones).",
	"preset":           "The preset of each brisk sender whose spec names none, like paper.",
	"whip":             "Also measure a command that publishes {input} to {url} by WHIP. Repeatable.",
	"baseline":         "The sender that others are compared with (default chromium, else pion-gcc, else the first).",
	"no-quality":       "Leave out PSNR and SSIM, which take time to score.",
	"report.out":       "Where the report goes (default beside the results; for several, a new directory under out/).",
	"report.overwrite": "Replace the report that is in that directory.",
	"report.baseline":  "The sender that others are compared with.",
	"report.window":    "Show only this window, which the runs must have scored.",
	"tune.rounds":      "Rounds of the search, each over all links (default 30).",
	"tune.links":       "How many random links to draw for training, and as many for the report (default 400).",
	"tune.seed":        "Seed of the training links. The report uses the next (default 1).",
	"tune.trace":       "Cellular traces to train on, in place of generated ones.",
	"sweep.links":      "How many random links (default 100).",
	"sweep.seed":       "Seed of the links (default 1).",
	"sweep.sender":     "The sender under test, like brisk:cc=copa (default brisk).",
	"sweep.property":   "Check only: collapse, queue, starvation, fairness, download, limiter, beaten.",
	"sweep.receiver":   "Draw only these receivers (default all).",
	"sweep.shrink":     "Shrink each property's N worst failures (default 1; 0 for none).",
	"sweep.scenario":   "Check these scenarios' links instead of random ones.",
}

// Main is the harness command: it reads the command line, does what that says, and exits.
func Main() {
	cli.Program[commands]{Name: "harness", About: about, Help: []map[string]string{flagHelp, scenario.Help},
		Run: dispatch}.Main()
}

func dispatch(ctx context.Context, f *commands, command string) error {
	switch verb, _, _ := strings.Cut(command, " "); verb {
	case "scenarios":
		return ListScenarios(os.Stdout)
	case "sweep":
		return Sweep(ctx, f.Sweep, os.Stdout, cli.NewStatus(os.Stderr))
	case "tune":
		return Tune(ctx, f.Tune, os.Stdout)
	case "report":
		return Report(f.Report, os.Stdout)
	case "train-dqn":
		return TrainDQN(ctx, f.Train, os.Stdout)
	case "scorecard":
		f.Scorecard.Scenario = append([]string{"standard"}, f.Scorecard.Scenario...)
		return runCommand(ctx, f.Scorecard)
	}
	return runCommand(ctx, f.Run)
}

func runCommand(ctx context.Context, options Options) error {
	options.Command = commandLine(os.Args[1:])
	return Run(ctx, options, os.Stdout, cli.NewStatus(os.Stderr))
}
