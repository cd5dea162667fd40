package wvo_test

import (
	"math"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/wvo"
)

// solve returns a result that has passed checkSound.
func solve(t *testing.T, p wvo.Problem, opt wvo.Options) wvo.Result {
	t.Helper()
	res, err := wvo.Solve(t.Context(), p, opt)
	if err != nil {
		t.Fatal(err)
	}
	checkSound(t, p, res)
	if opt.Size > 0 && len(res.Index) > opt.Size {
		t.Errorf("kept %d candidates with a limit of %d", len(res.Index), opt.Size)
	}
	if tolerance := max(opt.Tolerance, 1e-5); res.Status == wvo.Converged && res.KL > tolerance {
		t.Errorf("converged at KL %g with a tolerance of %g", res.KL, tolerance)
	}
	return res
}

// weigh returns a result that has passed checkSound.
func weigh(t *testing.T, p wvo.Problem) wvo.Result {
	t.Helper()
	res, err := wvo.Weigh(t.Context(), p)
	if err != nil {
		t.Fatal(err)
	}
	checkSound(t, p, res)
	return res
}

// residual returns Aw − t at the posterior draws, and the largest term in it.
func residual(p wvo.Problem, res wvo.Result) (r []float64, largest float64) {
	draws := len(p.Target)
	for _, rung := range p.Rungs {
		draws -= rung.Points
	}
	for s, target := range p.Target[:draws] {
		r = append(r, -target)
		largest = max(largest, math.Abs(target))
		for i, j := range res.Index {
			r[s] += res.Weight[i] * p.LogLik.At(s, j)
			largest = max(largest, math.Abs(res.Weight[i]*p.LogLik.At(s, j)))
		}
	}
	return r, largest
}

// checkSound checks what every result promises, with KL from its definition.
func checkSound(t *testing.T, p wvo.Problem, res wvo.Result) {
	t.Helper()
	if len(res.Index) != len(res.Weight) || !slices.IsSorted(res.Index) || len(slices.Compact(slices.Clone(res.Index))) != len(res.Index) {
		t.Fatalf("index %v with %d weights", res.Index, len(res.Weight))
	}
	if !(floats.Min(res.Weight) > 0) || !(math.Abs(floats.Sum(res.Weight)/p.Total-1) < 1e-12) {
		t.Fatalf("weights %v, want positive with sum %g", res.Weight, p.Total)
	}
	r, largest := residual(p, res)
	want := floats.LogSumExp(r) - math.Log(float64(len(r))) - stat.Mean(r, nil)
	if !(math.Abs(res.KL-want) <= 1e-6*want+1e-13*(1+largest)) {
		t.Errorf("KL is given as %g but is %g", res.KL, want)
	}
}

// checkOptimal checks the Karush-Kuhn-Tucker conditions: the derivative of KL
// is the same for every weight kept, and no lower for any other of rivals.
func checkOptimal(t *testing.T, p wvo.Problem, res wvo.Result, rivals []int) {
	t.Helper()
	r, _ := residual(p, res)
	norm := floats.LogSumExp(r)
	slope := func(j int) (g float64) {
		for s, v := range r {
			g += (math.Exp(v-norm) - 1/float64(len(r))) * p.LogLik.At(s, j)
		}
		return g
	}
	// Columns have an sd near 1 at most, so a slope is of the order of sd(r).
	level, slack := slope(res.Index[0]), 1e-6*math.Sqrt(res.KL)+1e-11
	for _, j := range rivals {
		if d := slope(j) - level; d < -slack || d > slack && slices.Contains(res.Index, j) {
			t.Errorf("candidate %d (kept: %t) has slope %g against the first kept, at KL %g", j, slices.Contains(res.Index, j), d, res.KL)
		}
	}
}

// arbitrary returns a regression problem of random family and shape.
func arbitrary(rng *rand.Rand) wvo.Problem {
	f := []family{logistic, normal, negativeBinomial}[rng.IntN(3)]
	m := simulated(rng, f, 30+rng.IntN(100), 1+rng.IntN(4))
	p, _ := m.problem(rng, 100+rng.IntN(200), oneRung(rng.IntN(2)*50), 1+rng.IntN(1<<rng.IntN(10)), nil)
	return p
}

func clone(p wvo.Problem) wvo.Problem {
	p.LogLik, p.Target = mat.DenseCopyOf(p.LogLik), slices.Clone(p.Target)
	return p
}

