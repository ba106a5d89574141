package bench

import (
	"errors"
	"fmt"
	"html"
	"math"
	"slices"
	"strings"
)

// The picture's size and margins, in pixels.
const (
	plotWidth, plotHeight     = 720, 420
	marginLeft, marginRight   = 70, 30
	marginTop, marginBottom   = 20, 55
	maxCurves, maxCurvePoints = 6, 256
)

var curveColours = [maxCurves]string{"#1a7f4b", "#c2410c", "#2563eb", "#9333ea", "#be123c", "#475569"}

// axis maps whole powers of ten, from low to high, onto pixels.
type axis struct{ low, high, from, to float64 }

func newAxis(values []float64, from, to float64) axis {
	low := math.Floor(math.Log10(slices.Min(values) * 1.05)) // a rate of 990 needs no decade of its own
	return axis{low, max(math.Ceil(math.Log10(slices.Max(values))), low+1), from, to}
}

func (a axis) at(value float64) float64 {
	return a.from + (math.Log10(value)-a.low)/(a.high-a.low)*(a.to-a.from)
}

// Plot draws median latency against committed throughput as SVG, both on a
// logarithmic scale. A rate that was not sustained is a hollow point.
func Plot(curves []Curve) (string, error) {
	var rates, latencies []float64
	for _, c := range curves {
		for _, p := range drawable(c) {
			rates, latencies = append(rates, p.CommittedTPS), append(latencies, p.P50)
		}
	}
	if len(rates) == 0 || len(curves) > maxCurves || len(rates) > maxCurvePoints {
		return "", errors.New("a plot needs 1 to 6 curves, with 1 to 256 points in all that committed something")
	}
	x := newAxis(rates, marginLeft, plotWidth-marginRight)
	y := newAxis(latencies, plotHeight-marginBottom, marginTop)

	var svg strings.Builder
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %d %d" font-family="sans-serif" font-size="13" fill="#222">`+"\n", plotWidth, plotHeight)
	svg.WriteString(`<rect width="100%" height="100%" fill="#fff"/>` + "\n")
	drawGrid(&svg, x, y)
	for i, c := range curves {
		drawCurve(&svg, x, y, drawable(c), curveColours[i])
		fmt.Fprintf(&svg, `<text x="%d" y="%d" fill="%s" font-weight="bold" text-anchor="end">%s</text>`+"\n",
			plotWidth-marginRight-8, plotHeight-marginBottom+8-18*(len(curves)-i), curveColours[i], html.EscapeString(c.Name))
	}
	return svg.String() + "</svg>\n", nil
}

// drawable credits no run with more than was offered, as a short window that
// works off the warm-up's backlog would be.
func drawable(c Curve) []Point {
	var points []Point
	for _, p := range c.Points {
		p.CommittedTPS = min(p.CommittedTPS, p.OfferedTPS)
		if p.CommittedTPS > 0 && p.P50 > 0 {
			points = append(points, p)
		}
	}
	return points
}

func drawGrid(svg *strings.Builder, x, y axis) {
	const line = `<path d="M%.1f %.1fL%.1f %.1f" stroke="#ddd"/><text x="%.1f" y="%.1f" text-anchor="%s">%.10g</text>` + "\n"
	for power := x.low; power <= x.high; power++ {
		value := math.Pow(10, power)
		fmt.Fprintf(svg, line, x.at(value), y.from, x.at(value), y.to, x.at(value), y.from+18, "middle", value)
	}
	for power := y.low; power <= y.high; power++ {
		value := math.Pow(10, power)
		fmt.Fprintf(svg, line, x.from, y.at(value), x.to, y.at(value), x.from-8, y.at(value)+4, "end", value)
	}
	fmt.Fprintf(svg, `<text x="%.1f" y="%d" text-anchor="middle">transactions committed a second (hollow: the offered rate was not sustained)</text>`+"\n", (x.from+x.to)/2, plotHeight-12)
	fmt.Fprintf(svg, `<text transform="translate(16 %.1f) rotate(-90)" text-anchor="middle">median latency, ms</text>`+"\n", (y.from+y.to)/2)
}

func drawCurve(svg *strings.Builder, x, y axis, points []Point, colour string) {
	var path, dots strings.Builder
	for _, p := range points {
		fill := "#fff"
		if p.Sustained {
			fill = colour
			fmt.Fprintf(&path, "%.1f,%.1f ", x.at(p.CommittedTPS), y.at(p.P50))
		}
		fmt.Fprintf(&dots, `<circle cx="%.1f" cy="%.1f" r="4" fill="%s" stroke="%s"/>`+"\n", x.at(p.CommittedTPS), y.at(p.P50), fill, colour)
	}
	fmt.Fprintf(svg, `<polyline points="%s" fill="none" stroke="%s" stroke-width="2"/>`+"\n%s", strings.TrimSpace(path.String()), colour, dots.String())
}
