package cmdstan

import (
	"context"
	"errors"
	"fmt"
	"math"
	"regexp"

	"github.com/stanwvo/stanwvo/csvio"
)

// LogDensity returns lp__, as the sampler has it, at the rows of points, which must hold every
// parameter and may hold more. The seed is for random numbers in the transformed data.
//
// Where the program throws or a point breaks a constraint, the result is NaN, at the cost of
// further runs. If a run fails for another reason, the error is a *RunError. Versions before 2.34
// cannot tell a refused point from other failures, and for them the error is [errors.ErrUnsupported].
func (m *Executable) LogDensity(ctx context.Context, dataFile string, points *csvio.File, seed uint32) ([]float64, error) {
	if m.cmdstan.before(34) {
		return nil, fmt.Errorf("the log density at given points on CmdStan %s: %w", m.cmdstan.Version, errors.ErrUnsupported)
	}
	if len(points.Rows) == 0 {
		return nil, nil
	}
	fitted, err := m.fittedParams(points)
	if err != nil {
		return nil, err
	}
	f, err := m.run(ctx, job{
		data: dataFile, seed: seed, keep: func(column string) bool { return column == "lp__" },
		args:  []string{"method=log_prob", "jacobian=1", "constrained_params=points.csv"},
		files: map[string][]byte{"points.csv": fitted},
	})
	if e, ok := errors.AsType[*RunError](err); ok && pointRefused.MatchString(e.Log) {
		return m.densityByHalves(ctx, dataFile, points, seed)
	}
	if err != nil {
		return nil, err
	}
	if len(f.Names) != 1 || len(f.Rows) != len(points.Rows) {
		return nil, fmt.Errorf("CmdStan returned %d log densities for %d points", len(f.Names)*len(f.Rows), len(points.Rows))
	}
	lp := make([]float64, len(f.Rows))
	for i, row := range f.Rows {
		lp[i] = row[0]
	}
	return lp, nil
}

// pointRefused matches the log of a run that accepted its data, but stopped at one of its points.
var pointRefused = regexp.MustCompile(`cannot unconstrain|Error during log_prob calculation`)

// densityByHalves is LogDensity for points of which some are refused.
func (m *Executable) densityByHalves(ctx context.Context, dataFile string, points *csvio.File, seed uint32) (lp []float64, err error) {
	n := len(points.Rows)
	if n == 1 {
		return []float64{math.NaN()}, nil
	}
	for _, rows := range [][][]float64{points.Rows[:n/2], points.Rows[n/2:]} {
		half, err := m.LogDensity(ctx, dataFile, &csvio.File{Names: points.Names, Rows: rows}, seed)
		if err != nil {
			return nil, err
		}
		lp = append(lp, half...)
	}
	return lp, nil
}