func TestWeightsAreOptimal(t *testing.T) {
	for seed := range 100 {
		rng := seeded(seed)
		p := arbitrary(rng)
		before := clone(p)
		res := solve(t, p, wvo.Options{Size: rng.IntN(2) * (1 + rng.IntN(20))})
		if p.Rungs == nil { // otherwise the draws give way a little to the rungs
			checkOptimal(t, p, res, res.Index)
		}
		_, n := p.LogLik.Dims()
		all := weigh(t, p)
		checkOptimal(t, p, all, rng.Perm(n))
		if all.KL > res.KL*(1+1e-9)+1e-15 || all.Status == wvo.Stalled {
			t.Errorf("Weigh: %v at KL %g; a subset reaches %g", all.Status, all.KL, res.KL)
		}
		if !reflect.DeepEqual(p, before) {
			t.Error("the problem was modified")
		}
		if t.Failed() {
			t.Fatalf("seed %d", seed)
		}
	}
}

func TestConstantsChangeNothing(t *testing.T) {
	for seed := range 40 {
		rng := seeded(seed)
		p := arbitrary(rng)
		q := clone(p)
		_, n := q.LogLik.Dims()
		offsets := make([]float64, n)
		for j := range offsets {
			offsets[j] = 100 * rng.NormFloat64()
		}
		for s := range q.Target {
			floats.Add(q.LogLik.RawRowView(s), offsets)
		}
		floats.AddConst(-1e4, q.Target)
		opt := wvo.Options{Size: 8}
		a, b := solve(t, p, opt), solve(t, q, opt)
		ra, _ := residual(p, a)
		rb, _ := residual(p, b)
		floats.Sub(ra, rb)
		// Rounding decides between identical candidates, and between exact matches.
		slices.Sort(a.Weight)
		slices.Sort(b.Weight)
		same := a.KL < 1e-18 || floats.EqualApprox(a.Weight, b.Weight, 1e-5)
		if sd := stat.StdDev(ra, nil); sd > 1e-5 || !same {
			t.Errorf("seed %d: weights %v became %v, and the likelihood moved by %g", seed, a.Weight, b.Weight, sd)
		}
	}
}

// everyWay returns results that between them take every path of the solver.
func everyWay(t *testing.T, p wvo.Problem) []wvo.Result {
	t.Helper()
	return []wvo.Result{solve(t, p, wvo.Options{}), solve(t, p, wvo.Options{Size: 9}), weigh(t, p)}
}

func TestSameOnAnyNumberOfCores(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	p, _ := wells(t).problem(seeded(1), 601, oneRung(300), 2001, nil)
	want := everyWay(t, p)
	for _, cores := range []int{2, 7} {
		runtime.GOMAXPROCS(cores)
		if got := everyWay(t, clone(p)); !reflect.DeepEqual(got, want) {
			t.Errorf("%d cores give\n%v\nwant\n%v", cores, got, want)
		}
	}
}

func TestPath(t *testing.T) {
	for _, wide := range []int{0, 200} {
		p, _ := wells(t).problem(seeded(1), 401, oneRung(wide), 1000, nil)
		res := solve(t, p, wvo.Options{})
		if len(res.Path) < len(res.Index) || res.Path[len(res.Path)-1] > 1e-5 {
			t.Fatalf("%d candidates with path %v", len(res.Index), res.Path)
		}
		// The first value must be var(r)/2 for some candidate on its own.
		nearest := math.Inf(1)
		for j := range 1000 {
			r, _ := residual(p, wvo.Result{Index: []int{j}, Weight: []float64{p.Total}})
			nearest = min(nearest, math.Abs(stat.PopVariance(r, nil)/2/res.Path[0]-1))
		}
		if nearest > 1e-9 {
			t.Errorf("%d points on a rung: no candidate has a loss of %g", wide, res.Path[0])
		}
		if short := solve(t, p, wvo.Options{Size: 5}); !slices.Equal(short.Path, res.Path[:5]) || short.Status != wvo.SizeLimit {
			t.Errorf("size 5: %v with path %v, want %v", short.Status, short.Path, res.Path[:5])
		}
	}
}

func TestKL(t *testing.T) {
	inf := math.Inf(1)
	for _, c := range []struct {
		r    []float64
		want float64 // log cosh a, for two values 2a apart
	}{
		{[]float64{1e9, 1e9}, 0},
		{[]float64{-1e-10, 1e-10}, 5e-21},
		{[]float64{-0.009, 0.009}, math.Log1p(2 * math.Sinh(0.0045) * math.Sinh(0.0045))},
		{[]float64{1e6, 1e6 + 2}, math.Log(math.Cosh(1))},
		{[]float64{0, 4000}, 2000 - math.Ln2},
		{nil, inf},
		{[]float64{0, math.NaN()}, inf},
		{[]float64{0, -inf}, inf},
		{[]float64{inf}, inf},
	} {
		if got := wvo.KL(c.r); got != c.want && !(math.Abs(got/c.want-1) < 1e-13) {
			t.Errorf("KL(%v) = %g, want %g", c.r, got, c.want)
		}
	}
}
