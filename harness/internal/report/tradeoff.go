package report

import (
	"html/template"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/brisk-rtc/brisk/harness/internal/results"
)

const (
	tradeoffWidth  vg.Length = 860
	tradeoffHeight vg.Length = 340
	keyLine        vg.Length = 22
	traceRadius    vg.Length = 4.5
	// longestTrace is how much of a trace's name stands beside its point.
	longestTrace = 26
)

// Shapes tell the senders apart without colour.
var shapes = []draw.GlyphDrawer{draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PyramidGlyph{}, draw.RingGlyph{}}

func mark(sender int, radius vg.Length) draw.GlyphStyle {
	return draw.GlyphStyle{Color: faded(senderColour(sender), 0.9), Radius: radius, Shape: shapes[sender%len(shapes)]}
}

// plots is a chart for a wide page, and drawn again for a phone, on which that one's text would be too small.
type plots struct{ Wide, Narrow template.HTML }

func tradeoffs(group results.Group) plots {
	return plots{tradeoff(group, false), tradeoff(group, true)}
}

// tradeoff plots bitrate against miss rate. Traces lie much further apart than senders do,
// so the means have a panel of their own. A narrow plot has its panels one above the other.
func tradeoff(group results.Group, narrow bool) template.HTML {
	panels := []*plot.Plot{panel(group.Senders, group.Means, 9)}
	if len(group.Traces) > 1 {
		panels = append(panels, panel(group.Senders, group.Rows(), traceRadius))
		panels[0].Title.Text, panels[1].Title.Text = "The "+group.MeanTitle(), "Each trace"
		panels[1].Add(traceNames(group.Traces))
	}
	keyHeight := keyLine * (vg.Length(len(group.Senders)) + 1.5)
	tiles, width := draw.Tiles{Rows: 1, Cols: len(panels), PadX: 28, PadY: 20, PadTop: keyHeight}, tradeoffWidth
	if narrow {
		tiles.Rows, tiles.Cols, width = len(panels), 1, narrowWidth
	}
	height := keyHeight + tradeoffHeight*vg.Length(tiles.Rows)
	return render("Video bitrate against miss rate: "+group.Title(), width, height, func(c draw.Canvas) {
		drawKey(c, group)
		for i, p := range panels {
			p.Draw(tiles.At(c, i%tiles.Cols, i/tiles.Cols))
		}
	})
}

// traceNames joins the senders' points on each trace, and names the first of them where no point or name is in the way.
type traceNames []results.Trace

func (traces traceNames) Plot(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	style := textStyle(11)
	style.YAlign = text.YCenter
	var taken []vg.Rectangle
	lines := make([][]vg.Point, len(traces))
	for i, trace := range traces {
		for _, row := range trace.Rows {
			at := vg.Point{X: x(row.Metrics[results.MissPct]), Y: y(row.Metrics[results.VideoMbps])}
			corner := vg.Point{X: traceRadius, Y: traceRadius}
			lines[i] = append(lines[i], at)
			taken = append(taken, vg.Rectangle{Min: at.Sub(corner), Max: at.Add(corner)})
		}
	}
	for i, trace := range traces {
		line := lines[i]
		c.StrokeLines(draw.LineStyle{Color: faded(ink, 0.4), Width: 0.7}, line)
		name := shorten(results.Printable(trace.Name), longestTrace)
		size := vg.Point{X: style.Width(name), Y: style.Font.Size}
		for _, offset := range []vg.Point{{X: 7}, {X: -7 - size.X}, {X: 5, Y: size.Y}, {X: 5, Y: -size.Y}} {
			left := line[0].Add(offset)
			bottom := left.Sub(vg.Point{Y: size.Y / 2})
			box := vg.Rectangle{Min: bottom, Max: bottom.Add(size)}
			overlaps := func(other vg.Rectangle) bool {
				return box.Min.X < other.Max.X && other.Min.X < box.Max.X && box.Min.Y < other.Max.Y &&
					other.Min.Y < box.Max.Y
			}
			if c.ContainsX(box.Min.X) && c.ContainsX(box.Max.X) && !slices.ContainsFunc(taken, overlaps) {
				c.FillText(style, left, name)
				taken = append(taken, box)
				break
			}
		}
	}
}

func panel(senders []string, rows []results.Row, radius vg.Length) *plot.Plot {
	p := newPlot("Frames that missed the deadline (%)", "Video bitrate (Mbps)", 13)
	p.Title.TextStyle.Font, p.Title.TextStyle.Color, p.Title.Padding = textStyle(14).Font, ink, 6
	for _, row := range slices.Backward(rows) {
		miss, filmed := row.Metrics[results.MissPct]
		if !filmed {
			continue
		}
		p.Add(&plotter.Scatter{
			XYs:        plotter.XYs{{X: miss, Y: row.Metrics[results.VideoMbps]}},
			GlyphStyle: mark(slices.Index(senders, row.Sender), radius),
		})
	}
	fromZero(&p.X)
	fromZero(&p.Y)
	return p
}

// drawKey lists the senders above the plot, where no mark can be hidden, each with its mean figures.
func drawKey(c draw.Canvas, group results.Group) {
	const figuresWidth, letterWidth = 200, 7
	key := plot.Legend{TextStyle: textStyle(14), Top: true, Left: true, ThumbnailWidth: 16, Padding: 6}
	for i, sender := range group.Senders {
		name := shorten(results.Printable(sender), int((c.Size().X-figuresWidth)/letterWidth))
		if i < len(group.Means) {
			name += ": " + group.Means[i].Metrics.Headline()
		}
		key.Add(name, &plotter.Scatter{GlyphStyle: mark(i, 6)})
	}
	key.Add("Up and to the left is better.")
	key.Draw(c)
}

func shorten(name string, longestName int) string {
	if runes := []rune(name); len(runes) > longestName {
		return string(runes[:longestName-1]) + "…"
	}
	return name
}
