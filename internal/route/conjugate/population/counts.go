package population

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mathext"
)

// Beta is the family of independent betas, whose law is alpha and, on the diagonal, beta. A virtual
// group is d successes a and then d failures b, and its log likelihood is Σ a·log z + b·log(1 − z).
type Beta struct{ counts }

// Gamma is the family of independent gammas, whose law is the shape and, on the diagonal, the rate.
// A virtual group is d counts a and then d exposures b, and its log likelihood is Σ a·log z − b·z.
type Gamma struct{ counts }

func (Beta) statistics(z []float64) []float64 {
	return withLogs(z, func(x float64) float64 { return math.Log1p(-x) })
}

func (Gamma) statistics(z []float64) []float64 {
	return withLogs(z, func(x float64) float64 { return -x })
}

// withLogs returns log z and then second(z).
func withLogs(z []float64, second func(float64) float64) []float64 {
	out := make([]float64, 2*len(z))
	for i, x := range z {
		out[i], out[len(z)+i] = math.Log(x), second(x)
	}
	return out
}

func (Beta) natural(law []float64, d int) []float64 {
	out := make([]float64, 1+2*d)
	for i, a := range law[:d] {
		b := law[d+i*d+i]
		out[0] += lgamma(a+b) - lgamma(a) - lgamma(b)
		out[1+i], out[1+d+i] = a-1, b-1
	}
	return out
}

func (Gamma) natural(law []float64, d int) []float64 {
	out := make([]float64, 1+2*d)
	for i, shape := range law[:d] {
		rate := law[d+i*d+i]
		out[0] += shape*math.Log(rate) - lgamma(shape)
		out[1+i], out[1+d+i] = shape-1, rate
	}
	return out
}

func (Beta) marginal(law, group []float64, d int) (total float64) {
	for i, alpha := range law[:d] {
		beta := law[d+i*d+i]
		total += mathext.Lbeta(alpha+group[i], beta+group[d+i]) - mathext.Lbeta(alpha, beta)
	}
	return total
}

func (Gamma) marginal(law, group []float64, d int) (total float64) {
	for i, shape := range law[:d] {
		rate, after := law[d+i*d+i], shape+group[i]
		total += lgamma(after) - lgamma(shape) + shape*math.Log(rate) - after*math.Log(rate+group[d+i])
	}
	return total
}

func lgamma(x float64) float64 {
	value, _ := math.Lgamma(x)
	return value
}

func (f Beta) logLik(group, z []float64) float64 {
	return floats.Dot(group[:2*len(z)], f.statistics(z))
}

func (f Gamma) logLik(group, z []float64) float64 {
	return floats.Dot(group[:2*len(z)], f.statistics(z))
}

func (f Beta) fit(effects [][]float64, logLik []float64) (group, fitted []float64, err error) {
	return fitCounts(f, effects, logLik)
}

func (f Gamma) fit(effects [][]float64, logLik []float64) (group, fitted []float64, err error) {
	return fitCounts(f, effects, logLik)
}

// fitCounts regresses on the statistics, and leaves out one after another those whose coefficient
// is negative, which could make the integral over the population infinite.
func fitCounts(f Family, effects [][]float64, logLik []float64) (group, fitted []float64, err error) {
	group = make([]float64, 2*len(effects[0]))
	free := make([]int, len(group))
	for i := range free {
		free[i] = i
	}
	for len(free) > 0 {
		coefficients, err := regress(effects, func(z []float64) (kept []float64) {
			all := f.statistics(z)
			for _, i := range free {
				kept = append(kept, all[i])
			}
			return kept
		}, logLik)
		if err != nil {
			return nil, nil, err
		}
		if worst := floats.MinIdx(coefficients); coefficients[worst] < 0 {
			free = slices.Delete(free, worst, worst+1)
			continue
		}
		for k, i := range free {
			group[i] = coefficients[k]
		}
		break
	}
	for _, z := range effects {
		fitted = append(fitted, f.logLik(group, z))
	}
	return group, fitted, nil
}

// counts is what Beta and Gamma share.
type counts struct{}

// Perturb rescales the counts together, and each a little on its own. A zero may grow.
func (counts) Perturb(group []float64, d int, random *rand.Rand) []float64 {
	const nearZero = 0.5 // a count that rounds to zero, which rescaling alone would leave there
	out, reach := slices.Clone(group), maxReach*random.Float64()
	together := reach * random.NormFloat64()
	for i := range out {
		if i < d && out[i] < nearZero {
			out[i] += reach * random.Float64()
		}
		out[i] *= math.Exp(together + reach*random.NormFloat64()/math.Sqrt(1+group[i%d]))
	}
	return out
}
