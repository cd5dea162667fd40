package wvo

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/sys/linalg"
)

const (
	// maxNewtonSteps only bounds the time: near the optimum a few are enough.
	maxNewtonSteps = 500
	// settled is the relative fall in KL below which a step is not worth taking.
	settled = 1e-13
	// negligible is a change in KL that is rounding error whatever the KL.
	negligible = 1e-22
	// minDamping keeps draws that the weights make negligible from having no
	// curvature at all.
	minDamping = 1e-8
	// The damping rises by dampingRise after a step that had to be cut, and falls
	// by dampingFall after a whole one. More of it gives safer and slower steps.
	firstDamping, maxDamping, dampingRise, dampingFall = 1e-3, 0.1, 4, 10
	// shortestStep is the share of a step at which the line search gives up,
	// since the shares would then change in their last few digits alone.
	shortestStep = 1e-12
	// After maxRefinements steps on one factorisation, a fresh one does better.
	maxRefinements = 12
	// roundingRise is a relative rise in KL that shows only that such a step was
	// already at the optimum.
	roundingRise = 1e-9
)

// polish minimises the exact KL over the weights of cols, from shares u.
func (p Problem) polish(ctx context.Context, cols []int, u []float64) Result {
	if !(linalg.Sum(u) > 0) {
		return Result{KL: math.Inf(1), Status: Stalled}
	}
	n := newton{cols: p.errors(cols, nil), draws: p.draws(), damping: firstDamping}
	n.at = n.evaluate(u)
	res := Result{Status: Stalled}
	for range maxNewtonSteps {
		if ctx.Err() != nil {
			break
		}
		if n.at.kl < negligible || n.step(ctx) {
			res.Status = Converged
			break
		}
	}
	total := linalg.Sum(n.at.u)
	for j, share := range n.at.u {
		if share > 0 {
			res.Index = append(res.Index, cols[j])
			res.Weight = append(res.Weight, p.Total*(share/total))
		}
	}
	res.KL = n.at.kl
	return res
}

// newton is a damped Newton iteration on the simplex.
type newton struct {
	cols    [][]float64 // as Problem.errors returns them
	draws   int
	at      iterate
	damping float64 // least curvature of a draw, against 1 at an exact match
}

// iterate holds shares u, their error r at each draw, and its KL.
type iterate struct {
	u, r []float64
	kl   float64
}

func (n *newton) evaluate(u []float64) iterate {
	r := make([]float64, len(n.cols[0]))
	linalg.Combine(r, u, n.cols)
	r = r[:n.draws]
	floats.Scale(math.Sqrt(float64(n.draws)), r)
	return iterate{u, r, KL(r)}
}

// step takes one Newton step and reports whether the optimum is reached.
func (n *newton) step(ctx context.Context) bool {
	before := n.at
	root := make([]float64, n.draws) // square root of each draw's curvature
	for s, r := range before.r {
		root[s] = math.Sqrt(max(exp(r-before.kl), n.damping))
	}
	model := newPursuit(n.quadratic(root))
	model.load(before.u)
	model.grow(ctx, len(n.cols), 0, anyGain)
	if len(model.chosen) == 0 {
		return true
	}
	if n.lineSearch(model.weights()) < 1 {
		n.damping = min(dampingRise*n.damping, maxDamping)
	} else {
		n.damping = max(n.damping/dampingFall, minDamping)
		if n.refine(model, root) && len(model.chosen) == len(n.cols) {
			return true
		}
	}
	return before.kl-n.at.kl <= settled*before.kl+negligible
}

// slope returns the gradient of KL in r, scaled as the columns of quadratic.
func (n *newton) slope(root []float64) []float64 {
	z := make([]float64, len(n.cols[0]))
	scale := math.Sqrt(float64(n.draws))
	for s, r := range n.at.r {
		z[s] = math.Expm1(r-n.at.kl) / root[s] / scale
	}
	return z
}

// quadratic returns columns M such that |Mu|²/2 is, up to a constant, the
// second-order expansion of KL about the current shares.
func (n *newton) quadratic(root []float64) [][]float64 {
	curvature := make([]float64, len(n.cols[0]))
	floats.MulTo(curvature[:n.draws], root, root)
	floats.Scale(1/linalg.Sum(curvature), curvature)

	out := make([][]float64, len(n.cols))
	allocate(out, n.draws)
	for j, col := range n.cols {
		m := out[j][:n.draws]
		copy(m, col)
		floats.AddConst(-linalg.Dot(curvature, col), m)
		floats.Mul(m, root)
	}
	current := make([]float64, len(curvature))
	linalg.Combine(current, n.at.u, out)
	offset := n.slope(root)
	floats.Sub(offset, current)
	for _, m := range out {
		floats.Add(m, offset)
	}
	return out
}

// lineSearch moves towards goal as far as lowers the KL, and returns the share
// of the way that it went. It forgives a whole step a rise within rounding,
// since only whole steps set weights to zero.
func (n *newton) lineSearch(goal []float64) float64 {
	if next := n.evaluate(goal); next.kl <= n.at.kl*(1+settled)+negligible {
		n.at = next
		return 1
	}
	u := make([]float64, len(goal))
	for t := 0.5; t > shortestStep; t /= 2 {
		floats.ScaleTo(u, 1-t, n.at.u)
		floats.AddScaled(u, t, goal)
		if next := n.evaluate(u); next.kl < n.at.kl {
			n.at = next
			return t
		}
	}
	return 0
}

// refine takes further steps with the factorisation in model, which near the
// optimum are as good as new ones and far cheaper. It reports whether they
// reached the optimum over the columns that model chose.
func (n *newton) refine(model *pursuit, root []float64) bool {
	for range maxRefinements {
		// Fit the slope, then cancel the change in the sum of the shares.
		step := make([]float64, len(model.chosen))
		model.qr.Project(n.slope(root), step)
		model.qr.Solve(step)
		floats.AddScaled(step, -linalg.Sum(step)/linalg.Sum(model.x), model.x)

		u := slices.Clone(n.at.u)
		for i, j := range model.chosen {
			if u[j] -= step[i]; !(u[j] > 0) {
				return false
			}
		}
		next := n.evaluate(u)
		fall := n.at.kl - next.kl
		if !(fall > 0) {
			return -fall <= roundingRise*n.at.kl+negligible
		}
		n.at = next
		if fall < settled*next.kl+negligible {
			return true
		}
	}
	return false
}
