package pipeline

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	stancsv "github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
	"github.com/stanwvo/stanwvo/loglik"
	"github.com/stanwvo/stanwvo/wvo"
)

// Weighing is the solver's answer for a log likelihood matrix.
type Weighing struct {
	Index        []int // from zero
	Weight       []float64
	Observations int
	KL           float64
	HeldOut      int // the number of draws that KL was measured on
	Status       wvo.Status
	Warnings     []string
}

// Weights runs the solver alone. The columns of the variable target add up to the log likelihood,
// and those of candidate may be kept. The last fifth of the draws is kept apart to measure the KL.
//
// If the two variables are one and there is no limit on the size, the answer is never worse than
// maxKL: failing that, every observation keeps its weight of 1.
func Weights(ctx context.Context, paths []string, target, candidate string, options wvo.Options, maxKL float64) (*Weighing, error) {
	// One draw in heldOutShare is kept apart. With the fewest, that leaves the two that a KL needs.
	const heldOutShare, fewest = 5, 10
	paths = slicex.Filter(paths, func(path string) bool { return !stancsv.DescribesOneOf(path, paths) })
	ll, pool, warnings, err := loglik.ReadPair(target, candidate, paths...)
	if err != nil {
		return nil, err
	}
	draws, n := ll.Dims()
	if draws < fewest {
		return nil, problem.Hint(fmt.Errorf("%s: %d draws are too few to fit weights and check them", strings.Join(paths, ", "), draws),
			"give several draws for each observation that may be kept")
	}
	total := make([]float64, draws)
	for s := range total {
		total[s] = floats.Sum(ll.RawRowView(s))
	}
	training, columns := draws-draws/heldOutShare, pool.RawMatrix().Cols
	solved, err := wvo.Solve(ctx, wvo.Problem{LogLik: pool.Slice(0, training, 0, columns).(*mat.Dense), Target: total[:training], Total: float64(n)}, options)
	if err != nil {
		return nil, err
	}
	residual := make([]float64, draws-training)
	for s := range residual {
		for k, j := range solved.Index {
			residual[s] += solved.Weight[k] * pool.At(training+s, j)
		}
		residual[s] -= total[training+s]
	}
	w := &Weighing{Index: solved.Index, Weight: solved.Weight, Observations: n, KL: wvo.KL(residual), HeldOut: len(residual),
		Status: solved.Status, Warnings: warnings}
	if pool == ll && (options.Size == 0 || options.Size >= n) && !(w.KL <= maxKL) {
		w.Warnings = append(w.Warnings, fmt.Sprintf("every observation is kept, because %d of them lose %.2g nats; more draws may help", len(w.Index), w.KL))
		w.Index, w.Weight, w.KL = make([]int, n), slices.Repeat([]float64{1}, n), 0
		for i := range w.Index {
			w.Index[i] = i
		}
	}
	return w, nil
}
