// Package oracle has regressions whose likelihoods are written out in Go. Tests, benchmarks and
// experiments judge a belief by them, so that no result rests on stanwvo's own account of it.
//
// A [Family] gives a Stan program and simulates its data. [Family.TrueKL] is the judge, and
// [Family.Laplace] the usual cheap alternative to a belief.
package oracle

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/stanwvo/stanwvo/internal/data/standata"
)

// Family is a regression of y on the columns of X. A point has its intercept, its slopes and, if it
// has a scale, the logarithm of that.
type Family struct {
	Name string
	// Scale names the positive parameter, or is "".
	Scale               string
	outcome, likelihood string // in Stan
	logLik              func(y, eta, scale float64) float64
	draw                func(random *rand.Rand, eta, scale float64) float64
}

// PriorSD is the sd of the normal prior of every coordinate of a point.
const PriorSD = 5

// The families.
var (
	Logistic = Family{"logistic", "", "array[N] int<lower=0, upper=1> y", "bernoulli_logit_glm(X, alpha, beta)",
		func(y, eta, _ float64) float64 { return y*eta - softplus(eta) },
		func(r *rand.Rand, eta, _ float64) float64 {
			return distuv.Bernoulli{P: math.Exp(-softplus(-eta)), Src: r}.Rand()
		}}
	Linear = Family{"linear", "sigma", "vector[N] y", "normal_id_glm(X, alpha, beta, sigma)",
		func(y, eta, sigma float64) float64 { return -math.Log(sigma) - (y-eta)*(y-eta)/(2*sigma*sigma) },
		func(r *rand.Rand, eta, sigma float64) float64 { return eta + sigma*r.NormFloat64() }}
	Student = Family{"Student-t", "sigma", "vector[N] y", "student_t(4, alpha + X * beta, sigma)",
		func(y, eta, sigma float64) float64 {
			return -math.Log(sigma) - 2.5*math.Log1p((y-eta)*(y-eta)/(4*sigma*sigma))
		},
		func(r *rand.Rand, eta, sigma float64) float64 {
			return distuv.StudentsT{Mu: eta, Sigma: sigma, Nu: 4, Src: r}.Rand()
		}}
	Poisson = Family{"Poisson", "", "array[N] int<lower=0> y", "poisson_log_glm(X, alpha, beta)",
		func(y, eta, _ float64) float64 { return y*eta - math.Exp(eta) },
		func(r *rand.Rand, eta, _ float64) float64 {
			return distuv.Poisson{Lambda: math.Exp(eta), Src: r}.Rand()
		}}
	NegativeBinomial = Family{"negative binomial", "phi", "array[N] int<lower=0> y", "neg_binomial_2_log_glm(X, alpha, beta, phi)",
		func(y, eta, phi float64) float64 {
			return lgamma(y+phi) - lgamma(phi) + y*(eta-math.Log(phi)) - (y+phi)*softplus(eta-math.Log(phi))
		},
		func(r *rand.Rand, eta, phi float64) float64 {
			return distuv.Poisson{Lambda: distuv.Gamma{Alpha: phi, Beta: phi * math.Exp(-eta), Src: r}.Rand(), Src: r}.Rand()
		}}
)

func softplus(x float64) float64 { return max(x, 0) + math.Log1p(math.Exp(-math.Abs(x))) }

func lgamma(x float64) float64 {
	y, _ := math.Lgamma(x)
	return y
}

// Program returns the family's Stan program.
func (f Family) Program() string {
	var scale, prior string
	if f.Scale != "" {
		scale, prior = "  real<lower=0> "+f.Scale+";\n", fmt.Sprintf("  %s ~ lognormal(0, %d);\n", f.Scale, PriorSD)
	}
	return fmt.Sprintf(`data {
  int<lower=0> N;
  int<lower=1> K;
  matrix[N, K] X;
  %s;
}
parameters {
  real alpha;
  vector[K] beta;
%s}
model {
  alpha ~ normal(0, %d);
  beta ~ normal(0, %[3]d);
%s  y ~ %s;
}
`, f.outcome, scale, PriorSD, prior, f.likelihood)
}

// Rows is data for a family, with a weight for each row unless all are 1.
type Rows struct {
	K             int
	X, Y, Weights []float64 // X is by rows
}

// Join returns the rows of several batches, which have no weights.
func Join(batches ...Rows) (all Rows) {
	for _, b := range batches {
		all = Rows{K: b.K, X: append(all.X, b.X...), Y: append(all.Y, b.Y...)}
	}
	return all
}

// Truth returns a point with n parameters, whose slopes differ in size and sign.
func (f Family) Truth(n int) []float64 {
	point := make([]float64, n)
	for j := range point {
		point[j] = 1.2 * math.Cos(float64(2*j-2)) / math.Sqrt(float64(n))
	}
	point[0] = 0.3
	if f.Scale != "" {
		point[n-1] = 0.3
	}
	return point
}

// Simulate draws n rows at a point. The predictors are standard normals with a correlation of 0.2.
func (f Family) Simulate(random *rand.Rand, n int, point []float64) Rows {
	const correlation = 0.2
	rows := Rows{K: len(point) - 1 - min(len(f.Scale), 1)}
	for i := range n {
		shared := math.Sqrt(correlation) * random.NormFloat64()
		for range rows.K {
			rows.X = append(rows.X, rounded(shared+math.Sqrt(1-correlation)*random.NormFloat64()))
		}
		rows.Y = append(rows.Y, rounded(f.draw(random, rows.eta(i, point), math.Exp(point[len(point)-1]))))
	}
	return rows
}

// rounded keeps six decimals, as measurements might have.
func rounded(x float64) float64 { return math.Round(x*1e6) / 1e6 }

func (r Rows) eta(i int, point []float64) float64 {
	return point[0] + floats.Dot(r.X[i*r.K:][:r.K], point[1:1+r.K])
}

// Data returns the rows as the family's program takes them.
func (f Family) Data(r Rows) standata.Data {
	y := standata.Vector(r.Y)
	y.Int = strings.Contains(f.outcome, "int")
	return standata.Data{"N": standata.Int(len(r.Y)), "K": standata.Int(r.K), "X": {Dims: []int{len(r.Y), r.K}, Vals: r.X}, "y": y}
}

// LogLik returns the weighted log likelihood of the rows at a point, up to a constant.
func (f Family) LogLik(r Rows, point []float64) (total float64) {
	scale := math.Exp(point[len(point)-1])
	for i, y := range r.Y {
		ll := f.logLik(y, r.eta(i, point), scale)
		if r.Weights != nil {
			ll *= r.Weights[i]
		}
		total += ll
	}
	return total
}

// Pick returns the rows with the given indices, which have no weights.
func (r Rows) Pick(indices []int) Rows {
	picked := Rows{K: r.K}
	for _, i := range indices {
		picked.X, picked.Y = append(picked.X, r.X[i*r.K:][:r.K]...), append(picked.Y, r.Y[i])
	}
	return picked
}

// Shifted returns a copy of a point with one coordinate moved.
func Shifted(point []float64, j int, by float64) []float64 {
	point = slices.Clone(point)
	point[j] += by
	return point
}
