package space_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/space"
)

func TestGrowRepeatsTheOldGroups(t *testing.T) {
	for _, c := range []struct {
		parameters, before, after string
		old, want                 []float64
	}{
		{"matrix[J, 2] z; real mu;", "z.1.1 z.2.1 z.1.2 z.2.2 mu", "z.1.1 z.2.1 z.3.1 z.1.2 z.2.2 z.3.2 mu", []float64{11, 21, 12, 22, 5}, []float64{11, 21, 11, 12, 22, 12, 5}},
		{"vector[K - 2] z; real absent;", "z.1", "z.1 z.2", []float64{7}, []float64{7, 7}},
		{"array[J] simplex[2] p;", "p.1.1 p.1.2", "p.1.1 p.2.1 p.3.1 p.1.2 p.2.2 p.3.2", []float64{0.2, 0.8}, []float64{0.2, 0.2, 0.2, 0.8, 0.8, 0.8}},
		{"complex_vector[J - 1] z;", "z.1.real z.1.imag", "z.1.real z.1.imag z.2.real z.2.imag", []float64{1, 2}, []float64{1, 2, 1, 2}},
		{"array[J - 1] tuple(real, vector[J - 1]) w;", "w.1:1 w.1:2.1", "w.1:1 w.1:2.1 w.1:2.2 w.2:1 w.2:2.1 w.2:2.2", []float64{1, 2}, []float64{1, 2, 2, 1, 2, 2}},
		{"vector[unknown(J)] z;", "z.1", "z.1", []float64{7}, []float64{7}},
	} {
		got := space.Grow(program(t, c.parameters), data, &draws.Table{Names: strings.Fields(c.before), Rows: [][]float64{c.old}})
		if !slices.Equal(got.Names, strings.Fields(c.after)) || !slices.Equal(got.Rows[0], c.want) {
			t.Errorf("%s: got %v", c.parameters, got)
		}
	}
}

// numbered returns an array in which each element holds its indices as digits, wrapped after period.
func numbered(axes, size, period int) *draws.Table {
	table := &draws.Table{Rows: [][]float64{nil}}
	for k := range int(math.Pow(float64(size), float64(axes))) {
		name, value := "x", 0
		for range axes {
			name, value, k = fmt.Sprint(name, ".", k%size+1), 10*value+k%size%period+1, k/size
		}
		table.Names, table.Rows[0] = append(table.Names, name), append(table.Rows[0], float64(value))
	}
	return table
}

func TestGrowWithAnyNumberOfAxes(t *testing.T) {
	for axes := 1; axes <= 6; axes++ {
		prog := program(t, "array[J"+strings.Repeat(", J", axes-1)+"] real x;")
		for _, before := range []int{2, 3} {
			if got, want := space.Grow(prog, data, numbered(axes, before, before)), numbered(axes, 3, before); !reflect.DeepEqual(got, want) {
				t.Errorf("%d axes of %d: got %v, want %v", axes, before, got, want)
			}
		}
	}
}

