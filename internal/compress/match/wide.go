package match

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/stanwvo/stanwvo/internal/compress/calibrate"
	"github.com/stanwvo/stanwvo/internal/compress/synthetic"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
	"github.com/stanwvo/stanwvo/wvo"
)

const (
	// Synthetic rows are first tried at quadraticRows for each parameter, which is enough where the likelihood is
	// quadratic in the predictors. Otherwise they are tried at manyRows, and at twice that if they lose too much.
	quadraticRows, manyRows = 2.5, 15
	// The ridge of the calibration lets the draws be fewer than the rows.
	drawsPerParameter = 5
	// Synthetic rows gain by moving their real numbers, so they need one for each parametersPerReal
	// parameters. With fewer, most parameters belong to integers, which cannot move.
	parametersPerReal = 4
)

// syntheticCost returns the likely number of synthetic rows, and the work of finding them.
func (j *job) syntheticCost() (likely int, work float64) {
	p := j.varying()
	return manyRows * p, Effort{Draws: max(minDraws, drawsPerParameter*p), Candidates: manyRows * p}.Work(1, manyRows*p)
}

// hasPredictors reports whether the rows have enough real numbers to explain the parameters.
func (j *job) hasPredictors() bool {
	reals := 0
	for set := range j.Model.Text.Virtual {
		reals += len(slices.DeleteFunc(j.columns(set), func(c synthetic.Column) bool { return c.Integer }))
	}
	return parametersPerReal*reals >= j.varying()
}

// columns describes each value of a set's rows.
func (j *job) columns(set int) (columns []synthetic.Column) {
	m, layout := j.Model, j.Model.Text.Virtual[set]
	for c, column := range layout.Columns {
		t := m.Sized.Global(column.Name).Decl.Type
		described := synthetic.Column{Lower: math.Inf(-1), Upper: math.Inf(1), Integer: flow.TypeFor(t).Base != t.Base || t.Base == "int"}
		for limit, bound := range map[*float64]syntax.Expr{&described.Lower: t.Lower, &described.Upper: t.Upper} {
			if bound == nil {
				continue
			}
			if value, ok := standata.Eval(bound, m.Base); ok && len(value.Dims) == 0 {
				*limit = value.Vals[0]
			} else {
				described.Integer = true
			}
		}
		described.Label = slices.ContainsFunc(m.Plan.Groups, func(g analysis.Factor) bool { return g.Index.Name == m.Text.Real[set].Columns[c].Name })
		start, end := layout.Span(c, m.Base)
		columns = append(columns, slices.Repeat([]synthetic.Column{described}, end-start)...)
	}
	return columns
}

// synthetic makes a few rows for each parameter, with predictors of their own.
func (j *job) synthetic(ctx context.Context) (best *Match, err error) {
	all, p := slices.Concat(j.Old, j.batch.All()), j.varying()
	fewest, most := int(quadraticRows*float64(p)), max(len(all)/2, len(j.Old)) // with more they would gain little
	sizes := []int{fewest, min(manyRows*p, most), min(2*manyRows*p, most)}
	if j.Size > 0 { // whoever names a size wants the best at that size
		sizes = []int{min(fewest, j.Size), j.Size}
	} else if fewest > most {
		return nil, InVain(fmt.Sprintf("they are too few to gain anything with %d parameters", p))
	}
	designs, err := j.study(ctx, all)
	if model.Rejected(err) {
		return nil, InVain(err.Error())
	}
	if err != nil {
		return nil, err
	}
	for i, size := range slices.Compact(sizes) {
		found, err := j.synthesise(ctx, designs, size)
		if err != nil {
			return nil, err
		}
		best = better(best, found)
		if best.KL <= j.Enough() || i > 0 && best.KL <= j.allowed(len(best.Rows)) {
			break
		}
	}
	return best, nil
}

// study finds how the likelihood of each set's rows depends on their values, at the posterior's mean.
func (j *job) study(ctx context.Context, all []evidence.Row) (designs []*synthetic.Design, err error) {
	mean := j.space.Widen(j.training, 0).First(1)
	logLik := func(rows []evidence.Row) ([]float64, error) {
		ll, err := j.Model.LogLik(ctx, rows, mean)
		if err != nil {
			return nil, err
		}
		return ll.Dense.RawRowView(0), nil
	}
	for set := range j.Model.Text.Virtual {
		if rows := slicex.Filter(all, func(r evidence.Row) bool { return r.Set == set }); len(rows) > 0 {
			design, err := synthetic.Study(rows, j.columns(set), logLik, j.Random)
			if err != nil {
				return nil, err
			}
			designs = append(designs, design)
		}
	}
	return designs, nil
}

// synthesise makes about size rows and adjusts their weights. If they leave a range that the
// program needs but does not declare, it makes them again within the range of the data.
func (j *job) synthesise(ctx context.Context, designs []*synthetic.Design, size int) (*Match, error) {
	n := min(max(minDraws, drawsPerParameter*len(j.training.Names)), j.Available())
	for _, withinData := range []bool{false, true} {
		var rows []evidence.Row
		for i, design := range designs {
			rows = append(rows, design.Rows((size-len(rows))/(len(designs)-i), withinData, j.Random)...)
		}
		weights := make([]float64, len(rows))
		for i, row := range rows {
			weights[i] = row.Weight
		}
		m, err := j.Solve(ctx, rows, n, nil, func(_ context.Context, p wvo.Problem) (wvo.Result, error) {
			return calibrate.Weights(p, weights, calibrate.AnyRidge...)
		})
		if err == nil {
			m.Source = Synthetic
		}
		if _, vain := errors.AsType[InVain](err); !vain {
			return m, err
		}
	}
	return nil, InVain("the likelihood is not finite for synthetic ones")
}
