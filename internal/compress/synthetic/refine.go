package synthetic

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// After refineSteps of the optimiser, what is left matters less than the third moments, which are not matched.
const refineSteps = 100

// refine moves rows further where the likelihood has several linear predictors, as a categorical one has, or one
// whose noise has predictors too. A row then has a slope along each and a curvature for each two, and each
// of those counts the moments in its own way. No one linear map matches them all, so an optimiser does.
func (d *Design) refine(rows []evidence.Row, sources []int, withinData bool) {
	total := evidence.Total(d.rows)
	share := func(row evidence.Row) float64 { return row.Weight / total }
	shares := slicex.Map(d.rows, share)
	// Whitened lines and counts let the optimiser treat all the moments alike.
	whiten, unwhiten := d.whiteners(shares)
	second := gram(d.derivatives, shares)
	const ridge = 1e-5 // keeps whitening from blowing up the error of a finite difference
	counts := product(d.derivatives, power(ridged(second, ridge*second.Trace()), -0.5))
	all := moments{d.features, product(d.table, whiten), counts, shares}
	lines := pick(d.table, sources)
	for k, row := range rows {
		d.encode(lines.RawRowView(k), row.Vals)
	}
	made := moments{d.features, product(lines, whiten), pick(counts, sources), slicex.Map(rows, share)}
	made.approach(all.sums())

	lines = product(made.lines, unwhiten)
	for k := range rows {
		rows[k].Vals = slices.Clone(rows[k].Vals)
		d.decode(rows[k].Vals, lines.RawRowView(k))
		d.clip(rows[k].Vals, withinData)
	}
}

// whiteners returns the map that whitens the table's features and its free part, each by itself, and the map back.
func (d *Design) whiteners(shares []float64) (whiten, unwhiten *mat.Dense) {
	n, width := d.table.Dims()
	whiten, unwhiten = mat.NewDense(width, width, nil), mat.NewDense(width, width, nil)
	for _, span := range [][2]int{{0, d.features}, {d.features, width}} {
		from, to := span[0], span[1]
		second := gram(d.table.Slice(0, n, from, to), shares)
		whiten.Slice(from, to, from, to).(*mat.Dense).Copy(power(second, -0.5))
		unwhiten.Slice(from, to, from, to).(*mat.Dense).Copy(power(second, 0.5))
	}
	return whiten, unwhiten
}

// moments is some lines of the table, with each one's share of the weight and its counts.
type moments struct {
	features      int
	lines, counts *mat.Dense
	shares        []float64
}

func (m moments) free() *mat.Dense {
	n, width := m.lines.Dims()
	return m.lines.Slice(0, n, m.features, width).(*mat.Dense)
}

// counted multiplies each row of x by its share and its count c.
func (m moments) counted(x *mat.Dense, c int) *mat.Dense {
	for i, share := range m.shares {
		floats.Scale(share*m.counts.At(i, c), x.RawRowView(i))
	}
	return x
}

// sums returns, for each count, the moments of the lines with their free part.
func (m moments) sums() (sums []*mat.Dense) {
	for c := range m.counts.RawMatrix().Cols {
		sums = append(sums, product(m.lines.T(), m.counted(mat.DenseCopyOf(m.free()), c)))
	}
	return sums
}

// approach moves the free part of the lines, as little as it can, towards the wanted sums.
func (m moments) approach(want []*mat.Dense) {
	free := m.free()
	n, columns := free.Dims()
	start := mat.DenseCopyOf(free)
	var last []float64 // the optimiser asks for the loss and for the gradient at each point
	var sums []*mat.Dense
	// A row's step is divided by the root of its share, so that heavy rows move no further than light ones.
	misses := func(steps []float64) []*mat.Dense {
		if slices.Equal(steps, last) {
			return sums
		}
		last = append(last[:0], steps...)
		for i, share := range m.shares {
			floats.AddScaledTo(free.RawRowView(i), start.RawRowView(i), 1/math.Sqrt(share), steps[i*columns:][:columns])
		}
		sums = m.sums()
		for c, sum := range sums {
			sum.Sub(sum, want[c])
		}
		return sums
	}
	problem := optimize.Problem{
		Func: func(steps []float64) (loss float64) {
			for _, miss := range misses(steps) {
				loss += floats.Dot(miss.RawMatrix().Data, miss.RawMatrix().Data) / 2
			}
			return loss
		},
		Grad: func(gradient, steps []float64) {
			clear(gradient)
			for c, miss := range misses(steps) {
				miss = mat.DenseCopyOf(miss)
				floats.Scale(2, miss.RawMatrix().Data[m.features*columns:]) // the free part is in both factors there
				floats.Add(gradient, m.counted(product(m.lines, miss), c).RawMatrix().Data)
			}
			for i, share := range m.shares {
				floats.Scale(1/math.Sqrt(share), gradient[i*columns:][:columns])
			}
		},
	}
	best := make([]float64, n*columns)
	// An optimiser that gives up has still done some good, and the held-out draws judge the rows.
	if result, _ := optimize.Minimize(problem, best, &optimize.Settings{MajorIterations: refineSteps}, &optimize.LBFGS{Store: 5}); result != nil {
		best = result.X
	}
	misses(best)
}
