package population

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mathext"

	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// counts is a family of independent effects, whose law is a first parameter for each and, on the diagonal,
// a second. One effect has the log density
//
//	(first − 1)·log z + (second − offset)·statistic(z) − logIntegral(first, second)
//
// A virtual group is d values a and then d values b, and its log likelihood is Σ a·log z + b·statistic(z).
// So it adds a to the first parameter, and b to the second.
type counts struct {
	statistic   func(z float64) float64
	offset      float64
	logIntegral func(first, second float64) float64
}

// Beta is the family of betas, with the parameters alpha and beta. A virtual group has successes and failures.
var Beta Family = counts{statistic: func(z float64) float64 { return math.Log1p(-z) }, offset: 1, logIntegral: mathext.Lbeta}

// Gamma is the family of gammas, with a shape and a rate. A virtual group has counts and exposures.
var Gamma Family = counts{
	statistic: func(z float64) float64 { return -z },
	logIntegral: func(shape, rate float64) float64 {
		logGamma, _ := math.Lgamma(shape)
		return logGamma - shape*math.Log(rate)
	},
}

func (f counts) statistics(z []float64) []float64 {
	out := make([]float64, 2*len(z))
	for i, x := range z {
		out[i], out[len(z)+i] = math.Log(x), f.statistic(x)
	}
	return out
}

func (f counts) natural(law []float64, d int) []float64 {
	out := make([]float64, 1+2*d)
	for i, first := range law[:d] {
		second := law[d+i*d+i]
		out[0] -= f.logIntegral(first, second)
		out[1+i], out[1+d+i] = first-1, second-f.offset
	}
	return out
}

func (f counts) marginal(law, group []float64, d int) (total float64) {
	for i, first := range law[:d] {
		second := law[d+i*d+i]
		total += f.logIntegral(first+group[i], second+group[d+i]) - f.logIntegral(first, second)
	}
	return total
}

func (f counts) LogLik(group, z []float64) float64 {
	return floats.Dot(group[:2*len(z)], f.statistics(z))
}

// fit regresses on the statistics, and leaves out one after another those whose coefficient
// is negative, which could make the integral over the population infinite.
func (f counts) fit(effects [][]float64, logLik []float64) (group, fitted []float64, err error) {
	group = make([]float64, 2*len(effects[0]))
	for free := slicex.Indices(len(group)); len(free) > 0; {
		coefficients, err := regress(effects, func(z []float64) []float64 { return slicex.Pick(f.statistics(z), free) }, logLik)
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
	return group, slicex.Map(effects, func(z []float64) float64 { return f.LogLik(group, z) }), nil
}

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
