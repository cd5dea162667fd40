package chart

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

const (
	// cells is the number of points along a density curve.
	cells = 120
	// maxSorted bounds the draws that shape one curve.
	maxSorted = 8000
)

// Densities overlays the samples' densities. It returns nil if none has a usable draw.
func Densities(samples ...[]float64) *plot.Plot {
	sorted, x := SortSamples(samples...)
	if x.Empty() {
		return nil
	}
	x = x.Padded()
	p := New(x, Span{})
	p.HideY()
	for i, sample := range sorted {
		if len(sample) == 0 {
			continue
		}
		curve, pen := density(sample, x), Pens[i%len(Pens)]
		if i == 0 {
			floor := plotter.XYs{{X: curve[0].X}, {X: curve[len(curve)-1].X}}
			p.Add(Band(curve, floor, Faded(pen.Color, 0.14)))
		}
		p.Add(Line(curve, pen))
		_, peak := plotter.Range(plotter.YValues{XYer: curve})
		p.Y.Max = max(p.Y.Max, 1.04*peak)
	}
	return p
}

// SortSamples returns the usable draws of each sample in order, and a span that holds the bulk
// of them all: it stops short of tails so heavy that the rest would shrink to a spike.
func SortSamples(samples ...[]float64) (sorted [][]float64, bulk Span) {
	bulk = EmptySpan()
	for _, sample := range samples {
		s := slicex.Filter(Thin(sample, maxSorted), Usable)
		slices.Sort(s)
		sorted = append(sorted, s)
		if len(s) == 0 {
			continue
		}
		low, high := quantile(s, 0.1), quantile(s, 0.9)
		reach := 1.5 * (high - low)
		bulk = bulk.With(max(quantile(s, 0.001), low-reach), min(quantile(s, 0.999), high+reach))
	}
	return sorted, bulk
}

func quantile(sorted []float64, p float64) float64 {
	return sorted[int(math.Round(p*float64(len(sorted)-1)))]
}

// density returns the share of the draws in each cell of x, smoothed by a Gaussian kernel with
// Silverman's bandwidth. The kernel is cut off at the extreme draws, so that the curve of a
// bounded parameter ends at its bound and that of a constant is a spike.
func density(sorted []float64, x Span) plotter.XYs {
	width := (x.Hi - x.Lo) / (cells - 1)
	_, sd := MeanSD(sorted)
	spread := min(sd, (quantile(sorted, 0.75)-quantile(sorted, 0.25))/1.34)
	bandwidth := max(0.9*spread*math.Pow(float64(len(sorted)), -0.2)/width, 0.7) // in cells
	reach := min(int(4*bandwidth), cells-1)

	// The counts run beyond the plot on both sides, further than the kernel reaches.
	var counts [3 * cells]float64
	cell := func(v float64) int {
		return int(min(max(math.Round((v-x.Lo)/width)+cells, 0), 3*cells-1))
	}
	for _, v := range sorted {
		counts[cell(v)]++
	}
	first, last := cell(sorted[0]), cell(sorted[len(sorted)-1])

	curve := make(plotter.XYs, cells)
	for i := range curve {
		curve[i].X = x.Lo + float64(i)*width
		at := i + cells
		if at < first || at > last {
			continue
		}
		var sum, mass float64
		for j := max(first, at-reach); j <= min(last, at+reach); j++ {
			k := distuv.UnitNormal.Prob(float64(j-at) / bandwidth)
			sum += k * counts[j]
			mass += k
		}
		curve[i].Y = sum / mass / float64(len(sorted))
	}
	return curve
}
