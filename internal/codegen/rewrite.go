// Package codegen writes the three Stan programs that a fit runs, from a plan of the user's.
//
// It edits the user's text in place, so that comments and layout survive, and copies the slices
// that it needs into functions, where they have a scope of their own.
package codegen

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/analysis"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/obs"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/templates"
)

// Programs are the Stan programs of one fit, with the names of their added data and outputs.
type Programs struct {
	// Reference is the user's program with the same log density, line for line. In place of
	// its generated quantities it reports the summaries to hold.
	Reference string

	// Weighted is the program that a belief carries.
	Weighted string

	// Working has the weighted program's log density, but outputs nothing that grows with the
	// rows. Its generated quantities give the log likelihood of virtual rows, and draw new ones.
	Working string

	// Whole lays out all the data that have rows, Real the columns of them that the likelihood
	// reads, and Virtual what stands in for those.
	Whole, Real, Virtual obs.Layout

	Probes []Probe  // one for each set of Virtual
	Held   []string // the data that hold the plan's summaries, in its order
	Spread string   // data: how widely Working draws outcomes; 0 for not at all
	Echo   string   // output of Working: the sum of the parameters

	Groups *GroupNames // nil unless the groups are dropped
}

// Probe names what Working adds for one set of virtual rows.
type Probe struct {
	Runs, Ends string         // data: Working sums Runs runs of virtual rows, which end at Ends
	Sums       string         // output: those sums
	Draws      map[int]string // output: new values for each column that is an outcome
}

// rowSet names what is added for one set of rows.
type rowSet struct {
	*analysis.RowSet
	Columns []*flow.Var          // the data that a virtual row has
	Virtual map[*flow.Var]string // the virtual copy of each size and column
	Weight  string
}

// writer holds what the three programs share.
type writer struct {
	*analysis.Plan
	out   *Programs
	sets  []*rowSet
	names names
	held  []syntax.Edit // puts the held value in each summary's place
	quiet []syntax.Edit // calls copies of _lp functions that leave the log density alone
	index string        // the variable of added loops
	err   error
}

// Write returns the programs for a plan.
func Write(plan *analysis.Plan) (*Programs, error) {
	w := &writer{Plan: plan, out: &Programs{}, names: names{}}
	if plan.Dropped != nil {
		return w.writeGroups()
	}
	w.nameData()
	w.out.Reference = w.reference()

	weighted := w.declareHeld()
	w.quiet = w.silencePriors(weighted)
	var calls []string
	for _, set := range w.sets {
		calls = append(calls, w.addVirtualRows(weighted, set))
	}
	working := *weighted
	w.out.Weighted = w.header("rows") + w.splice(weighted, nil)
	w.out.Working = w.splice(&working, w.probe(&working, calls))
	return w.out, w.err
}

func (w *writer) nameData() {
	for i, of := range w.Sets {
		set := &rowSet{RowSet: of, Virtual: map[*flow.Var]string{}}
		if set.Weight = "weight"; i > 0 {
			set.Weight += "_" + of.Size()
		}
		set.Weight = w.names.fresh(set.Weight)
		w.sets = append(w.sets, set)
	}
	for _, set := range w.sets {
		inputs := w.Slice(set.RowSet, slices.Concat(set.Model.Roots, set.Pointwise.Roots), true, w.Bounded(set.RowSet)...).Inputs
		set.Columns = flow.Filter(set.Data, func(v *flow.Var) bool { return slices.Contains(inputs, v) })
		for _, v := range slices.Concat(set.Sizes, set.Columns) {
			set.Virtual[v] = w.names.fresh(v.Name)
		}
		w.out.Whole = append(w.out.Whole, layout(set.RowSet, set.Data, nil, ""))
		w.out.Real = append(w.out.Real, layout(set.RowSet, set.Columns, nil, ""))
		w.out.Virtual = append(w.out.Virtual, layout(set.RowSet, set.Columns, set.Virtual, set.Weight))
	}
	w.nameHeld()
	w.index = w.names.fresh("n")
}

