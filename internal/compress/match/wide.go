package match

import (
	"context"
	"errors"
	"math"
	"slices"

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

// The sizes at which synthetic rows are tried, in rows for each parameter. The first is enough where
// the likelihood is quadratic in the predictors.
var syntheticSizes = []float64{2.5, 15, 30}

const (
	// Synthetic rows gain by moving their real numbers, so they need one for each parametersPerReal
	// parameters. With fewer, most parameters belong to integers, which cannot move.
	parametersPerReal = 4
	// syntheticKL is good enough not to try a larger size, which would double the time of later fits.
	syntheticKL = maxTradedKL / 2
)

// hasPredictors reports whether the rows have enough real numbers to explain so many parameters.
func (j *job) hasPredictors(parameters int) bool {
	reals := 0
	for set := range j.Model.Text.Virtual {
		reals += len(slices.DeleteFunc(j.columns(set), func(c synthetic.Column) bool { return c.Integer }))
	}
	return parametersPerReal*reals >= parameters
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
func (j *job) synthetic(ctx context.Context) (best found, err error) {
	all, parameters := slices.Concat(j.Old, j.batch.All()), len(j.training.Names)
	if j.Size == 0 && float64(len(all)) < minGain*syntheticSizes[0]*float64(parameters) {
		return best, nil
	}
	designs, err := j.study(ctx, all)
	if model.Rejected(err) {
		return found{failure: err}, nil
	}
	if err != nil {
		return best, err
	}
	var sizes []int
	for _, each := range syntheticSizes {
		sizes = append(sizes, int(each*float64(parameters)))
	}
	if j.Size > 0 { // whoever names a size wants the best at that size
		sizes = []int{min(sizes[0], j.Size), j.Size}
	}
	for i, size := range sizes {
		if i > 0 && minGain*size > len(all) && j.Size == 0 {
			const leastStep = 1.5 // a size any nearer to the last would do little better
			if size = min(size, max(len(all)/minGain, len(j.Old))); size < int(leastStep*float64(sizes[i-1])) {
				break
			}
		}
		f, err := j.synthesise(ctx, designs, size)
		if err != nil {
			return best, err
		}
		if f.better(best) || best.Match == nil {
			best = f
		}
		if j.good(best) || i > 0 && best.Match != nil && best.KL <= syntheticKL {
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
func (j *job) synthesise(ctx context.Context, designs []*synthetic.Design, size int) (found, error) {
	const drawsPerParameter = 5 // the ridge in Adjust lets the draws be fewer than the rows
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
		m, err := j.Solve(ctx, rows, n, nil, func(_ context.Context, p wvo.Problem) (wvo.Result, error) { return synthetic.Adjust(p, weights) })
		if !errors.Is(err, errUnusable) || ctx.Err() != nil {
			return found{Match: m, synthetic: true}, err
		}
	}
	return found{failure: errors.New("the likelihood is not finite for synthetic ones")}, nil
}
