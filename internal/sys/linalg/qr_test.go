package linalg

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// The expected values come from gonum, factorising afresh.
func TestQRFollowsItsColumns(t *testing.T) {
	const n = 40
	rng := rand.New(rand.NewPCG(3, 1))
	var f QR
	var cols [][]float64
	for step := range 300 {
		if k := len(cols); k > 1 && rng.IntN(20) < k {
			i, before := rng.IntN(k), f.Clone()
			gone := f.Delete(i)
			cols = slices.Delete(cols, i, i+1)
			if outside(&f, gone) < 1-1e-12 || outside(&before, gone) > 1e-12 {
				t.Fatalf("step %d: Delete did not return the direction that left the span", step)
			}
		} else {
			cols = append(cols, vectors(rng, 1, n)[0])
			if !f.Append(cols[k]) {
				t.Fatalf("step %d: an independent column was refused", step)
			}
		}

		k, y := len(cols), vectors(rng, 1, n)[0]
		a := mat.NewDense(k, n, slices.Concat(cols...)).T()
		var want mat.VecDense
		var gram, inverse mat.Dense
		gram.Mul(a.T(), a)
		if want.SolveVec(a, mat.NewVecDense(n, y)) != nil || inverse.Inverse(&gram) != nil {
			t.Fatalf("step %d: singular", step)
		}
		got := make([]float64, k)
		f.Project(y, got)
		f.Solve(got)
		if !floats.EqualApprox(got, want.RawVector().Data, 1e-9) {
			t.Fatalf("step %d: least squares = %v, want %v", step, got, want.RawVector().Data)
		}
		for i, d := range f.InverseDiagonal() {
			row := inverse.RawRowView(i)
			if math.Abs(d/row[i]-1) > 1e-8 || floats.Distance(f.InverseColumn(i), row, 2) > 1e-8*floats.Norm(row, 2) {
				t.Fatalf("step %d: column %d of the inverse is wrong", step, i)
			}
		}
	}
}

// outside returns the length of the part of v outside the span of f.
func outside(f *QR, v []float64) float64 {
	v = slices.Clone(v)
	f.Project(v, nil)
	return floats.Norm(v, 2)
}

func TestQRNearDependence(t *testing.T) {
	v := vectors(rand.New(rand.NewPCG(4, 1)), 3, 16)
	var f QR
	f.Append(v[0])
	f.Append(v[1])
	both := floats.AddTo(make([]float64, 16), v[0], v[1])
	for name, col := range map[string][]float64{
		"zero": make([]float64, 16), "repeated": v[0], "combined": both, "NaN": slices.Repeat([]float64{math.NaN()}, 16),
	} {
		if f.Append(col) || len(f.Q) != 2 {
			t.Fatalf("a %s column was accepted", name)
		}
	}
	floats.AddScaled(both, 1e-9, v[2])
	if !f.Append(both) {
		t.Fatal("a nearly dependent column was refused")
	}
	if overlap := math.Hypot(Dot(f.Q[2], f.Q[0]), Dot(f.Q[2], f.Q[1])); overlap > 1e-14 {
		t.Errorf("Q is %g from orthogonal", overlap)
	}
}
