package population

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Normal is the family of multivariate normals, whose law is a mean and a covariance. A virtual
// group is an estimate m and then its covariance H, and its log likelihood is log N(m; z, H).
type Normal struct{}

// leastPrecision is the least that a virtual group may know in any direction, as a share of the
// posterior's precision. It keeps H finite where the likelihood is flat or convex.
const leastPrecision = 1e-6

// statistics returns z and then z[i]·z[j] for j ≤ i.
func (Normal) statistics(z []float64) []float64 {
	out := slices.Clone(z)
	for i := range z {
		for j := range i + 1 {
			out = append(out, z[i]*z[j])
		}
	}
	return out
}

func (Normal) natural(law []float64, d int) []float64 {
	out := make([]float64, 1+d, 1+d+d*(d+1)/2)
	var factor mat.Cholesky
	var precision mat.SymDense
	if !finite(law) || !factor.Factorize(mat.NewSymDense(d, law[d:])) {
		out[0] = math.NaN()
		return out[:cap(out)]
	}
	_ = factor.InverseTo(&precision) // its error only warns of a large condition number
	mean, linear := mat.NewVecDense(d, law[:d]), mat.NewVecDense(d, out[1:])
	linear.MulVec(&precision, mean)
	out[0] = -(mat.Dot(mean, linear) + factor.LogDet() + float64(d)*math.Log(2*math.Pi)) / 2
	for i := range d {
		for j := range i {
			out = append(out, -precision.At(i, j))
		}
		out = append(out, -precision.At(i, i)/2)
	}
	return out
}

func (Normal) marginal(law, group []float64, d int) float64 {
	covariance := floats.AddTo(make([]float64, d*d), law[d:], group[d:d+d*d])
	gap, solved := mat.NewVecDense(d, floats.SubTo(make([]float64, d), group[:d], law[:d])), &mat.VecDense{}
	var factor mat.Cholesky
	if !finite(covariance) || !factor.Factorize(mat.NewSymDense(d, covariance)) {
		return math.NaN()
	}
	_ = factor.SolveVecTo(solved, gap) // as in natural
	return -(mat.Dot(gap, solved) + factor.LogDet()) / 2
}

// LogLik is the marginal under a population that has no spread.
func (n Normal) LogLik(group, z []float64) float64 {
	return n.marginal(slices.Concat(z, make([]float64, len(z)*len(z))), group, len(z))
}

// fit regresses on a quadratic in the standardised effects u. If that is not concave it is made so,
// and the linear part is fitted again.
func (n Normal) fit(effects [][]float64, logLik []float64) (group, fitted []float64, err error) {
	d := len(effects[0])
	u, centre, scale := standardised(effects)
	coefficients, err := regress(u, n.statistics, logLik)
	if err != nil {
		return nil, nil, err
	}
	precision, quadratic := mat.NewSymDense(d, nil), coefficients[d:]
	for i := range d {
		for j := range i {
			precision.SetSym(i, j, -quadratic[j])
		}
		precision.SetSym(i, i, -2*quadratic[i])
		quadratic = quadratic[i+1:]
	}
	covariance := spectral(precision, func(x float64) float64 { return 1 / max(x, leastPrecision) })
	precision = spectral(precision, func(x float64) float64 { return max(x, leastPrecision) })

	fitted, rest := make([]float64, len(u)), make([]float64, len(u))
	for t := range u {
		v := mat.NewVecDense(d, u[t])
		fitted[t] = -mat.Inner(v, precision, v) / 2
	}
	linear, err := regress(u, slices.Clone, floats.SubTo(rest, logLik, fitted))
	if err != nil {
		return nil, nil, err
	}
	for t := range u {
		fitted[t] += floats.Dot(linear, u[t])
	}
	group = make([]float64, d+d*d)
	mat.NewVecDense(d, group[:d]).MulVec(covariance, mat.NewVecDense(d, linear))
	for i := range d {
		group[i] = centre[i] + scale[i]*group[i]
		for j := range d {
			group[d+i*d+j] = covariance.At(i, j) * (scale[i] * scale[j])
		}
	}
	return group, fitted, nil
}

func standardised(points [][]float64) (u [][]float64, centre, scale []float64) {
	u = make([][]float64, len(points))
	for i := range points[0] {
		column := slicex.Map(points, func(z []float64) float64 { return z[i] })
		mean, sd := stat.MeanStdDev(column, nil)
		centre, scale = append(centre, mean), append(scale, sd)
		for t, x := range column {
			u[t] = append(u[t], (x-mean)/sd)
		}
	}
	return u, centre, scale
}

// spectral returns a with f applied to its eigenvalues.
func spectral(a *mat.SymDense, f func(float64) float64) *mat.SymDense {
	var eigen mat.EigenSym
	var vectors mat.Dense
	if !eigen.Factorize(a, true) {
		return a
	}
	eigen.VectorsTo(&vectors)
	out := mat.NewSymDense(a.SymmetricDim(), nil)
	for i, value := range eigen.Values(nil) {
		out.SymRankOne(out, f(value), vectors.ColView(i))
	}
	return out
}

// Perturb moves the estimate by a fraction of its own error, and rescales that error.
func (Normal) Perturb(group []float64, d int, random *rand.Rand) []float64 {
	out, noise := slices.Clone(group), mat.NewVecDense(d, nil)
	reach := maxReach * random.Float64()
	for i := range d {
		noise.SetVec(i, reach*random.NormFloat64())
	}
	root := spectral(mat.NewSymDense(d, group[d:]), func(x float64) float64 { return math.Sqrt(max(x, 0)) })
	var step mat.VecDense
	step.MulVec(root, noise)
	floats.Add(out[:d], step.RawVector().Data)
	floats.Scale(math.Exp(reach*random.NormFloat64()), out[d:])
	return out
}
