package main

import (
	"context"
	"fmt"
	"math"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"

	"github.com/stanwvo/stanwvo/internal/chart"
)

// rate is the group parameter of examples/rats.stan.
const rate = "theta"

func rats(ctx context.Context, l *lab) (err error) {
	s := subject{program: "../examples/rats.stan", names: []string{"alpha", "beta"}, paperFlags: []string{"--atoms", "10"}}
	if s.data, err = load(s.program, "../testdata/data/rats.json"); err != nil {
		return err
	}
	beliefs, err := l.reconstruct(ctx, s, nil)
	if err != nil {
		return err
	}
	l.count(beliefs, "710")
	original, err := l.sample(ctx, s.program, s.data)
	if err != nil {
		return err
	}

	// Every fold is run with all the virtual groups, and some of them also with fewer.
	every, some, sizes := 1, 10, []int{2, 5, 10, 20, 40}
	if l.short {
		every, some, sizes = 70, 1, []int{5}
	}
	var folds, few []*fold
	for k := 0; k < len(s.data["y"].Vals); k += every {
		if folds = append(folds, leaveOut(s, "K", k)); k/every%some == 0 {
			few = append(few, folds[len(folds)-1])
		}
	}
	var plots []*plot.Plot
	for _, m := range methods {
		cv, err := l.crossValidate(ctx, folds, string(m), m.flags(s.paperFlags...)...)
		if err != nil {
			return err
		}
		p, worst := ellipses(original, folds, cv)
		plots = append(plots, titled(p, m.label(), "original", "incremental"))
		l.row(fmt.Sprintf("Worst error of the added lab's mean in %d folds, in sds", len(folds)), "").set(m, worst, cv.beliefs()...)
		l.row(fmt.Sprintf("Sd of the mean of alpha between %d folds", len(folds)), "").set(m, cv.spread("alpha"), cv.beliefs()...)
	}
	if err := l.write("effects.svg", chart.Figure(chart.Square, 2, plots...)); err != nil {
		return err
	}
	return l.subsample(ctx, s, few, sizes)
}

// subsample measures the error against the number of virtual groups.
func (l *lab) subsample(ctx context.Context, s subject, folds []*fold, sizes []int) error {
	refits, err := l.noise(ctx, s, len(folds))
	if err != nil {
		return err
	}
	errs := make([][3]plotter.XYs, len(s.names)) // of each method, and of noise
	for _, size := range sizes {
		r := l.row(fmt.Sprintf("The same between %d folds, with at most %d virtual groups", len(folds), size), "")
		r.compare("sampling noise", refits.spread("alpha"))
		var cvs []crossValidation
		for _, m := range methods {
			cv, err := l.crossValidate(ctx, folds, fmt.Sprintf("%s-%d", m, size), append(m.flags(s.paperFlags...), "--size", strconv.Itoa(size))...)
			if err != nil {
				return err
			}
			r.set(m, cv.spread("alpha"), cv.beliefs()...)
			cvs = append(cvs, cv)
		}
		for i, name := range s.names {
			for j, cv := range append(cvs, refits) {
				errs[i][j] = append(errs[i][j], plotter.XY{X: float64(size), Y: cv.spread(name)})
			}
		}
	}
	var plots []*plot.Plot
	for i, name := range s.names {
		plots = append(plots, titled(curves(errs[i][:]...), name, "virtual groups, at most", "sd of the mean"))
	}
	return l.figure("sizes", 3, append(plots, legend(paper.label(), byDefault.label(), "sampling noise"))...)
}

// ellipses draws each left-out lab's rate, originally (across) and incrementally (up): the means
// are the centre, and the sds the width and the height. It also returns the worst error of a mean.
func ellipses(original posterior, folds []*fold, cv crossValidation) (p *plot.Plot, worst float64) {
	var outlines []plot.Plotter
	span := chart.Span{}
	for i, f := range folds {
		name := fmt.Sprintf("%s.%d", rate, f.group+1)
		x, width, y, height := original.mean(name), original.sd(name), cv[i].mean(rate+".1"), cv[i].sd(rate+".1")
		worst, span = max(worst, math.Abs(y-x)/width), span.With(0, max(x+width, y+height))
		outline := make(plotter.XYs, 25)
		for j := range outline {
			sin, cos := math.Sincos(2 * math.Pi * float64(j) / float64(len(outline)-1))
			outline[j] = plotter.XY{X: x + width/2*cos, Y: y + height/2*sin}
		}
		outlines = append(outlines, chart.Line(outline, draw.LineStyle{Color: chart.Faded(chart.Blue, 0.6), Width: 0.7}))
	}
	p = chart.New(span, span)
	p.Add(chart.Line(plotter.XYs{{}, {X: span.Hi, Y: span.Hi}}, draw.LineStyle{Color: chart.Ink, Width: 0.5}))
	p.Add(outlines...)
	return p, worst
}
