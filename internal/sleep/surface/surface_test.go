package surface_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stanwvo/stanwvo/internal/sleep/surface"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

func normals(n, d int, centre, sd float64, random *rand.Rand) [][]float64 {
	return slicex.Map(slicex.Indices(n), func(int) []float64 {
		return slicex.Map(slicex.Indices(d), func(int) float64 { return centre + sd*random.NormFloat64() })
	})
}

func fit(t *testing.T, quantities []surface.Quantity, size int, f func(x []float64) float64) *surface.Surface {
	points := normals(size, len(quantities), 5, 1, rand.New(rand.NewPCG(1, 0)))
	s, err := surface.Fit(points, slicex.Map(points, f), quantities)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestAPolynomialIsFoundAndAnythingElseIsNoticed(t *testing.T) {
	plain := make([]surface.Quantity, 3)
	size := surface.Sizes(plain)[0]
	if s := fit(t, plain, size, func(x []float64) float64 { return x[0]*x[1]*x[1]*x[2] - x[2] }); s.Loss > 1e-15 {
		t.Errorf("a quartic has a loss of %g", s.Loss)
	}
	// No polynomial follows this wave, whose variance is 1/2. So at least half of that is lost.
	if s := fit(t, plain, size, func(x []float64) float64 { return math.Sin(40 * x[0]) }); s.Loss < 0.2 {
		t.Errorf("a quick wave has a loss of only %g", s.Loss)
	}
}

func TestNestedLevelsNeedNoTermsTogether(t *testing.T) {
	quantities := []surface.Quantity{{}}
	for level := range 100 {
		quantities = append(quantities, surface.Quantity{Factor: "schools", Number: level, Nested: true})
	}
	if surface.Sizes(make([]surface.Quantity, len(quantities))) != nil {
		t.Error("a quadratic in 101 unrelated quantities has 5,253 terms, which are too many")
	}
	s := fit(t, quantities, surface.Sizes(quantities)[0], func(x []float64) (sum float64) {
		for _, effect := range x[1:] {
			sum -= (x[0] + effect) * (x[0] + effect)
		}
		return sum
	})
	if s.Loss > 1e-12 {
		t.Errorf("the loss is %g", s.Loss)
	}
}

func TestAPosteriorMustLieAmongThePoints(t *testing.T) {
	plain, random := make([]surface.Quantity, 2), rand.New(rand.NewPCG(2, 0))
	s := fit(t, plain, 400, func(x []float64) float64 { return x[0] })
	if j := s.Judge(normals(1000, 2, 5.5, 0.25, random)); !j.Within || math.Abs(j.Scale/4-1) > 0.1 {
		t.Errorf("a quarter as wide, and near the centre: %+v", j)
	}
	if s.Judge(normals(1000, 2, 7, 0.25, random)).Within || s.Judge(normals(1000, 2, 5, 1.5, random)).Within {
		t.Error("a posterior that is far off, or wider than the points, was taken to lie among them")
	}
}

func TestEveryQuantityMayBelongToALevel(t *testing.T) {
	items := []surface.Quantity{{Factor: "items", Number: 1}, {Factor: "items", Number: 2}}
	if s := fit(t, items, surface.Sizes(items)[0], func(x []float64) float64 { return x[0] * x[1] }); s.Loss > 1e-15 {
		t.Errorf("the loss is %g", s.Loss)
	}
}
