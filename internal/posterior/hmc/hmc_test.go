package hmc

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat"
)

// ridge is a normal about 3 in d dimensions, with the sd i+1 for coordinate i but for one direction, which is 30 times as narrow.
func ridge(d int) (density Density, precision *mat.SymDense) {
	precision, along := mat.NewSymDense(d, nil), mat.NewVecDense(d, nil)
	for i := range d {
		precision.SetSym(i, i, 1/float64((i+1)*(i+1)))
		along.SetVec(i, 1/float64(i+1)/math.Sqrt(float64(d)))
	}
	precision.SymRankOne(precision, 30*30-1, along)
	return func(point, gradient []float64) float64 {
		offset := mat.NewVecDense(d, floats.ScaleTo(make([]float64, d), -1, point))
		floats.AddConst(3, offset.RawVector().Data)
		mat.NewVecDense(d, gradient).MulVec(precision, offset)
		return -floats.Dot(gradient, offset.RawVector().Data) / 2
	}, precision
}

func surveyOf(density Density, n, d int, point func(i int) float64) (s Survey) {
	for range n {
		x, gradient := make([]float64, d), make([]float64, d)
		for i := range x {
			x[i] = point(i)
		}
		density(x, gradient)
		s.Add(Survey{[][]float64{x}, [][]float64{gradient}})
	}
	return s
}

func TestANormalIsLearntExactlyFromPointsThatAreNotItsDraws(t *testing.T) {
	const d = 7
	density, precision := ridge(d)
	random := rand.New(rand.NewPCG(1, 0))
	shape := Learn(surveyOf(density, 40, d, func(int) float64 { return 10 * random.Float64() }), d)
	var product mat.Dense
	product.Mul(mat.NewDense(d, d, shape.Dense()), precision)
	// A direction within a tenth of the right variance is left out.
	for i := range d {
		if math.Abs(product.At(i, i)-1) > 0.11 || math.Abs(shape.Centre[i]-3) > 0.11*float64(i+1) || shape.Slowest < 0.94 {
			t.Fatalf("the covariance times the precision is\n%.3f\nand the shape is %+v", mat.Formatted(&product), shape)
		}
	}
}

func TestNothingIsLearntOfACoordinateThatNeverMoved(t *testing.T) {
	density, _ := ridge(3)
	random := rand.New(rand.NewPCG(1, 0))
	if shape := Learn(surveyOf(density, 16, 3, func(i int) float64 { return float64(i) * random.Float64() }), 3); shape != nil {
		t.Errorf("got %+v", shape)
	}
}

// run returns the first coordinate of n draws, their mean number of steps, and how many diverged at any try.
func run(shape *Shape, density Density, n int) (first []float64, steps float64, divergent int) {
	chain := NewChain(shape, density, shape.Centre, rand.New(rand.NewPCG(2, 0)))
	chain.StepSize, chain.Steps = 0.5, 20
	chain.Adapt(100, 0.8)
	for range n {
		transition := chain.Iterate()
		first, steps = append(first, chain.Point()[0]), steps+float64(transition.Steps)/float64(n)
		if transition.Divergent || transition.Mended {
			divergent++
		}
	}
	return first, steps, divergent
}

func TestADrawOfANormalTakesAboutOneGradient(t *testing.T) {
	const d, n = 30, 5000
	density, precision := ridge(d)
	random := rand.New(rand.NewPCG(1, 0))
	shape := Learn(surveyOf(density, 200, d, func(i int) float64 { return 3 + float64(i+1)*random.NormFloat64() }), d)
	var covariance mat.Dense
	if err := covariance.Inverse(precision); err != nil {
		t.Fatal(err)
	}
	first, steps, _ := run(shape, density, n)
	mean, sd := stat.MeanStdDev(first, nil)
	want, lagged := math.Sqrt(covariance.At(0, 0)), stat.Correlation(first[1:], first[:n-1], nil)
	if math.Abs(mean-3) > 0.06*want || math.Abs(sd/want-1) > 0.05 || math.Abs(lagged) > 0.2 || steps > 2 {
		t.Errorf("got %.3f ± %.3f, want 3 ± %.3f; the autocorrelation is %.2f with %.1f steps", mean, sd, want, lagged, steps)
	}
}

