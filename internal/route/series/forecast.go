package series

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/compress/match"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/stanlib"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// findForecasts finds the derived quantities that may depend on the end of the series alone. A loop
// over the rows may be a filter that forgets or a sum that does not, and only lostBy can tell.
func (o *order) findForecasts() {
	o.AtEnd = flow.NewSet(slicex.Filter(o.Derived(), func(v *flow.Var) bool {
		return o.set.Depends[v] && !slices.ContainsFunc(v.Dims(), o.mentionsCount) && !o.coversAll(v)
	})...)
}

// coversAll reports whether v calls a summary of all the rows.
func (o *order) coversAll(v *flow.Var) (covers bool) {
	for _, step := range o.Graph.Slice(v.Writes, nil, func(u *flow.Var) bool { return u.Block < v.Block }).Steps {
		syntax.Inspect(step.Stmt, func(n syntax.Node) bool {
			e, _ := n.(syntax.Expr)
			whole := func(arg syntax.Expr) bool { return o.Spans(arg) && !o.mentionsSlice(arg) }
			switch call, isCall := n.(*syntax.Call); {
			case o.Constant[e]:
				return false
			case isCall && slices.ContainsFunc(call.Args, whole) && (stanlib.Intensive(call.Func.Name) || stanlib.Extensive(call.Func.Name, len(call.Args)) || call.Func.Name == "hmm_marginal" || o.DensityOf(n) != nil):
				covers = true
			}
			return true
		})
	}
	return covers
}

// mentionsSlice reports whether e takes the end of the rows, as y[(N - 6):N] and tail(y, 7) do.
func (o *order) mentionsSlice(e syntax.Expr) bool {
	if s, ok := e.(*syntax.Slice); ok {
		return s.Lo != nil && o.mentionsCount(s.Lo)
	}
	call, ok := e.(*syntax.Call)
	return ok && call.Func.Name == "tail" || slices.ContainsFunc(flow.Operands(e), o.mentionsSlice)
}

const (
	// forecastDraws give the ratio of two sds to within a twentieth.
	forecastDraws = 400
	// A cut may move a forecast's mean by forecastSlack sds, and its sd by that share, beyond so many
	// standard errors.
	forecastSlack, standardErrors = 0.05, 4
	// rounding is the share by which a quantity that no parameter enters may move, as a smoothed level does.
	rounding = 1e-6
)

// lostBy returns the generated quantities that change when the rows at hand are cut down to a tail.
// One that no cut has changed is still what the whole series gives.
func (r *rewrite) lostBy(ctx context.Context, in match.Input, all run, tail int) (lost []string, err error) {
	candidates := flow.Names(slicex.Filter(r.Derived(), func(v *flow.Var) bool { return r.AtEnd[v] }))
	if len(candidates) == 0 {
		return nil, nil
	}
	points := draws.Stack(in.Lasting...).Shuffled(forecastDraws, in.Stream(match.SurveyStream))
	var values [2]*draws.Table
	for i, rows := range []run{all, all.last(tail)} {
		if values[i], err = all.model.With(rows.part().Data).Generated(ctx, points, in.Seed); model.Rejected(err) {
			return candidates, nil
		} else if err != nil {
			return nil, err
		}
	}
	for _, column := range values[0].Select(candidates...).Names {
		if !sameForecast(values[0].Column(column), values[1].Column(column)) {
			lost = append(lost, draws.Variable(column))
		}
	}
	return slices.Compact(lost), nil
}

// sameForecast compares two sets of draws that were made at the same points with the same seed. They
// are then nearly equal one by one, unless the random numbers have fallen out of step.
func sameForecast(a, b []float64) bool {
	if floats.Same(a, b) {
		return true
	}
	n, spread := float64(len(a)), stat.StdDev(a, nil)
	shift, noise := stat.MeanStdDev(floats.SubTo(make([]float64, len(a)), a, b), nil)
	slack := forecastSlack*spread + standardErrors*noise/math.Sqrt(n) + rounding*math.Abs(a[0])
	return math.Abs(shift) <= slack && math.Abs(stat.StdDev(b, nil)-spread) <= slack
}

// lookBack returns the most rows from the end that the program names, or declares that it needs.
func (o *order) lookBack(data standata.Data) (most int) {
	distances := append(slices.Clip(o.lags), o.set.Sizes[0].Decl.Type.Lower)
	for _, s := range o.Stmts(syntax.GeneratedQuantities) {
		for _, n := range syntax.All[syntax.Expr](s) {
			if b, ok := n.(*syntax.Binary); ok && b.Op == "-" && o.mentionsCount(b.X) {
				distances = append(distances, b.Y)
			}
			if call, ok := n.(*syntax.Call); ok && call.Func.Name == "tail" && len(call.Args) == 2 {
				distances = append(distances, call.Args[1])
			}
		}
	}
	for _, e := range distances {
		if n, ok := standata.Eval(e, data); ok && len(n.Vals) > 0 {
			most = max(most, int(slices.Max(n.Vals)))
		}
	}
	return most
}
