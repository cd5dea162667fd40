package predict

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/predict/grid"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/progress"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// pilotPoints is the number of points at which a grid is laid out. Their distributions must between
// them cover those at all the others.
const pilotPoints = 48

// onGrid draws a stage from its likelihood, as elements × points.
func (r *run) onGrid(ctx context.Context, s stage, shown progress.Task) ([][]float64, error) {
	v := s.Var
	var rejection error // the embedded engine rejects a whole run for some values that CmdStan rejects point by point
	at := func(points *draws.Table) grid.Density {
		return func(probes []grid.Point) ([][]float64, error) {
			rows := slicex.Map(probes, func(p grid.Point) request { return request{pick: r.rowOf(s.elements[p.Row]), value: p.Value} })
			values, err := r.logLik(ctx, r.text.Try[v], rows, points)
			if model.Rejected(err) {
				rejection = err
				return slices.Repeat([][]float64{slices.Repeat([]float64{math.NaN()}, len(probes))}, len(points.Rows)), nil
			}
			return values, err
		}
	}
	p := grid.Rows{Integer: v.Type().Base == "int", Seen: r.seen(v), Pilot: at(r.spaced(pilotPoints)), All: at(r.points), Chunk: r.chunk(s.Set), Progress: shown.Advance}
	for _, e := range s.elements {
		p.Lower, p.Upper = append(p.Lower, r.bound(v.Decl.Type.Lower, e, -1)), append(p.Upper, r.bound(v.Decl.Type.Upper, e, 1))
	}
	values, err := grid.Draw(p, r.random)
	if mass, ok := errors.AsType[*grid.MassError](err); ok {
		r.unnormalised = true
		return nil, undrawable{v, errors.Join(s.NoFormula, fmt.Errorf("for %s, %w", r.shown(s.elements[mass.Row]), mass))}
	}
	if errors.Is(err, grid.ErrUncomputable) {
		return nil, undrawable{v, errors.Join(s.NoFormula, err, rejection)}
	}
	r.void(values...)
	return values, err
}

// bound returns a declared bound on an element, or the infinity of that sign if the data do not give one.
func (r *run) bound(e syntax.Expr, on element, sign int) float64 {
	if value, ok := standata.Eval(e, r.Data); ok && len(value.Vals) > 0 {
		return value.Vals[on.place%len(value.Vals)]
	}
	return math.Inf(sign)
}

// seen returns the values of an outcome that the belief or the file has.
func (r *run) seen(v *flow.Var) (values []float64) {
	for _, name := range slices.Sorted(maps.Keys(r.Model.Text.CopyOf)) {
		if r.Model.Text.CopyOf[name] == v.Name {
			values = append(values, r.Stored[name].Vals...)
		}
	}
	for place, x := range r.Batch.Data[v.Name].Vals {
		if _, unknown := slices.BinarySearch(r.Batch.Unknown[v.Name], place); !unknown {
			values = append(values, x)
		}
	}
	return finite(values)
}
