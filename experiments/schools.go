package main

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/report/chart"
)

func schools(ctx context.Context, l *lab) (err error) {
	s := subject{program: "../examples/eight_schools.stan", names: []string{"mu", "tau"}, paperFlags: []string{"--atoms", "10"}}
	if s.data, err = load(s.program, "../testdata/data/eight_schools.json"); err != nil {
		return err
	}
	beliefs, err := l.reconstruct(ctx, s, nil)
	if err != nil {
		return err
	}
	l.count(beliefs, "80")

	folds := make([]*fold, len(s.data["y"].Vals))
	if l.short {
		folds = folds[:2]
	}
	for j := range folds {
		folds[j] = leaveOut(s, "J", j)
	}
	cvs := map[method]crossValidation{}
	for _, m := range methods {
		if cvs[m], err = l.crossValidate(ctx, folds, string(m), m.flags(s.paperFlags...)...); err != nil {
			return err
		}
	}
	empirical := make(crossValidation, len(folds))
	for j, f := range folds {
		prior := marginalPriors(cvs[paper][j].before.draws)
		if empirical[j].posterior, err = l.sample(ctx, "models/schools_empirical.stan", overlay(f.left, prior)); err != nil {
			return err
		}
	}
	refits, err := l.noise(ctx, s, len(folds))
	if err != nil {
		return err
	}
	for i, published := range []string{"0.20; empirical Bayes 0.24", "0.25; empirical Bayes 0.31"} {
		name := s.names[i]
		r := l.row(fmt.Sprintf("Sd of the mean of %s between %d folds", name, len(folds)), published)
		for m, cv := range cvs {
			r.set(m, cv.spread(name), cv.beliefs()...)
		}
		r.compare("empirical Bayes", empirical.spread(name))
		r.compare("sampling noise", refits.spread(name))
	}

	ways := []crossValidation{cvs[paper], cvs[byDefault], empirical}
	labels := []string{paper.label(), byDefault.label(), "empirical Bayes"}
	var plots []*plot.Plot
	for _, name := range s.names {
		for i, cv := range ways {
			plots = append(plots, titled(cv.densities(name), name+" in each fold", labels[i], ""))
		}
	}
	if err := l.figure("folds", len(ways), plots...); err != nil {
		return err
	}
	return l.write("effects.svg", chart.Figure(chart.Large, 2, effectBoxes(refits[0].posterior, ways), legend(append([]string{"original"}, labels...)...)))
}

// marginalPriors fits a normal to mu and a gamma to tau, by maximum likelihood.
func marginalPriors(p posterior) standata.Data {
	gap := math.Log(p.mean("tau")) - meanOf(p.column("tau"), math.Log)
	shape := root(func(a float64) float64 { return gap - math.Log(a) + mathext.Digamma(a) }, 1e-3, 1e6)
	return standata.Data{
		"mu_mean": standata.Real(p.mean("mu")), "mu_sd": standata.Real(p.sd("mu")),
		"tau_shape": standata.Real(shape), "tau_rate": standata.Real(shape / p.mean("tau")),
	}
}

// densities overlays the folds' posteriors.
func (cv crossValidation) densities(name string) *plot.Plot {
	var samples [][]float64
	for _, inc := range cv {
		samples = append(samples, inc.column(name))
	}
	return chart.Densities(samples...)
}

// effectBoxes shows each school's effect in the original posterior and then, for each way, in the
// fold that added that school last.
func effectBoxes(original posterior, ways []crossValidation) *plot.Plot {
	p := chart.New(chart.CountSpan(len(ways[0])), chart.EmptySpan())
	p.X.Tick.Marker = chart.RoundTicks{Whole: true}
	y := chart.EmptySpan()
	for j := range ways[0] {
		samples := [][]float64{original.column(fmt.Sprintf("theta.%d", j+1))}
		for _, cv := range ways {
			samples = append(samples, cv[j].column("theta.1"))
		}
		for i, sample := range samples {
			slices.Sort(sample)
			at := func(q float64) plotter.XY {
				return plotter.XY{X: float64(j) + 0.73 + 0.18*float64(i), Y: stat.Quantile(q, stat.Empirical, sample, nil)}
			}
			colour := chart.Pens[i].Color
			p.Add(chart.Bars(plotter.XYs{at(0.05), at(0.95)}, draw.LineStyle{Color: colour, Width: 1}),
				chart.Bars(plotter.XYs{at(0.25), at(0.75)}, draw.LineStyle{Color: colour, Width: 5}),
				chart.Dots(plotter.XYs{at(0.5)}, 1.5, chart.Ink))
			y = y.With(at(0.05).Y, at(0.95).Y)
		}
	}
	p.Y.Min, p.Y.Max = y.Padded().Lo, y.Padded().Hi
	return titled(p, "median, 50% and 90% intervals", "school", "effect")
}
