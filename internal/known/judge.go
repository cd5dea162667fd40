package known

import (
	"context"
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/csvio"
	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/stan/draws"
	"github.com/stanwvo/stanwvo/internal/sys/parallel"
	"github.com/stanwvo/stanwvo/internal/verify"
)

// KL returns the divergence of a posterior p from a posterior q, KL(q ‖ p), given log p − log q at
// draws of q. Where it is small the two directions agree.
func KL(logRatios []float64) float64 {
	return max(0, floats.LogSumExp(logRatios)-math.Log(float64(len(logRatios)))-stat.Mean(logRatios, nil))
}

// Points returns at most n of the draws in a belief's directory, evenly spaced.
func (f Family) Points(dir string, n int) (points [][]float64, err error) {
	all, err := Draws(dir, n)
	for _, draw := range all.Points() {
		point := slices.Concat(draw["alpha"].Vals, draw["beta"].Vals)
		if f.Scale != "" {
			point = append(point, math.Log(draw[f.Scale].Vals[0]))
		}
		points = append(points, point)
	}
	return points, err
}

// Draws returns at most n of the draws in a belief's directory, evenly spaced.
func Draws(dir string, n int) (*draws.Table, error) {
	paths, _ := filepath.Glob(filepath.Join(dir, belief.DrawsDir, "*.csv"))
	var chains verify.Posterior
	for _, path := range paths {
		file, err := csvio.ReadFile(path, nil)
		if err != nil {
			return &draws.Table{}, err
		}
		chains = append(chains, &draws.Table{Names: file.Names, Rows: file.Rows})
	}
	if chains == nil {
		return &draws.Table{}, fmt.Errorf("%s has no draws", dir)
	}
	return chains.Spaced(n), nil
}

// judgedDraws gives a KL to within about a tenth of itself.
const judgedDraws = 400

// TrueKL returns the divergence between the belief in dir and the posterior of all the real rows.
func (f Family) TrueKL(dir string, all Rows) (float64, error) {
	b, err := belief.Read(dir)
	if err != nil {
		return 0, err
	}
	virtual := Rows{all.K, b.Data["wvo_X"].Vals, b.Data["wvo_y"].Vals, b.Data["wvo_weight"].Vals}
	points, err := f.Points(dir, judgedDraws)
	return KL(each(points, func(x []float64) float64 { return f.LogLik(all, x) - f.LogLik(virtual, x) })), err
}

// LaplaceKL returns the divergence between a normal approximation and the posterior of all the real
// rows, of which the points are draws.
func (f Family) LaplaceKL(approximation Normal, all Rows, points [][]float64) float64 {
	return KL(each(points, func(x []float64) float64 {
		return approximation.LogDensity(x) - f.LogLik(all, x) - Normal{}.LogDensity(x)
	}))
}

func each(points [][]float64, f func([]float64) float64) []float64 {
	values := make([]float64, len(points))
	_ = parallel.Each(context.Background(), len(points), func(_ context.Context, i int) error { // f cannot fail
		values[i] = f(points[i])
		return nil
	})
	return values
}
