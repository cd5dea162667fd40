package rows

import (
	"maps"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/rewrite/codegen"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// rowSet names what is added for one set of rows.
type rowSet struct {
	*analysis.RowSet
	Columns []*flow.Var          // the data that a virtual row has
	Virtual map[*flow.Var]string // the virtual copy of each size and column
	Weight  string
}

// writer writes the programs of this route.
type writer struct {
	*codegen.Writer
	sets []*rowSet
}

// write returns the programs for a plan.
func write(plan *analysis.Plan) (*codegen.Programs, error) {
	w := &writer{Writer: codegen.NewWriter(plan)}
	w.nameData()
	w.WriteOriginals()

	weighted := w.DeclareHeld()
	w.SilencePriors(weighted, w.suppliers())
	calls := slicex.Map(w.sets, func(set *rowSet) string { return w.addVirtualRows(weighted, set) })
	working := *weighted
	w.Out.Weighted = w.Header() + w.Assemble(weighted, nil)

	w.Probe(&working, calls)
	for i, set := range w.sets {
		w.addTotal(&working, set, &w.Out.Probes[i])
		for _, outcome := range set.Outcomes {
			w.Out.Probes[i].Draws[slices.Index(set.Columns, outcome.Var)] = w.addDraws(&working, set, outcome)
		}
	}
	w.Out.Working = w.AssembleWorking(&working, nil)
	if !slices.ContainsFunc(w.Sets, func(set *analysis.RowSet) bool { return len(set.Model.Dependences) > 0 }) { // then no order can matter
		w.Out.Rejoin = func(data standata.Data, pending []evidence.Row) standata.Data {
			return w.Out.Whole.Append(data, w.Out.Real, pending)
		}
	}
	return w.Out, w.Err()
}

// suppliers returns the steps that the rows' terms need, without those terms.
func (w *writer) suppliers() (steps []*flow.Statement) {
	for _, set := range w.Sets {
		needed := w.Slice(set, slices.Concat(set.Model.Roots, set.Pointwise.Roots), true).Steps
		steps = append(steps, slicex.Filter(needed, func(step *flow.Statement) bool { return set.Term(step) == nil })...)
	}
	return steps
}

func (w *writer) nameData() {
	for i, of := range w.Sets {
		weight := "weight"
		if i > 0 {
			weight += "_" + of.Size()
		}
		w.sets = append(w.sets, &rowSet{RowSet: of, Virtual: map[*flow.Var]string{}, Weight: w.Fresh(weight)})
	}
	for _, set := range w.sets {
		inputs := w.Slice(set.RowSet, slices.Concat(set.Model.Roots, set.Pointwise.Roots), true, w.Bounded(set.RowSet)...).Inputs
		set.Columns = slicex.Filter(set.Data, func(v *flow.Var) bool { return slices.Contains(inputs, v) })
		for _, v := range slices.Concat(set.Sizes, set.Columns) {
			set.Virtual[v] = w.Copy("", v)
		}
		w.Out.Whole = append(w.Out.Whole, codegen.Layout(set.RowSet, set.Data, nil, ""))
		w.Out.Real = append(w.Out.Real, codegen.Layout(set.RowSet, set.Columns, nil, ""))
		w.Out.Virtual = append(w.Out.Virtual, codegen.Layout(set.RowSet, set.Columns, set.Virtual, set.Weight))
	}
	w.NameHeld()
}

// addVirtualRows adds a set's virtual rows and their term, and returns the call that gives their
// log likelihoods.
func (w *writer) addVirtualRows(add *codegen.Additions, set *rowSet) string {
	sizes := slicex.Map(set.Sizes, func(v *flow.Var) string { return set.Virtual[v] })
	var columns []string
	for _, v := range set.Columns {
		edits := w.Renames(set.Virtual)
		if w.BoundsFollowRows(v, set.Columns) {
			edits = append(edits, syntax.Replacement(v.Decl.Type.Constraint, ""))
		}
		columns = append(columns, w.NewPrinter(edits...).Text(v.Decl))
	}
	add.Append(syntax.Data, w.Render("virtual data", map[string]any{"Sizes": sizes, "Columns": columns, "Weight": set.Weight})...)

	call := w.callOnVirtual(add, set, w.pointwise(add, set))
	add.Append(syntax.Model, w.Render("virtual term", map[string]any{"Size": sizes[0], "Weight": set.Weight, "LogLik": call})...)
	return call
}

// callOnVirtual returns a call to fn on the virtual rows, and adds the transformed data for it.
func (w *writer) callOnVirtual(add *codegen.Additions, set *rowSet, fn codegen.Function) string {
	var roots []*flow.Statement
	for _, v := range fn.Inputs {
		if _, copied := set.Virtual[v]; set.Depends[v] && !copied {
			roots = append(roots, v.Writes...)
		}
	}
	slice := w.Graph.Slice(roots, nil, func(v *flow.Var) bool { return !set.Depends[v] || set.Virtual[v] != "" })
	rename := w.RenameDeclared(slice.Steps, func(*flow.Var) bool { return true })
	for v, name := range rename {
		if set.Depends[v] && v.Global {
			set.Virtual[v] = name
		}
	}
	maps.Copy(rename, set.Virtual)
	printer := w.HeldPrinter(rename)
	add.Append(syntax.TransformedData, printer.Steps(slice.Steps, w.Guarded(printer, func(*flow.Statement) string {
		return set.Virtual[set.Sizes[0]] + " > 0"
	}))...)

	return fn.Name + "(" + strings.Join(fn.Args(func(v *flow.Var) string {
		if set.Depends[v] {
			return set.Virtual[v]
		}
		return v.Name
	}), ", ") + ")"
}
