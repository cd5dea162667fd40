package oracle

import (
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// KL returns the divergence of a posterior p from a posterior q, KL(q ‖ p), given log p − log q at
// draws of q. Where it is small the two directions agree.
func KL(logRatios []float64) float64 {
	return max(0, floats.LogSumExp(logRatios)-math.Log(float64(len(logRatios)))-stat.Mean(logRatios, nil))
}

// Points returns some draws of the family's program as points.
func (f Family) Points(table *draws.Table) (points [][]float64) {
	for _, draw := range table.Points() {
		point := slices.Concat(draw["alpha"].Vals, draw["beta"].Vals)
		if f.Scale != "" {
			point = append(point, math.Log(draw[f.Scale].Vals[0]))
		}
		points = append(points, point)
	}
	return points
}

// Draws returns at most n of the draws in a belief's directory, evenly spaced.
func Draws(dir string, n int) (*draws.Table, error) {
	chains, err := Chains(filepath.Join(dir, belief.DrawsDir))
	if err != nil {
		return nil, err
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
	table, err := Draws(dir, judgedDraws)
	if err != nil {
		return 0, err
	}
	return KL(slicex.Map(f.Points(table), func(x []float64) float64 { return f.LogLik(all, x) - f.LogLik(virtual, x) })), nil
}

// LaplaceKL returns the divergence between a normal approximation and the posterior of all the real
// rows. Like TrueKL, it is measured at draws of the approximation.
func (f Family) LaplaceKL(approximation Normal, all Rows) float64 {
	return KL(slicex.Map(approximation.Draws(rand.New(rand.NewPCG(1, 0)), judgedDraws), func(x []float64) float64 {
		return f.LogLik(all, x) + Normal{}.LogDensity(x) - approximation.LogDensity(x)
	}))
}
