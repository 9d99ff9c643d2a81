// Command harness measures video senders behind an emulated link, and reports how they compare.
package main

import (
	"context"
	"os"
	"strings"

	"github.com/kballard/go-shellquote"

	"github.com/brisk-rtc/brisk/harness"
	"github.com/brisk-rtc/brisk/internal/cli"
)

const about = `Measure video senders behind an emulated link, and report how they compare.

Examples:

  harness run --trace 5M --loss 1% --encoder model
  harness run --trace traces/ --sender brisk,pion-gcc,chromium --duration 60s --input clip.mp4 --out results
  harness run --scenario paper-ablation --sender +chromium --trace traces/
  harness report results other-results`

type flags struct {
	Run       harness.Options       `cmd:"" help:"Measure senders on a link or in named scenarios."`
	Scorecard harness.Options       `cmd:"" help:"Run the standard scenarios. Add --encoder model for the quick form."`
	Scenarios struct{}              `cmd:"" help:"List the named scenarios."`
	Report    harness.ReportOptions `cmd:"" help:"Make one table and report from stored results."`
}

func main() {
	cli.Program[flags]{Name: "harness", About: about, Run: dispatch}.Main()
}

func dispatch(ctx context.Context, f *flags, command string) error {
	switch verb, _, _ := strings.Cut(command, " "); verb {
	case "scenarios":
		return harness.ListScenarios(os.Stdout)
	case "report":
		return harness.Report(f.Report, os.Stdout)
	case "scorecard":
		f.Scorecard.Scenario = append([]string{"standard"}, f.Scorecard.Scenario...)
		return run(ctx, f.Scorecard)
	}
	return run(ctx, f.Run)
}

func run(ctx context.Context, options harness.Options) error {
	options.Command = "harness " + shellquote.Join(os.Args[1:]...)
	return harness.Run(ctx, options, os.Stdout, cli.NewStatus(os.Stderr))
}
