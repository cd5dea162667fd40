package linalg

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// The expected values are gonum's.
func TestGramAndItsSolutionAgreeWithGonum(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, n := range []int{1, 3, 4, 5, 22} {
		x, y := mat.NewDense(n, 12, nil), mat.NewVecDense(n, nil)
		x.Apply(func(int, int, float64) float64 { return random.NormFloat64() }, x)
		y.CopyVec(x.ColView(0))
		var want mat.Dense
		want.Mul(x, x.T())
		gram := Gram(slicex.Map(slicex.Indices(n), x.RawRowView))
		if !mat.EqualApprox(gram, &want, 1e-12) {
			t.Errorf("the products of %d vectors differ", n)
		}
		for i := range n {
			want.Set(i, i, want.At(i, i)+0.5)
		}
		var solution mat.VecDense
		if err := solution.SolveVec(&want, y); err != nil || !SolveRidged(gram, 0.5, y.RawVector().Data) || !mat.EqualApprox(y, &solution, 1e-10) {
			t.Errorf("got %v, want %v: %v", y, solution, err)
		}
		if SolveRidged(gram, -1e3, make([]float64, n)) {
			t.Error("a matrix that is not positive definite is solved")
		}
	}
}
