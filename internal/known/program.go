package known

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/stan/standata"
)

// ProgramKL returns the divergence between the belief in dir and the posterior of a program on some
// data, at so many of the belief's draws. It runs both programs as they are written, and so suits any
// belief that has all the program's parameters.
func ProgramKL(ctx context.Context, e engine.Engine, program string, data standata.Data, dir string, count int) (float64, error) {
	b, err := belief.Read(dir)
	if err != nil {
		return 0, err
	}
	points, err := Draws(dir, count)
	if err != nil {
		return 0, err
	}
	var lp [2][]float64
	for i, source := range []string{program, b.Weighted} {
		built, err := e.Compile(ctx, "the program", source)
		if err == nil {
			lp[i], err = built.LogDensity(ctx, []standata.Data{data, b.Data}[i], points)
		}
		if err != nil {
			return 0, err
		}
	}
	floats.Sub(lp[0], lp[1])
	if math.IsNaN(floats.Sum(lp[0])) {
		return math.Inf(1), nil
	}
	return KL(lp[0]), nil
}