// The log of a gamma with the shape 2 is skewed. Its mean is digamma(2), and its variance π²/6 - 1.
func TestAWrongShapeGivesTheRightPosterior(t *testing.T) {
	density := func(point, gradient []float64) float64 {
		gradient[0] = 2 - math.Exp(point[0])
		return 2*point[0] - math.Exp(point[0])
	}
	first, _, _ := run(&Shape{Centre: []float64{1.5}, Scale: []float64{0.6}, Frequency: 0.8, Slowest: 0.7}, density, 100_000)
	if mean, variance := stat.MeanVariance(first, nil); math.Abs(mean-mathext.Digamma(2)) > 0.015 || math.Abs(variance-math.Pi*math.Pi/6+1) > 0.025 {
		t.Errorf("the mean is %.3f and the variance %.3f", mean, variance)
	}
}

func TestAWallThatAShortTrajectoryMeetsIsADivergence(t *testing.T) {
	for wall, want := range map[float64]bool{0: false, 300: true} {
		density := func(point, gradient []float64) float64 {
			beyond := max(0, point[0]-2)
			gradient[0] = -point[0] - wall*beyond
			return -(point[0]*point[0] + wall*beyond*beyond) / 2
		}
		if _, _, divergent := run(&Shape{Centre: []float64{0}, Scale: []float64{1}, Frequency: 1, Slowest: 1}, density, 2000); divergent > 0 != want {
			t.Errorf("with a wall of %g, %d diverge", wall, divergent)
		}
	}
}

// In Neal's funnel v is normal with the sd 1.5, and x with the sd exp(v). So v is below -1.5 × 1.645 a twentieth of the
// time. There the steps are over ten times too long, and only a later try can move.
func TestShorterStepsReachTheNeckOfAFunnelAsOftenAsIsRight(t *testing.T) {
	const sd, n = 1.5, 300_000
	density := func(point, gradient []float64) float64 {
		v, x := point[0], point[1]
		precision := math.Exp(-2 * v)
		gradient[0], gradient[1] = -v/(sd*sd)-1+x*x*precision, -x*precision
		return -v*v/(2*sd*sd) - v - x*x*precision/2
	}
	shape := &Shape{Centre: []float64{0, 0}, Scale: []float64{1, 1.5}, Frequency: 0.5, Slowest: 0.5}
	chain := NewChain(shape, density, shape.Centre, rand.New(rand.NewPCG(1, 0)))
	chain.StepSize, chain.Steps = 0.6, 5
	deep := 0.0
	for range n {
		chain.Iterate()
		if chain.Point()[0] < -1.645*sd {
			deep += 1.0 / n
		}
	}
	if math.Abs(deep-0.05) > 0.006 {
		t.Errorf("%.4f of the draws are in the neck", deep)
	}
}

// The squared length of a standard normal in d dimensions has the mean d and the variance 2d.
func TestARefreshedMomentumIsNormalAndOpposesTheLastInLength(t *testing.T) {
	const n = 100_000
	random := rand.New(rand.NewPCG(1, 0))
	for _, d := range []float64{1, 2, 30} {
		p, squares := slices.Repeat([]float64{1e6}, int(d)), make([]float64, n) // such a start must leave no trace
		for i := range squares {
			refresh(p, random)
			squares[i] = floats.Dot(p, p)
		}
		mean, variance := stat.MeanVariance(squares, nil)
		if lagged := stat.Correlation(squares[1:], squares[:n-1], nil); math.Abs(mean/d-1) > 0.02 || math.Abs(variance/(2*d)-1) > 0.07 || d > 2 && lagged > -0.7 {
			t.Errorf("in %g dimensions the mean is %.3f, the variance %.3f and the autocorrelation %.2f", d, mean, variance, lagged)
		}
	}
}
