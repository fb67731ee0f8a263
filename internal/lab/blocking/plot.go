package blocking

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// The picture, and the frame of the axes within it.
const (
	width, height            = 880, 540
	left, right, top, bottom = 84.0, 720.0, 112.0, 472.0
	curveSteps               = 96
	labelHeight              = 18.0
)

const style = `<style>
svg{--paper:#fff;--ink:#1c2430;--soft:#5a6676;--rule:#d9dee5;--fine:#eff2f5}
.c0{color:#0b6bcb}.c1{color:#c9570a}.c2{color:#0c8a62}.c3{color:#a23fb5}.c4{color:#c42d4c}.c5{color:#7d6b00}
@media(prefers-color-scheme:dark){svg{--paper:#11161d;--ink:#e6ebf1;--soft:#9aa7b6;--rule:#333d4a;--fine:#1c232d}
.c0{color:#5aa9f7}.c1{color:#f79a4d}.c2{color:#45c99b}.c3{color:#d48ae3}.c4{color:#f5798f}.c5{color:#d3c04a}}
text{font:13px system-ui,sans-serif;fill:var(--soft,#5a6676)}
.paper{fill:var(--paper,#fff)}.title{font-size:20px;font-weight:600;fill:var(--ink,#1c2430)}
.rule{stroke:var(--rule,#d9dee5)}.fine{stroke:var(--fine,#eff2f5)}.key{color:var(--soft,#5a6676)}
.curve,.bar{fill:none;stroke:currentColor;stroke-width:1.5}.curve{stroke-width:2;opacity:.6}
.dot{fill:currentColor;stroke:currentColor;stroke-width:1.5}.hollow{fill:var(--paper,#fff)}
.name{fill:currentColor;font-weight:600}
</style>`

// plot has a linear axis of load and a logarithmic one of blocking.
type plot struct {
	strings.Builder
	*Report
	from, to        float64 // erlangs
	lowest, highest float64 // powers of ten
}

// SVG draws blocking against load: theory as curves, measurements as points
// with their intervals. It follows the reader's light or dark theme.
func (r *Report) SVG() string {
	p := &plot{Report: r}
	p.fit()
	title := "Call blocking, measured beside " + r.Formula
	p.printf(`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %d %d" width="%[1]d" height="%[2]d" role="img">`, width, height)
	p.printf("<title>%s</title>\n%s", title, style)
	p.printf(`<clipPath id="frame"><rect x="%g" y="%g" width="%g" height="%g"/></clipPath>`, left, top, right-left, bottom-top)
	p.printf(`<rect class="paper" width="%d" height="%d" rx="10"/>`, width, height)
	p.printf(`<text class="title" x="28" y="40">%s</text><text x="28" y="62">%s</text>`, title, r.conditions())
	p.key()
	p.axes()
	p.curves()
	for i, point := range r.Points {
		p.point(i%len(r.Classes), point)
	}
	p.names()
	p.printf("</svg>")
	return p.String()
}

func (p *plot) printf(format string, args ...any) { fmt.Fprintf(p, format+"\n", args...) }

func (p *plot) fit() {
	from, to := slices.Min(p.Loads), slices.Max(p.Loads)
	margin := (to - from) / 25
	if margin == 0 {
		margin = from / 4
	}
	p.from, p.to = max(from-margin, from/2), to+margin
	least, most := 1.0, slices.Max(p.theory(p.to))
	for _, point := range p.Points {
		if point.Refused > 0 {
			least, most = min(least, point.Measured), max(most, point.High)
		}
	}
	p.highest = min(0, math.Ceil(math.Log10(max(most, 1e-6))))
	p.lowest = min(math.Floor(math.Log10(least)), p.highest-2)
}

func (p *plot) x(load float64) float64 { return left + (right-left)*(load-p.from)/(p.to-p.from) }

func (p *plot) y(blocking float64) float64 {
	power := max(math.Log10(blocking), p.lowest-10)
	return bottom - (bottom-top)*(power-p.lowest)/(p.highest-p.lowest)
}

