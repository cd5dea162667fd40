package cmdstan

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/stanwvo/stanwvo/csvio"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
)

// Generate computes generated quantities at the rows of points, which must hold every parameter
// and may hold more. It returns the columns for which keep is true, or all if keep is nil.
//
// Where the program throws, the row is NaN. If the run fails, the error is a *RunError.
func (m *Executable) Generate(ctx context.Context, dataFile string, points *csvio.File, seed uint32, keep func(column string) bool) (*csvio.File, error) {
	if len(points.Rows) == 0 {
		return &csvio.File{}, nil
	}
	fitted, err := m.fittedParams(points)
	if err != nil {
		return nil, err
	}
	f, err := m.run(ctx, job{
		data: dataFile, seed: seed, keep: keep,
		args:  []string{"method=generate_quantities", "fitted_params=points.csv"},
		files: map[string][]byte{"points.csv": fitted},
	})
	if e, ok := errors.AsType[*RunError](err); ok && strings.Contains(e.Log, "Model doesn't generate any quantities") {
		return &csvio.File{Rows: make([][]float64, len(points.Rows))}, nil
	}
	if err == nil && len(f.Rows) != len(points.Rows) {
		return nil, fmt.Errorf("CmdStan returned %d rows of generated quantities for %d points", len(f.Rows), len(points.Rows))
	}
	return f, err
}

func columnsOf(variable string, points *csvio.File) (columns []int) {
	for j, column := range points.Names {
		if draws.Variable(column) == variable {
			columns = append(columns, j)
		}
	}
	return columns
}

// fittedParams writes the parameters in the one form that every version reads: after exactly seven
// of the sampler's, and with no comments. Newer versions read a number as a long double and round
// it again, so it takes 18 digits, and not the fewest that identify it, to arrive unchanged.
func (m *Executable) fittedParams(points *csvio.File) ([]byte, error) {
	if i := slices.IndexFunc(points.Rows, func(row []float64) bool { return len(row) != len(points.Names) }); i >= 0 {
		return nil, fmt.Errorf("point %d has %d values for %d columns", i+1, len(points.Rows[i]), len(points.Names))
	}
	var columns []int
	for _, name := range m.Parameters {
		columns = append(columns, columnsOf(name, points)...)
	}
	b := []byte("lp__,accept_stat__,stepsize__,treedepth__,n_leapfrog__,divergent__,energy__")
	for _, j := range columns {
		b = append(append(b, ','), points.Names[j]...)
	}
	for _, row := range points.Rows {
		b = append(b, "\n0,0,0,0,0,0,0"...)
		for _, j := range columns {
			b = strconv.AppendFloat(append(b, ','), row[j], 'g', 18, 64)
		}
	}
	return append(b, '\n'), nil
}
