package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/stanwvo/stanwvo/internal/report/chart"
	"github.com/stanwvo/stanwvo/internal/testkit/oracle"
)

// foldEffort is less than usual, since there are over a hundred fits.
var foldEffort = effort{2, 200, 500}

func rats(ctx context.Context, l *lab) (err error) {
	s := subject{program: "../examples/rats.stan", names: []string{"alpha", "beta"}, paperFlags: []string{"--atoms", "10"}}
	if s.data, err = load(s.program, "../testdata/data/rats.json"); err != nil {
		return err
	}
	if l.short {
		s.data = oracle.Pick(s.data, "K", where(len(s.data["y"].Vals), func(k int) bool { return k%3 == 0 }))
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

	l.effort = foldEffort
	folds, sizes := distinctFolds(s), []int{3, 10, 20, 70}
	if l.short {
		folds, sizes = []*fold{folds[0], folds[len(folds)-1]}, []int{5}
	}
	var plots []*plot.Plot
	for _, m := range methods {
		// The paper finds that more than 20 virtual groups gain nothing, and they cost much time.
		cv, err := l.crossValidate(ctx, folds, string(m), m.flags(append(s.paperFlags, "--size", "20")...)...)
		if err != nil {
			return err
		}
		p, worst := ellipses(original, folds, cv)
		plots = append(plots, titled(p, m.label(), "original", "incremental"))
		l.row(fmt.Sprintf("Worst error of the added lab's mean in %d folds, in sds", len(folds)), "").set(m, worst, cv.beliefs()...)
	}
	if err := l.write("effects.svg", chart.Figure(vg.Point{X: 260, Y: 262}, 2, plots...)); err != nil {
		return err
	}
	return l.subsample(ctx, s, chart.Thin(folds, 4), sizes)
}

// distinctFolds leaves out each lab in turn. Labs with the same counts have the same fold, which
// is listed once.
func distinctFolds(s subject) (folds []*fold) {
	seen := map[[2]float64]bool{}
	for k, y := range s.data["y"].Vals {
		if counts := [2]float64{y, s.data["n"].Vals[k]}; !seen[counts] {
			seen[counts], folds = true, append(folds, leaveOut(s, "K", k))
		}
	}
	return folds
}

// subsample measures the error against the number of virtual groups.
func (l *lab) subsample(ctx context.Context, s subject, folds []*fold, sizes []int) error {
	refits, err := l.noise(ctx, s, len(folds))
	if err != nil {
		return err
	}
	var alpha, beta [3]plotter.XYs // of each method, and of noise
	var kl [2]plotter.XYs
	for _, size := range sizes {
		at := func(y float64) plotter.XY { return plotter.XY{X: float64(size), Y: y} }
		r := l.row(fmt.Sprintf("Sd of the mean of alpha between %d folds, with at most %d virtual groups", len(folds), size), "")
		r.compare("sampling noise", refits.spread("alpha"))
		alpha[2], beta[2] = append(alpha[2], at(refits.spread("alpha"))), append(beta[2], at(refits.spread("beta")))
		for i, m := range methods {
			cv, err := l.crossValidate(ctx, folds, fmt.Sprintf("%s-%d", m, size), append(m.flags(s.paperFlags...), "--size", strconv.Itoa(size))...)
			if err != nil {
				return err
			}
			r.set(m, cv.spread("alpha"), cv.beliefs()...)
			alpha[i], beta[i] = append(alpha[i], at(cv.spread("alpha"))), append(beta[i], at(cv.spread("beta")))
			worst := slices.MaxFunc(cv.beliefs(), func(a, b *formed) int { return cmp.Compare(a.Check.KL, b.Check.KL) })
			kl[i] = append(kl[i], at(float64(worst.Check.KL)))
		}
	}
	const across = "virtual groups, at most"
	return l.figure("sizes", 4, titled(curves(alpha[:]...), "alpha", across, "sd of the mean"), titled(curves(beta[:]...), "beta", across, "sd of the mean"),
		titled(curves(kl[:]...), "held-out KL", across, "in the worst fold"), legend(paper.label(), byDefault.label(), "sampling noise"))
}

// ellipses draws each left-out lab's rate, originally (across) and incrementally (up): the means
// are the centre, and the sds the width and the height. It also returns the worst error of a mean.
func ellipses(original posterior, folds []*fold, cv crossValidation) (p *plot.Plot, worst float64) {
	var outlines []plot.Plotter
	span := chart.Span{}
	for i, f := range folds {
		name := fmt.Sprintf("theta.%d", f.group+1)
		x, width, y, height := original.mean(name), original.sd(name), cv[i].mean("theta.1"), cv[i].sd("theta.1")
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