func (p *plot) key() {
	p.printf(`<g class="key" transform="translate(%g 90)"><path class="curve" d="M0 0h26"/><text x="34" y="4">Theory</text>`, left)
	p.printf(`<path class="bar" d="M110-8h8m-4 0v16m-4 0h8"/><circle class="dot" cx="114" r="3"/><text x="128" y="4">Measured, with 95 %% interval</text>`)
	if slices.ContainsFunc(p.Points, func(q Point) bool { return q.Verdict == TooFew && q.Refused > 0 }) {
		p.printf(`<circle class="dot hollow" cx="354" r="3"/><text x="366" y="4">Too few refusals for an interval</text>`)
	}
	p.printf("</g>")
}

func (p *plot) axes() {
	for power := p.lowest; power <= p.highest; power++ {
		decade := math.Pow(10, power)
		for m := 2.0; m < 10 && power < p.highest; m++ {
			p.printf(`<path class="fine" d="M%g %.1fH%g"/>`, left, p.y(m*decade), right)
		}
		percent := strconv.FormatFloat(100*decade, 'f', max(0, -int(power)-2), 64)
		p.printf(`<path class="rule" d="M%g %.1fH%g"/><text x="%g" y="%.1f" text-anchor="end">%s %%</text>`,
			left, p.y(decade), right, left-8, p.y(decade)+4, percent)
	}
	step := roundStep((p.to - p.from) / 10)
	for n := math.Ceil(p.from / step); n*step <= p.to; n++ {
		p.printf(`<path class="rule" d="M%.1f %gv6"/><text x="%.1[1]f" y="%[3]g" text-anchor="middle">%.6[4]g</text>`, p.x(n*step), bottom, bottom+22, n*step)
	}
	p.printf(`<text x="%g" y="%g" text-anchor="middle">Offered load, in erlangs</text>`, (left+right)/2, bottom+48)
	p.printf(`<text transform="translate(22 %g) rotate(-90)" text-anchor="middle">Calls refused</text>`, (top+bottom)/2)
}

// roundStep returns 1, 2 or 5 times a power of ten, no less than least.
func roundStep(least float64) float64 {
	decade := math.Pow(10, math.Floor(math.Log10(least)))
	for _, m := range []float64{1, 2, 5} {
		if m*decade >= least {
			return m * decade
		}
	}
	return 10 * decade
}

func (p *plot) curves() {
	vertices := make([][]string, len(p.Classes))
	for i := range curveSteps + 1 {
		load := p.from + (p.to-p.from)*float64(i)/curveSteps
		for k, blocking := range p.theory(load) {
			vertices[k] = append(vertices[k], fmt.Sprintf("%.1f,%.1f", p.x(load), p.y(blocking)))
		}
	}
	for k, v := range vertices {
		p.printf(`<polyline class="curve c%d" clip-path="url(#frame)" points="%s"/>`, k, strings.Join(v, " "))
	}
}

func (p *plot) point(class int, q Point) {
	if q.Refused == 0 { // a logarithmic axis has no place for it
		return
	}
	x, dot := p.x(q.Load), "dot hollow"
	p.printf(`<g class="c%d"><title>%.6g erlangs: %.3f %% measured, %.3f %% in theory</title>`, class, q.Load, 100*q.Measured, 100*q.Theory)
	if q.Verdict != TooFew {
		dot = "dot"
		p.printf(`<path class="bar" clip-path="url(#frame)" d="M%.1f %.1fh10m-5 0V%.1fm-5 0h10"/>`, x-5, p.y(q.High), p.y(q.Low))
	}
	p.printf(`<circle class="%s" cx="%.1f" cy="%.1f" r="2.8"/></g>`, dot, x, p.y(q.Measured))
}

// names labels each curve at its end. A faster class is blocked more, so going
// by falling rate goes down the picture.
func (p *plot) names() {
	ends, shares := p.theory(p.to), p.shares()
	order := make([]int, len(p.Classes))
	for k := range order {
		order[k] = k
	}
	slices.SortFunc(order, func(a, b int) int { return int(p.Classes[b].Rate) - int(p.Classes[a].Rate) })
	y := 0.0
	for i, k := range order {
		room := 2 * labelHeight * float64(len(order)-1-i)
		y = min(max(p.y(ends[k]), y+2*labelHeight), bottom-room)
		p.printf(`<text class="name c%d" x="%g" y="%.1f">%d cells/s</text><text x="%[2]g" y="%.1[5]f">%.3[6]g %% of calls</text>`,
			k, right+10, y, p.Classes[k].Rate, y+labelHeight-3, 100*shares[k])
	}
}
