package report

import (
	"cmp"
	"fmt"
	"html"
	"html/template"
	"image/color"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/brisk-rtc/brisk/harness/internal/results"
)

// ink is a grey that can be read on white and on black, as an image in a README cannot know which it is on.
var ink = color.NRGBA{R: 0x76, G: 0x7f, B: 0x8b, A: 0xff}

// palette has mid tones for the same reason. Its first four differ for colour-blind readers too.
var palette = []color.NRGBA{
	{R: 0x1f, G: 0x7a, B: 0xe0, A: 0xff},
	{R: 0xe8, G: 0x83, B: 0x0c, A: 0xff},
	{R: 0x12, G: 0xa0, B: 0x7e, A: 0xff},
	{R: 0xd0, G: 0x58, B: 0xa8, A: 0xff},
	{R: 0x8b, G: 0x6c, B: 0xe8, A: 0xff},
	{R: 0xdc, G: 0x45, B: 0x3c, A: 0xff},
	{R: 0x9a, G: 0x96, B: 0x12, A: 0xff},
	{R: 0x2b, G: 0xb3, B: 0xd1, A: 0xff},
	{R: 0xa0, G: 0x6a, B: 0x48, A: 0xff},
}

func senderColour(index int) color.NRGBA { return palette[index%len(palette)] }

// faded returns c at the given opacity.
func faded(c color.NRGBA, opacity float64) color.NRGBA {
	c.A = uint8(opacity * 0xff)
	return c
}

func textStyle(size vg.Length) text.Style {
	return text.Style{Color: ink, Font: font.Font{Typeface: "Liberation", Variant: "Sans", Size: size},
		Handler: plot.DefaultTextHandler}
}

// newPlot returns empty axes over a faint grid.
func newPlot(xLabel, yLabel string, fontSize vg.Length) *plot.Plot {
	p := plot.New()
	p.BackgroundColor = nil
	p.X.Label.Text, p.Y.Label.Text = xLabel, yLabel
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		style := textStyle(fontSize)
		axis.Label.TextStyle.Font, axis.Label.TextStyle.Color = style.Font, ink
		axis.Tick.Label.Font, axis.Tick.Label.Color = style.Font, ink
		axis.Label.Padding = fontSize / 2
		axis.Width, axis.Tick.Width, axis.Tick.Length, axis.Padding = 0, 0, 0, fontSize/3
		axis.Tick.Marker = plot.TickerFunc(shortTicks)
	}
	rule := draw.LineStyle{Color: faded(ink, 0.25), Width: 0.5}
	p.Add(&plotter.Grid{Vertical: rule, Horizontal: rule})
	return p
}

// shortTicks are the default ones, labelled 750 and not 750.00.
func shortTicks(low, high float64) []plot.Tick {
	ticks := slices.DeleteFunc(plot.DefaultTicks{}.Ticks(low, high), plot.Tick.IsMinor)
	for i, tick := range ticks {
		ticks[i].Label = strconv.FormatFloat(tick.Value, 'f', -1, 32)
	}
	return ticks
}

// fromZero makes an axis run from zero to a little past its data.
func fromZero(axis *plot.Axis) { axis.Min, axis.Max = 0, cmp.Or(1.05*max(axis.Max, 0), 1) }

// logarithmic makes an axis of positive data run between powers of ten, which are its only labels.
func logarithmic(axis *plot.Axis) {
	axis.Min = math.Pow(10, math.Floor(math.Log10(axis.Min)))
	axis.Max = max(math.Pow(10, math.Ceil(math.Log10(axis.Max))), 10*axis.Min)
	axis.Scale, axis.Tick.Marker = plot.LogScale{}, plot.LogTicks{Prec: -1}
}

// vgsvg spells out the font for each label. One family on the root is shorter, and has fallbacks of the same metrics.
var spelledFont = regexp.MustCompile(`\s+style="font-family:[^"]*?font-style:normal;`)

// render returns what paint draws as an svg element that scales with its container.
func render(description string, width, height vg.Length, paint func(draw.Canvas)) template.HTML {
	canvas := vgsvg.New(width, height)
	// The margin keeps the last tick's label whole.
	paint(draw.Crop(draw.New(canvas), 2, -4, 2, -2))
	var document strings.Builder
	_, _ = canvas.WriteTo(&document) // A strings.Builder never fails.
	_, body, _ := strings.Cut(document.String(), "<g ")
	// vgsvg escapes all text, and the description is escaped here.
	return template.HTML(fmt.Sprintf(
		`<svg xmlns="http://www.w3.org/2000/svg" width="%[1]g" height="%[2]g" viewBox="0 0 %[1]g %[2]g" `+
			`role="img" aria-label="%[3]s" `+
			`font-family="Helvetica,Arial,'Liberation Sans',sans-serif" stroke-linejoin="round"><g %[4]s`,
		width.Points(), height.Points(), html.EscapeString(results.Printable(description)),
		spelledFont.ReplaceAllString(body, ` style="`)))
}
