package predict

import (
	"context"
	"maps"
	"math"
	"strconv"

	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/space"
	"github.com/stanwvo/stanwvo/internal/predict/recipe"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// runner runs the tasks of the predicting program on one piece.
type runner struct {
	text    *recipe.Predictor
	program *model.Runner
	data    standata.Data
	// points has the parameters, and a column for each unknown outcome that others depend on. Drawing
	// changes it in place.
	points  *draws.Table
	columns map[string]int       // of points, by the name of the parameter's or the outcome's element
	drawn   map[string][]float64 // the latest draws, by the same names
	failed  []bool               // the points at which something that others depend on could not be drawn
}

// prepare gives the run a runner for the piece at hand. Pieces with the same program share its build.
func (r *run) prepare(ctx context.Context) error {
	known := draws.Stack(r.Posterior...)
	parameters := space.Extend(r.Model.Sized, r.Model.Data(r.Batch.Data, nil), known, r.random)
	r.groups = r.newGroups(known.Point(0), parameters.Point(0))
	if t := slicex.Find(targets(r.groups), func(t *recipe.Drawn) bool { return t.NoFormula != nil }); t != nil {
		return undrawable{t.Var, t.NoFormula}
	}
	text, err := r.Recipe.Write(targets(r.groups))
	if err != nil {
		return err
	}
	if r.programs[text.Text] == nil {
		r.programs[text.Text] = model.Derived(ctx, r.Engine, r.Recipe.File, "the predicting program", text.Text)
	}
	r.runner = newRunner(r.Task, text, r.programs[text.Text], parameters)
	return model.Build(r.program)
}

func newRunner(j Task, text *recipe.Predictor, program *model.Runner, parameters *draws.Table) *runner {
	r := &runner{text: text, program: program, data: maps.Clone(j.Data),
		columns: map[string]int{}, drawn: map[string][]float64{}, failed: make([]bool, len(parameters.Rows))}
	for i, name := range text.Held {
		r.data[name] = j.Model.Base[j.Model.Text.Held[i]]
	}
	r.data[text.Offset] = standata.Int(j.Offset)
	for c, name := range parameters.Names {
		r.columns[name] = c
	}
	fills := []float64{0} // one is spare, since CmdStan is slow with a parameter of size zero
	for _, v := range recipe.Vars(j.Recipe.Outcomes()) {
		from, ok := text.From[v]
		if !ok {
			continue
		}
		var places []float64
		if _, unknown := j.outcomeElements(v); len(unknown) > 0 {
			places = make([]float64, len(j.Data[v.Name].Vals))
			for _, e := range unknown {
				r.columns[e.column()] = len(parameters.Names) + len(fills)
				fills = append(fills, j.Data[v.Name].Vals[e.place])
				places[e.place] = float64(len(fills))
			}
		}
		r.data[from.Count], r.data[from.Places] = standata.Int(len(places)), integers(places)
	}
	filling := &draws.Table{Rows: [][]float64{fills}}
	for k := range fills {
		filling.Names = append(filling.Names, text.Fill+"."+strconv.Itoa(k+1))
	}
	r.data[text.Fills], r.points = standata.Int(len(fills)), draws.Beside(parameters, filling)
	return r
}

func integers(values []float64) standata.Value {
	return standata.Value{Dims: []int{len(values)}, Int: true, Vals: values}
}

// request is one value to ask of a task. See recipe.Predictor for the fields.
type request struct {
	pick, length int
	value        float64
}

// do runs a task, and returns its values as points × requests.
func (r *runner) do(ctx context.Context, task int, requests []request, points *draws.Table, seed uint32) ([][]float64, error) {
	var picks, lengths, reals, ints []float64
	for _, q := range requests {
		picks, lengths = append(picks, float64(q.pick)), append(lengths, float64(q.length))
		reals, ints = append(reals, q.value), append(ints, 0)
		if math.Abs(q.value) < math.MaxInt32 {
			ints[len(ints)-1] = math.Trunc(q.value)
		}
	}
	data, t := maps.Clone(r.data), r.text
	data[t.Task], data[t.Count] = standata.Int(task), standata.Int(len(requests))
	data[t.Pick], data[t.Length], data[t.Real], data[t.Int] = integers(picks), integers(lengths), standata.Vector(reals), integers(ints)
	out, err := r.program.Generate(ctx, data, points, engine.GenerateOptions{Seed: seed, Keep: []string{t.Output}})
	if err != nil {
		return nil, err
	}
	return out.Rows, nil
}

// picking returns the requests for some elements: for their draws if after is 0, and for how often each
// was drawn if it is the size of their variable.
func picking(elements []element, after int) []request {
	return slicex.Map(elements, func(e element) request { return request{pick: after + e.place + 1} })
}

// spaced returns n of the points at which nothing has failed, evenly spaced, or all if they are fewer.
func (r *runner) spaced(n int) *draws.Table {
	sound := slicex.Filter(slicex.Indices(len(r.failed)), func(s int) bool { return !r.failed[s] })
	return check.Chains{r.points.Pick(sound)}.Spaced(n)
}

// byColumn turns points × requests into requests × points, with NaN at the points that have failed.
func (r *runner) byColumn(rows [][]float64) (columns [][]float64) {
	for k := 0; len(rows) > 0 && k < len(rows[0]); k++ {
		columns = append(columns, slicex.Map(rows, func(row []float64) float64 { return row[k] }))
	}
	r.void(columns...)
	return columns
}

// void puts NaN in some columns at each point that has failed.
func (r *runner) void(columns ...[]float64) {
	for _, values := range columns {
		for s, failed := range r.failed {
			if failed {
				values[s] = math.NaN()
			}
		}
	}
}

// fill keeps the draws of an element, and puts them into the points if others depend on it.
func (r *runner) fill(e element, values []float64) {
	r.drawn[e.column()] = values
	if c, ok := r.columns[e.column()]; ok {
		for s, x := range values {
			if isFinite(x) {
				r.points.Rows[s][c] = x
			} else {
				r.failed[s] = true
			}
		}
	}
}

func isFinite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }

// finite leaves out NaN and the infinities.
func finite(values []float64) []float64 {
	return slicex.Filter(values, isFinite)
}
