package report

import (
	"cmp"
	"html/template"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/brisk-rtc/brisk/harness/internal/results"
)

// figure is a chart under its title. One that takes a third of the page has no Wide plot.
type figure struct {
	Title, Note string
	plots
}

// timeChart says how to draw one curve of each sender's timeline.
type timeChart struct {
	title, note    string
	xLabel, yLabel string
	wide, stepped  bool
	curve          func(*results.Timeline) results.Curve
	// before adds what lies under the curves, and after adds what depends on their range.
	// Without after, the Y axis starts at zero. Without xLabel, the X axis is time.
	before, after func(*plot.Plot, results.Run)
}

// A narrow chart fits a phone, or a third of the page.
const narrowWidth, wideWidth vg.Length = 340, 1100

// headroom leaves room above the video for the capacity that it did not use.
const headroom = 1.25

var timeCharts = []timeChart{
	{
		title: "Capacity and video bitrate", note: "The grey area is the link's capacity, cut off far above the video.",
		yLabel: "Mbps", wide: true,
		curve:  func(t *results.Timeline) results.Curve { return t.VideoMbps },
		before: addCapacity,
		after: func(p *plot.Plot, _ results.Run) {
			p.Y.Max *= headroom
			fromZero(&p.Y)
		},
	},
	{
		title: "Frame latency", note: "The worst frame of each step. The dashed line is the deadline.",
		xLabel: "Time of capture (s)", yLabel: "ms", wide: true,
		curve: func(t *results.Timeline) results.Curve { return atLeastOne(t.LatencyMs, 1) },
		after: func(p *plot.Plot, run results.Run) {
			deadline := max(run.DeadlineMs, 1)
			p.Add(dashed(plotter.XY{X: p.X.Min, Y: deadline}, plotter.XY{X: p.X.Max, Y: deadline}))
			logarithmic(&p.Y)
		},
	},
	{
		title: "Latency distribution", note: "Over all camera frames.", xLabel: "Frame latency (ms)",
		yLabel: "Frames (%)",
		curve:  func(t *results.Timeline) results.Curve { return atLeastOne(t.LatencyCDF, 0) },
		after: func(p *plot.Plot, run results.Run) {
			deadline := max(run.DeadlineMs, 1)
			p.Add(dashed(plotter.XY{X: deadline, Y: 0}, plotter.XY{X: deadline, Y: 100}))
			logarithmic(&p.X)
		},
	},
	{
		title: "Estimate", note: "What the sender believes that the path carries.", yLabel: "Mbps",
		curve:  func(t *results.Timeline) results.Curve { return t.EstimateMbps },
		before: addCapacity,
	},
	{
		title: "Queue", note: "The longest wait at the bottleneck.", yLabel: "ms",
		curve: func(t *results.Timeline) results.Curve { return t.QueueMs },
	},
	{
		title: "Round-trip time", note: "As the sender measures it.", yLabel: "ms",
		curve: func(t *results.Timeline) results.Curve { return t.RTTMs },
	},
	{
		title: "Resolution", yLabel: "Height (pixels)", stepped: true,
		curve: func(t *results.Timeline) results.Curve { return t.Height },
	},
	{
		title: "α", note: "The share of the estimated rate that the encoder is asked for.", yLabel: "α",
		curve: func(t *results.Timeline) results.Curve { return t.Alpha },
	},
}

// timelines draws each chart that some sender on the trace has a curve for.
func timelines(senders []string, trace results.Trace) (figures []figure) {
	for _, chart := range timeCharts {
		rows := slices.DeleteFunc(slices.Clone(trace.Rows), func(r results.Row) bool {
			return r.Typical.Timeline == nil || len(chart.curve(r.Typical.Timeline)) == 0
		})
		if len(rows) == 0 {
			continue
		}
		drawn := figure{chart.title, chart.note, plots{Narrow: chart.draw(senders, rows, narrowWidth)}}
		if chart.wide {
			drawn.Wide = chart.draw(senders, rows, wideWidth)
		}
		figures = append(figures, drawn)
	}
	return figures
}

func (c timeChart) draw(senders []string, rows []results.Row, width vg.Length) template.HTML {
	p := newPlot(cmp.Or(c.xLabel, "Time (s)"), c.yLabel, 12)
	if c.before != nil {
		c.before(p, rows[0].Typical)
	}
	// Backwards, so that the first sender lies on top.
	for _, row := range slices.Backward(rows) {
		line := &plotter.Line{
			XYs:       points(thin(c.curve(row.Typical.Timeline), width)),
			LineStyle: draw.LineStyle{Color: senderColour(slices.Index(senders, row.Sender)), Width: 1.5},
		}
		if c.stepped {
			line.StepStyle = plotter.PostStep
		}
		p.Add(line)
	}
	p.X.Min, p.X.Max = math.Floor(p.X.Min), math.Ceil(p.X.Max)
	if c.after != nil {
		c.after(p, rows[0].Typical)
	} else {
		fromZero(&p.Y)
	}
	return render(c.title, width, 220, p.Draw)
}

// addCapacity leaves the axis to the video, so that a spike, or the fast link around a policer, does not flatten it.
func addCapacity(p *plot.Plot, run results.Run) {
	if capacity := points(run.Timeline.CapacityMbps); len(capacity) > 0 {
		y := p.Y
		p.Add(&plotter.Line{XYs: capacity, StepStyle: plotter.MidStep, FillColor: faded(ink, 0.2)})
		p.Y = y
	}
}

func dashed(from, to plotter.XY) *plotter.Line {
	return &plotter.Line{XYs: plotter.XYs{from, to},
		LineStyle: draw.LineStyle{Color: ink, Width: 1, Dashes: []vg.Length{4, 3}}}
}

// thin keeps the highest point of each run of points that the chart is too narrow to tell apart.
func thin(curve results.Curve, width vg.Length) (kept results.Curve) {
	const pointWidth = 4
	for run := range slices.Chunk(curve, 1+len(curve)/int(width/pointWidth)) {
		kept = append(kept, slices.MaxFunc(run, func(a, b results.Point) int { return cmp.Compare(a[1], b[1]) }))
	}
	return kept
}

func points(curve results.Curve) plotter.XYs {
	xys := make(plotter.XYs, len(curve))
	for i, point := range curve {
		xys[i] = plotter.XY{X: float64(point[0]), Y: float64(point[1])}
	}
	return xys
}

// atLeastOne fits one coordinate to a logarithmic axis. A link without delay gives latencies of zero.
func atLeastOne(curve results.Curve, coordinate int) results.Curve {
	curve = slices.Clone(curve)
	for i := range curve {
		curve[i][coordinate] = max(curve[i][coordinate], 1)
	}
	return curve
}
