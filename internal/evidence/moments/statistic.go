package moments

import (
	"math"
	"slices"

	"github.com/stanwvo/stanwvo/internal/sys/slicex"
	"gonum.org/v1/gonum/mat"
)

// Statistic is something that follows from the moments of some columns.
type Statistic string

// The statistics. A product is that of the first column and the last, which may be the same.
const (
	Count       Statistic = "count"
	Sum         Statistic = "sum"
	Mean        Statistic = "mean"
	Variance    Statistic = "variance"
	SD          Statistic = "sd"
	Min         Statistic = "min"
	Max         Statistic = "max"
	MaxAbs      Statistic = "max of abs"
	SumProduct  Statistic = "sum of products"
	MeanProduct Statistic = "mean of products"
	Norm        Statistic = "norm2"
	// ThinR is the R of a QR decomposition: the upper Cholesky factor of the sums of products.
	ThinR Statistic = "qr_thin_R"
)

// IsExtreme reports whether one row can move the statistic by any amount.
func (s Statistic) IsExtreme() bool { return s == Min || s == Max || s == MaxAbs }

// Of returns the statistic's one value or, for ThinR, its matrix by rows. They are NaN where there are none.
func (s Statistic) Of(m Moments) []float64 {
	k := len(m.Mean)
	product := func(i, j int) float64 { return m.Scatter[i*k+j] + m.N*m.Mean[i]*m.Mean[j] }
	if s == ThinR {
		return upperFactor(k, product)
	}
	variance := m.Scatter[0] / max(m.N-1, 1) // Stan gives 0 for one row
	value := map[Statistic]float64{
		Count: m.N, Sum: m.N * m.Mean[0], Mean: m.Mean[0], Variance: variance, SD: math.Sqrt(variance),
		Min: m.Min, Max: m.Max, MaxAbs: max(-m.Min, m.Max),
		SumProduct: product(0, k-1), MeanProduct: product(0, k-1) / m.N, Norm: math.Sqrt(product(0, 0)),
	}[s]
	if !s.IsExtreme() {
		value = Round(value)
	}
	return []float64{value}
}

func upperFactor(k int, element func(i, j int) float64) []float64 {
	square := slicex.Map(slicex.Indices(k*k), func(at int) float64 { return element(at%k, at/k) })
	var cholesky mat.Cholesky
	if !cholesky.Factorize(mat.NewSymDense(k, square)) {
		return slices.Repeat([]float64{math.NaN()}, k*k)
	}
	return slicex.Map(mat.DenseCopyOf(cholesky.RawU()).RawMatrix().Data, Round)
}
