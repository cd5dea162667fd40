package wvo_test

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/stanwvo/stanwvo/wvo"
)

// row is a weighted observation in a regression.
type row struct {
	x    []float64
	y, w float64
}

// family is the distribution of an outcome given its linear predictor and, if
// scaled, the last parameter.
type family struct {
	scaled   bool
	spread   float64 // added to that parameter, to widen the outcomes of candidates
	logLik   func(y, eta, s float64) float64
	simulate func(rng *rand.Rand, eta, s float64) float64
}

var logistic = family{
	logLik: func(y, eta, _ float64) float64 { return y*eta - max(eta, 0) - math.Log1p(math.Exp(-math.Abs(eta))) },
	simulate: func(rng *rand.Rand, eta, _ float64) float64 {
		return distuv.Bernoulli{P: 1 / (1 + math.Exp(-eta)), Src: rng}.Rand()
	},
}

var normal = family{
	spread:   math.Ln2,
	scaled:   true,
	logLik:   func(y, eta, s float64) float64 { return -s - (y-eta)*(y-eta)*math.Exp(-2*s)/2 },
	simulate: func(rng *rand.Rand, eta, s float64) float64 { return eta + math.Exp(s)*rng.NormFloat64() },
}

var negativeBinomial = family{
	scaled: true,
	logLik: func(y, eta, s float64) float64 {
		phi := math.Exp(s)
		a, _ := math.Lgamma(y + phi)
		b, _ := math.Lgamma(phi)
		return a - b + phi*s + y*eta - (y+phi)*math.Log(phi+math.Exp(eta))
	},
	simulate: func(rng *rand.Rand, eta, s float64) float64 {
		rate := distuv.Gamma{Alpha: math.Exp(s), Beta: math.Exp(s - eta), Src: rng}.Rand()
		return distuv.Poisson{Lambda: min(rate, 1e6), Src: rng}.Rand()
	},
}

// regression has independent normal priors with mean zero. Its draws come from
// the Laplace approximation, which is as good a test of a likelihood's match.
type regression struct {
	family
	priorSD float64
	rows    []row
}

func (m regression) with(rows []row) regression {
	m.rows = rows
	return m
}

func readData(t testing.TB, name string, into any) {
	t.Helper()
	text, err := os.ReadFile("../testdata/data/" + name)
	if err != nil {
		t.Fatal(err)
	}
	if err := json.Unmarshal(text, into); err != nil {
		t.Fatal(err)
	}
}

func wells(t testing.TB) regression {
	var d struct{ Switched, Distance, Arsenic, Education, Association []float64 }
	readData(t, "wells.json", &d)
	m := regression{family: logistic, priorSD: 2.5}
	for i, y := range d.Switched {
		x := []float64{1, d.Arsenic[i], d.Distance[i] / 100, d.Education[i] / 4, d.Association[i]}
		m.rows = append(m.rows, row{x, y, 1})
	}
	return m
}

func radon(t testing.TB) regression {
	var d struct {
		J      int
		County []int
		Floor  []float64 `json:"first_floor"`
		Radon  []float64 `json:"log_radon"`
	}
	readData(t, "radon.json", &d)
	m := regression{family: normal, priorSD: 0.35}
	for i, y := range d.Radon {
		x := make([]float64, d.J+1)
		x[0], x[d.County[i]] = d.Floor[i], 1
		m.rows = append(m.rows, row{x, y - 1.5, 1})
	}
	return m
}

// simulated has an intercept and correlated predictors.
func simulated(rng *rand.Rand, f family, rows, predictors int) regression {
	m := regression{family: f, priorSD: 2.5}
	for range rows {
		x, shared, eta := []float64{1}, rng.NormFloat64(), 1.0
		for j := range predictors {
			x = append(x, 0.8*rng.NormFloat64()+0.6*shared)
			eta += 0.4 * math.Cos(float64(2*j)) * x[j+1]
		}
		m.rows = append(m.rows, row{x, f.simulate(rng, eta, 0.5), 1})
	}
	return m
}

