package report

import (
	"fmt"
	"html/template"
	"slices"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/brisk-rtc/brisk/harness/internal/results"
)

const (
	tradeoffWidth  vg.Length = 760
	tradeoffHeight vg.Length = 380
	keyLine        vg.Length = 22
	// longestName is how much of a sender's name fits in the key.
	longestName = 60
)

// Shapes tell the senders apart without colour.
var shapes = []draw.GlyphDrawer{draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PyramidGlyph{}, draw.RingGlyph{}}

func mark(sender int, radius vg.Length, opacity float64) draw.GlyphStyle {
	return draw.GlyphStyle{Color: faded(senderColour(sender), opacity), Radius: radius, Shape: shapes[sender%len(shapes)]}
}

// tradeoff plots bitrate against miss rate: a small mark for each trace, and a large one for each sender's mean.
func tradeoff(group results.Group) (template.HTML, error) {
	p := newPlot("Frames that missed the deadline (%)", "Video bitrate (Mbps)", 13)
	add := func(rows []results.Row, radius vg.Length, opacity float64) {
		for _, row := range rows {
			p.Add(&plotter.Scatter{
				XYs:        plotter.XYs{{X: row.Metrics[results.MissPct], Y: row.Metrics[results.VideoMbps]}},
				GlyphStyle: mark(slices.Index(group.Senders, row.Sender), radius, opacity),
			})
		}
	}
	note := "Up and to the left is better."
	if len(group.Traces) > 1 {
		note += fmt.Sprintf(" A small mark is one trace, a large one the %s.", group.MeanTitle())
		for _, trace := range group.Traces {
			add(trace.Rows, 4, 0.45)
		}
	}
	add(group.Means, 9, 1)
	fromZero(&p.X)
	fromZero(&p.Y)

	keyHeight := keyLine * vg.Length(len(group.Senders)+2)
	return render("Video bitrate against miss rate: "+group.Title(), tradeoffWidth, tradeoffHeight+keyHeight, func(c draw.Canvas) {
		drawKey(c, group, note)
		p.Draw(draw.Crop(c, 0, 0, 0, -keyHeight))
	})
}

// drawKey lists the senders above the plot, where no mark can be hidden, each with its mean figures.
func drawKey(c draw.Canvas, group results.Group, note string) {
	style := textStyle(14)
	style.YAlign = text.YCenter
	names := make([]string, len(group.Senders))
	var widest vg.Length
	for i, sender := range group.Senders {
		names[i] = shorten(results.Printable(sender))
		widest = max(widest, style.Width(names[i]))
	}
	at := vg.Point{X: c.Min.X + 8, Y: c.Max.Y - keyLine/2}
	for i, name := range names {
		c.DrawGlyph(mark(i, 6, 1), at)
		coloured := style
		coloured.Color = senderColour(i)
		c.FillText(coloured, at.Add(vg.Point{X: 14, Y: 1}), name)
		if i < len(group.Means) {
			mean := group.Means[i].Metrics
			figures := fmt.Sprintf("%.2f Mbps, %.1f%% late", mean[results.VideoMbps], mean[results.MissPct])
			c.FillText(style, at.Add(vg.Point{X: widest + 32, Y: 1}), figures)
		}
		at.Y -= keyLine
	}
	style.Font.Size = 12
	c.FillText(style, vg.Point{X: c.Min.X, Y: at.Y}, note)
}

func shorten(name string) string {
	if runes := []rune(name); len(runes) > longestName {
		return string(runes[:longestName-1]) + "…"
	}
	return name
}