// layout describes some columns of a set, under their own names or those that rename gives them.
func layout(set *analysis.RowSet, columns []*flow.Var, rename map[*flow.Var]string, weight string) obs.Set {
	out := obs.Set{Weight: weight}
	for _, v := range set.Sizes {
		out.Sizes = append(out.Sizes, cmp.Or(rename[v], v.Name))
	}
	for _, v := range columns {
		out.Columns = append(out.Columns, obs.Column{Name: cmp.Or(rename[v], v.Name), Axis: set.Axis[v]})
	}
	return out
}

func (w *writer) header(unit string) string {
	var sizes []string
	for _, set := range w.Sets {
		sizes = append(sizes, flow.Names(set.Sizes)...)
	}
	return strings.Join(w.render("header", map[string]any{"Unit": unit, "Sizes": sizes}), "\n") + "\n"
}

// splice returns the user's program with its summaries held, made safe for zero rows, and with
// the additions and the extra edits.
func (w *writer) splice(add *additions, extra []syntax.Edit) string {
	return w.Splice(whole(w.File), slices.Concat(add.edits(w.File), extra, w.allowNoRows(), w.held))
}

// render fills in a template. The first error is kept for Write to return.
func (w *writer) render(fragment string, fields map[string]any) []string {
	lines, err := templates.Render(fragment, fields)
	w.err = errors.Join(w.err, err)
	return lines
}

// addVirtualRows adds a set's virtual rows and their term, and returns the call that gives their
// log likelihoods.
func (w *writer) addVirtualRows(add *additions, set *rowSet) string {
	var sizes, columns []string
	for _, v := range set.Sizes {
		sizes = append(sizes, set.Virtual[v])
	}
	for _, v := range set.Columns {
		edits := w.Renames(set.Virtual)
		if w.boundsFollowRows(v, set.Columns) {
			edits = append(edits, replace(v.Decl.Type.Constraint, ""))
		}
		columns = append(columns, w.NewPrinter(edits...).Text(v.Decl))
	}
	add.append(syntax.Data, w.render("virtual data", map[string]any{"Sizes": sizes, "Columns": columns, "Weight": set.Weight})...)

	call := w.callOnVirtual(add, set, w.pointwise(add, set))
	add.append(syntax.Model, w.render("virtual term", map[string]any{"Size": sizes[0], "Weight": set.Weight, "LogLik": call})...)
	return call
}

// callOnVirtual returns a call to fn on the virtual rows, and adds the transformed data for it.
func (w *writer) callOnVirtual(add *additions, set *rowSet, fn function) string {
	var roots []*flow.Step
	for _, v := range fn.inputs {
		if _, copied := set.Virtual[v]; set.Depends[v] && !copied {
			roots = append(roots, v.Writes...)
		}
	}
	slice := w.Graph.Slice(roots, nil, func(v *flow.Var) bool { return !set.Depends[v] || set.Virtual[v] != "" })
	rename := w.renameDeclared(slice.Steps, func(*flow.Var) bool { return true })
	for v, name := range rename {
		if set.Depends[v] && v.Global {
			set.Virtual[v] = name
		}
	}
	maps.Copy(rename, set.Virtual)
	printer := w.printer(rename)
	add.append(syntax.TransformedData, printer.Steps(slice.Steps, w.guarded(printer, func(*flow.Step) string {
		return set.Virtual[set.Sizes[0]] + " > 0"
	}))...)

	return fn.name + "(" + strings.Join(fn.args(func(v *flow.Var) string {
		if set.Depends[v] {
			return set.Virtual[v]
		}
		return v.Name
	}), ", ") + ")"
}

// renameDeclared gives a fresh name to each chosen variable that the steps declare or loop with.
func (w *writer) renameDeclared(steps []*flow.Step, chosen func(*flow.Var) bool) map[*flow.Var]string {
	rename := map[*flow.Var]string{}
	for _, step := range steps {
		var vars []*flow.Var
		for _, s := range step.Within {
			if loop, ok := s.(*syntax.For); ok {
				vars = append(vars, w.VarOf(loop.Var))
			}
		}
		if decl, ok := step.Stmt.(*syntax.Decl); ok {
			vars = append(vars, w.VarOf(decl.Name))
		}
		for _, v := range vars {
			if rename[v] == "" && chosen(v) {
				rename[v] = w.names.fresh(v.Name)
			}
		}
	}
	return rename
}
