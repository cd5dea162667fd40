package codegen

import (
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// AddEarlierBatches makes the terms that have no rows, and that count for each batch, do so in a route's
// programs. The user's own statement is that of the latest batch. For "target += -rate * days" this adds
//
//	for (wvo_batch in 1:wvo_earlier) {
//	  target += wvo_earlier_weight[wvo_batch] * wvo_per_batch(wvo_earlier_days[wvo_batch], rate);
//	}
//
// Those terms are few and cheap, so they are never compressed.
func AddEarlierBatches(plan *analysis.Plan, text *Programs) error {
	if len(plan.PerBatch) == 0 {
		return nil
	}
	programs, w := map[*string]*syntax.File{}, NewWriter(plan)
	w.Out.Held = text.Held
	for _, source := range []*string{&text.Weighted, &text.Working} {
		file, err := syntax.Parse("the weighted program", *source)
		if err != nil {
			return problem.Ours(err)
		}
		programs[source] = file
		for _, token := range file.Tokens() {
			w.names[token] = true
		}
	}
	var add Additions
	set := evidence.Set{Sizes: []string{w.Fresh("earlier")}, Weight: w.Fresh("earlier weight")}
	index, columns := w.Fresh("batch"), map[*flow.Var]string{}
	var declared []string
	for _, v := range plan.PerBatchData {
		columns[v] = w.Fresh("earlier " + v.Name)
		set.Columns = append(set.Columns, evidence.Column{Name: columns[v]})
		typ := flow.Type{Arrays: v.Type().Arrays + 1, Base: v.Type().Base}
		declared = append(declared, flow.Sized(typ, slices.Concat(set.Sizes, w.NewPrinter().Texts(v.Dims())))+" "+columns[v]+";")
	}
	add.Append(syntax.Data, "// The earlier batches of the terms without rows. Before laying a new batch over data.json, add the latest to these.")
	add.Append(syntax.Data, w.Render("virtual data", map[string]any{"Sizes": set.Sizes, "Columns": declared, "Weight": set.Weight})...)
	for _, term := range plan.PerBatch {
		fn := w.perBatch(&add, term)
		var lines []string
		args := fn.Args(func(v *flow.Var) string {
			if columns[v] == "" {
				return v.Name
			}
			copying, element := w.Element(v, columns[v], index)
			lines = append(lines, copying...)
			return element
		})
		lines = append(lines, "target += "+set.Weight+"["+index+"] * "+fn.Name+"("+strings.Join(args, ", ")+");")
		add.Append(syntax.Model, flow.Braces("if ("+set.Sizes[0]+" > 0) ", flow.Braces("for ("+index+" in 1:"+set.Sizes[0]+") ", lines))...)
	}
	for source, file := range programs {
		*source = add.Apply(file)
	}
	text.Earlier = evidence.Layout{set}
	return w.Err()
}

// perBatch adds the function that gives a term for one batch.
func (w *Writer) perBatch(add *Additions, term analysis.Rowless) Function {
	changing := w.Forward(w.PerBatchData...)
	slice := w.SliceNeeding([]*flow.Statement{term.Statement}, map[*flow.Statement][]*flow.Var{term.Statement: w.Needs(term.Term)},
		func(v *flow.Var) bool { return v.Block < syntax.Model && !changing[v] })
	w.SilencePriors(add, slicex.Filter(slice.Steps, func(step *flow.Statement) bool { return step != term.Statement }))
	fn := w.NewFunction(w.Fresh("per batch"), slice)
	only := analysis.RowSet{Terms: []*analysis.Term{term.Term}}
	w.Define(add, fn, "What one batch adds to the log density, apart from its rows.", "real", w.Total(add, fn, w.Fresh("total"), only.Term))
	return fn
}