// laplace returns the posterior mode and the Cholesky factor of the precision,
// by Newton's method on central differences.
func (m regression) laplace() ([]float64, *mat.TriDense) {
	k := len(m.rows[0].x)
	d := k
	if m.scaled {
		d++
	}
	theta := make([]float64, d)
	for ridge := 0.0; ; {
		grad, precision := mat.NewVecDense(d, nil), mat.NewSymDense(d, nil)
		for j, v := range theta {
			grad.SetVec(j, -v/m.priorSD/m.priorSD)
			precision.SetSym(j, j, ridge+1/m.priorSD/m.priorSD)
		}
		x, last := mat.NewVecDense(d, nil), mat.NewVecDense(d, nil)
		last.SetVec(d-1, 1)
		for _, r := range m.rows {
			const h = 1e-3
			eta := floats.Dot(r.x, theta[:k])
			f := func(a, b float64) float64 { return r.w * m.logLik(r.y, eta+a*h, theta[d-1]+b*h) }
			copy(x.RawVector().Data, r.x)
			grad.AddScaledVec(grad, (f(1, 0)-f(-1, 0))/(2*h), x)
			precision.SymRankOne(precision, (2*f(0, 0)-f(1, 0)-f(-1, 0))/(h*h), x)
			if m.scaled {
				grad.AddScaledVec(grad, (f(0, 1)-f(0, -1))/(2*h), last)
				precision.SymRankOne(precision, (2*f(0, 0)-f(0, 1)-f(0, -1))/(h*h), last)
				precision.RankTwo(precision, (f(1, -1)+f(-1, 1)-f(1, 1)-f(-1, -1))/(4*h*h), x, last)
			}
		}
		var chol mat.Cholesky
		if !chol.Factorize(precision) || chol.SolveVecTo(grad, grad) != nil {
			ridge = 1 + 4*ridge
			continue
		}
		length := mat.Norm(grad, math.Inf(1))
		floats.AddScaled(theta, min(1, 0.5/length), grad.RawVector().Data)
		ridge = 0
		if length < 1e-5 {
			var u mat.TriDense
			chol.UTo(&u)
			return theta, &u
		}
	}
}

// points returns posterior draws, then the points of each rung.
func (m regression) points(rng *rand.Rand, draws int, rungs []wvo.Rung) *mat.Dense {
	mode, u := m.laplace()
	if err := u.InverseTri(u); err != nil {
		panic(err)
	}
	scales := slices.Repeat([]float64{1}, draws)
	for _, rung := range rungs {
		scales = append(scales, slices.Repeat([]float64{rung.Scale}, rung.Points)...)
	}
	z := mat.NewDense(len(scales), len(mode), nil)
	z.Apply(func(s, _ int, _ float64) float64 { return scales[s] * rng.NormFloat64() }, z)
	var out mat.Dense
	out.Mul(z, u.T())
	out.Apply(func(_, j int, v float64) float64 { return v + mode[j] }, &out)
	return &out
}

// matrix returns the log likelihood of each row at each point.
func (m regression) matrix(points *mat.Dense) *mat.Dense {
	n, d := points.Dims()
	k := len(m.rows[0].x)
	x := mat.NewDense(len(m.rows), k, nil)
	for i, r := range m.rows {
		x.SetRow(i, r.x)
	}
	var out mat.Dense
	out.Mul(points.Slice(0, n, 0, k), x.T())
	out.Apply(func(s, i int, eta float64) float64 { return m.logLik(m.rows[i].y, eta, points.At(s, d-1)) }, &out)
	return &out
}

// total returns the weighted log likelihood at each point.
func (m regression) total(points *mat.Dense) []float64 {
	w := mat.NewVecDense(len(m.rows), nil)
	for i, r := range m.rows {
		w.SetVec(i, r.w)
	}
	var out mat.VecDense
	out.MulVec(m.matrix(points), w)
	return out.RawVector().Data
}

// problem returns a pool of n candidates and its problem. The pool begins with
// keep; the rest take each distinct set of predictors in turn, and an outcome
// from the predictive distribution.
func (m regression) problem(rng *rand.Rand, draws int, rungs []wvo.Rung, n int, keep []row) (wvo.Problem, []row) {
	points := m.points(rng, draws, rungs)
	patterns := slices.SortedFunc(slices.Values(m.rows), func(a, b row) int { return slices.Compare(a.x, b.x) })
	patterns = slices.CompactFunc(patterns, func(a, b row) bool { return slices.Equal(a.x, b.x) })
	pool, order := slices.Clone(keep), rng.Perm(len(patterns))
	for i := len(pool); i < n; i++ {
		x, theta := patterns[order[i%len(order)]].x, points.RawRowView(rng.IntN(draws))
		pool = append(pool, row{x, m.simulate(rng, floats.Dot(x, theta[:len(x)]), theta[len(theta)-1]+m.spread), 1})
	}
	p := wvo.Problem{LogLik: m.with(pool).matrix(points), Target: m.total(points), Rungs: rungs}
	for _, r := range m.rows {
		p.Total += r.w
	}
	return p, pool
}

// oneRung returns a ladder with so many points at scale 3, or none.
func oneRung(points int) []wvo.Rung {
	if points == 0 {
		return nil
	}
	return []wvo.Rung{{Points: points, Scale: 3}}
}

// kept returns the rows of pool that res chose, with their weights.
func kept(pool []row, res wvo.Result) []row {
	rows := make([]row, len(res.Index))
	for i, j := range res.Index {
		rows[i] = row{pool[j].x, pool[j].y, res.Weight[i]}
	}
	return rows
}

// heldOut returns the KL that virtual leaves, on new draws.
func (m regression) heldOut(rng *rand.Rand, virtual []row) float64 {
	points := m.points(rng, 1000, nil)
	r := m.with(virtual).total(points)
	floats.Sub(r, m.total(points))
	return wvo.KL(r)
}

func seeded(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 1)) }