// Each type is made from nothing with J = 2, and then grown to J = 4. The constraints are those of
// Stan's reference manual.
func TestNewElementsAreValid(t *testing.T) {
	near := func(x, want float64) bool { return math.Abs(x-want) < 1e-12 }
	square := func(x []float64) *mat.Dense { return mat.NewDense(4, 4, x) } // by rows
	every := func(holds func(i int) bool) bool {
		return !slices.ContainsFunc([]int{0, 1, 2, 3}, func(i int) bool { return !holds(i) })
	}
	definite := func(x []float64) bool {
		return mat.Equal(square(x), square(x).T()) && new(mat.Cholesky).Factorize(mat.NewSymDense(4, x))
	}
	triangular := func(x []float64) bool {
		return mat.Equal(square(x), mat.NewTriDense(4, mat.Lower, x)) && every(func(i int) bool { return x[5*i] > 0 })
	}
	for _, c := range []struct {
		declared string
		rescaled bool
		valid    func(x []float64) bool
	}{
		{"vector[J]", false, func(x []float64) bool { return !floats.HasNaN(x) }},
		{"vector<lower=J>[J]", false, func(x []float64) bool { return slices.Min(x[2:]) > 4 }},
		{"vector<lower=-1, upper=0>[J]", false, func(x []float64) bool { return slices.Min(x) > -1 && slices.Max(x) < 0 }},
		{"vector<upper=unknown(J)>[J]", false, func(x []float64) bool { return slices.Max(x[2:]) <= slices.Max(x[:2]) }},
		{"ordered[J]", false, slices.IsSorted[[]float64]},
		{"positive_ordered[J]", false, func(x []float64) bool { return slices.IsSorted(x) && x[0] > 0 }},
		{"simplex[J]", true, func(x []float64) bool { return near(floats.Sum(x), 1) && slices.Min(x) > 0 }},
		{"unit_vector[J]", true, func(x []float64) bool { return near(floats.Norm(x, 2), 1) }},
		{"sum_to_zero_vector[J]", true, func(x []float64) bool { return near(floats.Sum(x), 0) }},
		{"column_stochastic_matrix[J, J]", true, func(x []float64) bool {
			return slices.Min(x) > 0 && every(func(i int) bool { return near(mat.Sum(square(x).ColView(i)), 1) })
		}},
		{"sum_to_zero_matrix[J, J]", true, func(x []float64) bool {
			return every(func(i int) bool {
				return near(mat.Sum(square(x).ColView(i)), 0) && near(mat.Sum(square(x).RowView(i)), 0)
			})
		}},
		{"cov_matrix[J]", false, definite},
		{"corr_matrix[J]", false, func(x []float64) bool { return definite(x) && every(func(i int) bool { return x[5*i] == 1 }) }},
		{"cholesky_factor_cov[J]", false, triangular},
		{"cholesky_factor_corr[J]", false, func(x []float64) bool {
			return triangular(x) && every(func(i int) bool { return near(mat.Norm(square(x).RowView(i), 2), 1) })
		}},
	} {
		prog, random := program(t, c.declared+" x;"), rand.New(rand.NewPCG(1, 2))
		old := space.Extend(prog, standata.Data{"J": standata.Int(2)}, &draws.Table{Rows: make([][]float64, 20)}, random)
		more := standata.Data{"J": standata.Int(4)}
		grown, extended := space.Grow(prog, more, old), space.Extend(prog, more, old, random)
		for _, got := range []*draws.Table{grown, extended} {
			for i := range got.Rows {
				if x := got.Point(i)["x"].Vals; !c.valid(x) {
					t.Fatalf("%s: %v is not valid", c.declared, x)
				}
			}
			for _, name := range old.Names {
				if !c.rescaled && !slices.Equal(got.Column(name), old.Column(name)) {
					t.Errorf("%s: %s has changed", c.declared, name)
				}
			}
		}
		first := slices.Sorted(slices.Values(extended.Rows[0][:4])) // the vector, or the matrix's first column
		if len(slices.Compact(first)) != 4 {
			t.Errorf("%s: Extend repeats a value in %v", c.declared, extended.Rows[0])
		}
	}
}

// The sizes are those of Stan's transforms, from its reference manual. J has grown from 2 to 3.
func TestGrowMetric(t *testing.T) {
	for _, c := range []struct {
		parameters, names, columns string
		old, want                  []float64
	}{
		{"real a; vector[J] z; real b;", "a z b", "a z.1 z.2 b", []float64{4, 1, 3, 5}, []float64{4, 3, 3, 3, 5}},
		{"simplex[J] p; real b;", "p b", "p.1 p.2 b", []float64{2, 5}, []float64{2, 2, 5}},
		{"cholesky_factor_corr[2] L; cov_matrix[J] S;", "L S", "L.1.1 L.2.1 L.1.2 L.2.2", []float64{7, 9, 9}, []float64{7, 1, 1, 1, 1, 1, 1}},
		{"sum_to_zero_matrix[J, 2] z; cholesky_factor_cov[J, 2] L;", "z L", "", nil, []float64{1, 1, 1, 1, 1, 1, 1}},
		{"vector[unknown(J)] z;", "z", "z.1", []float64{7}, nil},
		{"vector[2] z;", "z", "z.1 z.2", []float64{7}, nil},
	} {
		if got := space.GrowMetric(program(t, c.parameters), data, strings.Fields(c.names), strings.Fields(c.columns), c.old); !slices.Equal(got, c.want) {
			t.Errorf("%s: got %v, want %v", c.parameters, got, c.want)
		}
	}
}
