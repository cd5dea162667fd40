package space

import (
	"slices"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// GrowMetric adapts the diagonal of a sampler's inverse metric to the sizes that data gives the named
// parameters. The old one begins with entries for the old columns. A parameter that keeps its size
// keeps its entries, one that has grown gets their median, and a new one gets 1. It returns nil if a
// size cannot be computed.
//
// With the columns a, z.1, z.2 and the metric {4, 1, 3}, a vector z of size 3 gives {4, 3, 3, 3}.
func GrowMetric(prog *flow.Program, data standata.Data, parameters, columns []string, metric []float64) (grown []float64) {
	data = withConstants(prog, data)
	for _, name := range parameters {
		names, ok := columnsOf(name, prog.Global(name).Decl.Type, data)
		had := New(prog, data, slicex.Filter(columns, func(column string) bool { return draws.Variable(column) == name })).freedom()
		if !ok || had > len(metric) {
			return nil
		}
		entries := metric[:had]
		if has := New(prog, data, names).freedom(); has != had {
			typical := 1.0
			if had > 0 {
				typical = slices.Sorted(slices.Values(entries))[had/2]
			}
			entries = slices.Repeat([]float64{typical}, has)
		}
		grown, metric = append(grown, entries...), metric[had:]
	}
	return grown
}

// freedom returns the number of unconstrained values that Stan samples for the space.
func (s *Space) freedom() (n int) {
	for _, p := range s.pieces {
		size := len(p.columns)
		rows := max(p.rows, 1)
		switch cols := size / rows; p.base {
		case "simplex", "sum_to_zero_vector":
			n += size - 1
		case "sum_to_zero_matrix":
			n += (rows - 1) * (cols - 1)
		case "corr_matrix", "cholesky_factor_corr":
			n += rows * (rows - 1) / 2
		case "cov_matrix", "cholesky_factor_cov":
			n += size - cols*(cols-1)/2
		default:
			n += size
		}
	}
	return n
}
