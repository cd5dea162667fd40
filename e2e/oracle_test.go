package e2e

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
)

// likelihood is a likelihood written again in Go, so that tests can measure a belief with none of
// the code that made it. It returns the log likelihood of each row, up to a constant.
type likelihood func(d dataset, point standata.Data) []float64

func wellsOracle(d dataset, point standata.Data) []float64 {
	alpha, beta, c := point["alpha"].Vals[0], point["beta"].Vals, d.columns
	y, distance, arsenic, education, association := c["switched"], c["distance"], c["arsenic"], c["education"], c["association"]
	ll := make([]float64, d.len())
	for i := range ll {
		eta := alpha + beta[0]*distance[i]/100 + beta[1]*math.Log(arsenic[i]) + beta[2]*education[i]/4 + beta[3]*association[i]
		ll[i] = y[i]*eta - math.Log1p(math.Exp(eta))
	}
	return ll
}

func radonOracle(d dataset, point standata.Data) []float64 {
	alpha, beta, sigma := point["alpha"].Vals, point["beta"].Vals[0], point["sigma"].Vals[0]
	ll := make([]float64, d.len())
	for i := range ll {
		mean := alpha[int(d.columns["county"][i])-1] + beta*d.columns["first_floor"][i]
		ll[i] = distuv.Normal{Mu: mean, Sigma: sigma}.LogProb(d.columns["log_radon"][i])
	}
	return ll
}

func countsOracle(d dataset, point standata.Data) []float64 {
	alpha, beta, phi := point["alpha"].Vals[0], point["beta"].Vals, point["phi"].Vals[0]
	lgamma := func(x float64) float64 { y, _ := math.Lgamma(x); return y }
	ll := make([]float64, d.len())
	for i, y := range d.columns["y"] {
		mu := d.columns["exposure"][i] * math.Exp(alpha+beta[0]*d.columns["x"][i]+beta[1]*d.columns["treated"][i])
		ll[i] = lgamma(y+phi) - lgamma(phi) + y*math.Log(mu/(mu+phi)) + phi*math.Log(phi/(mu+phi))
	}
	return ll
}

// simulatedCounts follow testdata/counts.stan, as a gamma mixture of Poissons.
func simulatedCounts() dataset {
	return simulate(600, 1, func(r *rand.Rand) map[string]float64 {
		x, treated, exposure := r.NormFloat64(), float64(r.IntN(2)), 0.5+2*r.Float64()
		rate := exposure * math.Exp(1+0.6*x-0.5*treated) * distuv.Gamma{Alpha: 1.5, Beta: 1.5, Src: r}.Rand()
		return map[string]float64{"x": x, "treated": treated, "exposure": exposure, "y": distuv.Poisson{Lambda: rate, Src: r}.Rand()}
	})
}

// total returns the log likelihood of all the rows at each draw, weighted if they have weights.
func (o likelihood) total(d dataset, points *draws.Table) []float64 {
	weights := d.columns["weight"]
	if weights == nil {
		weights = slices.Repeat([]float64{1}, d.len())
	}
	totals := make([]float64, len(points.Rows))
	for s := range totals {
		totals[s] = floats.Dot(weights, o(d, points.Point(s)))
	}
	return totals
}

// reference is one fit to all the data.
type reference struct {
	likelihood
	draws  *draws.Table
	logLik []float64
}

// reference takes a thousand draws from the belief in dir, which was fitted to all the data.
func (w *workspace) reference(o likelihood, all dataset, dir string) reference {
	w.t.Helper()
	points := w.draws(dir + "/draws/*.csv")
	points = points.Pick(rand.New(rand.NewPCG(3, 4)).Perm(len(points.Rows))[:1000])
	return reference{o, points, o.total(all, points)}
}

// kl returns KL(p ‖ q), given log p and log q up to constants at draws from p.
func kl(logP, logQ []float64) float64 {
	r := floats.SubTo(make([]float64, len(logP)), logQ, logP)
	floats.AddConst(-stat.Mean(r, nil), r)
	return floats.LogSumExp(r) - math.Log(float64(len(r)))
}

// matches holds the belief in dir to a number of rows, and to a KL divergence from the reference.
func (w *workspace) matches(dir string, ref reference, maxRows int, maxKL float64) {
	w.t.Helper()
	virtual := w.virtual(dir)
	w.atMost("virtual rows", float64(virtual.len()), float64(maxRows))
	w.atMost("KL from one fit to all the data", kl(ref.logLik, ref.total(virtual, ref.draws)), maxKL)
}

// sampledWells checks the draws of any program against the posterior of examples/wells.stan on the
// data: their lp__ must be its log density, up to a constant.
func (w *workspace) sampledWells(pattern string, d dataset, maxKL float64) {
	w.t.Helper()
	points := w.draws(pattern)
	want := likelihood(wellsOracle).total(d, points)
	for s, coefficients := range points.Select("alpha", "beta").Rows {
		want[s] -= floats.Dot(coefficients, coefficients) / (2 * 2.5 * 2.5)
	}
	w.atMost("KL of "+pattern+" from the posterior", kl(points.Column("lp__"), want), maxKL)
}
