package totals

import (
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/rewrite/codegen"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

const unit = "batch"

// write returns the programs for a plan. The user's data cannot be empty, so while there is no new
// batch they hold the latest one as a placeholder, and its terms are skipped.
//
// For k ~ binomial(n, theta), the weighted program is this, with the functions that logLik adds:
//
//	data {
//	  int<lower=0> wvo_new;                        // added by analyze; the size in the real layout
//	  int n; int k;                                // the user's; the columns of the real layout
//	  int<lower=0> wvo_count;                      // "virtual data"; the virtual layout
//	  array[wvo_count] int wvo_n;
//	  array[wvo_count] int wvo_k;
//	  vector<lower=0>[wvo_count] wvo_weight;
//	  int wvo_latest_n; int wvo_latest_k;          // placeholders
//	}
//	transformed data {
//	  int wvo_batches = wvo_new;                   // changed
//	  if (n != wvo_latest_n) wvo_batches = 1;
//	  if (k != wvo_latest_k) wvo_batches = 1;
//	}
//	parameters { real<lower=0, upper=1> theta; }
//	model {
//	  if (wvo_batches > 0) k ~ binomial(n, theta); // the user's term, guarded by the writer's Present
//	  if (wvo_count > 0) {                         // "virtual term"
//	    target += dot_product(wvo_weight, wvo_log_lik(theta, wvo_count, wvo_n, wvo_k));
//	  }
//	}
//
// The quoted names are of templates. The working program is the same with the generated quantities
// of Probe, which add up wvo_log_lik over any runs of the virtual batches.
func write(plan *analysis.Plan) (*codegen.Programs, error) {
	w, set := codegen.NewWriter(plan), plan.Sets[0]
	w.Present = hasBatch + " > 0"
	w.Fresh("new") // analyze has used these two names, so nothing else may
	w.Fresh("batches")
	real := evidence.Set{Sizes: []string{newBatch}}
	virtual := evidence.Set{Weight: w.Fresh("weight"), Sizes: []string{w.Fresh("count")}}
	w.Out.Placeholders, w.Out.Implied = map[string]string{}, standata.Data{newBatch: standata.Int(1)}
	var columns, placeholders []string
	changed := []string{"int " + hasBatch + " = " + newBatch + ";"}
	for _, v := range set.Data {
		name, latest, dims := w.Copy("", v), w.Fresh("latest "+v.Name), w.NewPrinter().Texts(v.Dims())
		if !slices.Contains([]string{"int", "real", "vector", "row_vector", "matrix"}, v.Type().Base) {
			return nil, problem.Hint(plan.Errorf(v.Decl, "an observed %s is not supported", v.Type().Base), "declare real numbers in place of %s", v.Name)
		}
		real.Columns, virtual.Columns = append(real.Columns, evidence.Column{Name: v.Name, Axis: evidence.Whole}), append(virtual.Columns, evidence.Column{Name: name})
		columns = append(columns, flow.Sized(many(v), slices.Concat(virtual.Sizes, dims))+" "+name+";")
		placeholders, w.Out.Placeholders[latest] = append(placeholders, flow.Sized(v.Type(), dims)+" "+latest+";"), v.Name
		changed = append(changed, differs(w, v, latest, dims))
	}
	w.Out.Whole, w.Out.Real, w.Out.Virtual = evidence.Layout{real}, evidence.Layout{real}, evidence.Layout{virtual}
	w.NameHeld()
	w.WriteOriginals()

	weighted := w.DeclareHeld()
	weighted.Append(syntax.Data, w.Render("virtual data", map[string]any{"Sizes": virtual.Sizes, "Columns": columns, "Weight": virtual.Weight})...)
	weighted.Append(syntax.Data, placeholders...)
	weighted.Prepend(syntax.TransformedData, changed...)
	call := logLik(w, weighted, virtual)
	weighted.Append(syntax.Model, w.Render("virtual term", map[string]any{"Size": virtual.Sizes[0], "Weight": virtual.Weight, "LogLik": call})...)
	working := *weighted
	w.Out.Weighted = strings.Join(w.Render("totals header", map[string]any{"New": newBatch}), "\n") + "\n" + w.Assemble(weighted, nil)
	w.Probe(&working, []string{call})
	w.Out.Working = w.AssembleWorking(&working, nil)
	return w.Out, w.Err()
}

// many returns the type of an array of v.
func many(v *flow.Var) flow.Type { return flow.Type{Arrays: v.Type().Arrays + 1, Base: v.Type().Base} }

// differs returns the statement that notes a new batch if v is not its placeholder. For array[2] int k:
//
//	for (wvo_j in 1:2) if (k[wvo_j] != wvo_latest_k[wvo_j]) wvo_batches = 1;
func differs(w *codegen.Writer, v *flow.Var, placeholder string, dims []string) string {
	var loops, at string
	for _, dim := range dims {
		index := w.Fresh("j")
		loops, at = loops+"for ("+index+" in 1:"+dim+") ", at+"["+index+"]"
	}
	return loops + "if (" + v.Name + at + " != " + placeholder + at + ") " + hasBatch + " = 1;"
}

// logLik adds the function that gives each virtual batch's log likelihood, and returns a call to it.
// It slices the user's terms into a function of one batch, and calls that in a loop:
//
//	real wvo_one_batch(int wvo_new, int n, int k, real theta) {
//	  real wvo_total = 0;
//	  wvo_total += binomial_lpmf(k | n, theta);
//	  return wvo_total;
//	}
//	vector wvo_log_lik(real theta, int wvo_count, array[] int wvo_n, array[] int wvo_k) {
//	  vector[wvo_count] wvo_ll;
//	  for (wvo_n_2 in 1:wvo_count) {
//	    wvo_ll[wvo_n_2] = wvo_one_batch(1, wvo_n[wvo_n_2], wvo_k[wvo_n_2], theta);
//	  }
//	  return wvo_ll;
//	}
func logLik(w *codegen.Writer, add *codegen.Additions, virtual evidence.Set) string {
	set := w.Sets[0]
	slice := w.Slice(set, set.Roots(), true, w.Bounded(set)...)
	w.SilencePriors(add, slicex.Filter(slice.Steps, func(step *flow.Statement) bool { return set.Term(step) == nil }))
	one := w.NewFunction(w.Fresh("one_batch"), slice)
	w.Define(add, one, "The log likelihood of one batch.", "real", w.Total(add, one, w.Fresh("total"), set.Term, w.Bounded(set)...))

	all, size, result := w.Caller(w.Fresh("log_lik"), one, func(v *flow.Var) bool { return !set.Depends[v] }), virtual.Sizes[0], w.Fresh("ll")
	all.AddExtra("int", size)
	var lines []string
	args := one.Args(func(v *flow.Var) string {
		c := slices.Index(set.Data, v)
		switch {
		case v == set.Sizes[0]:
			return "1"
		case c < 0:
			return v.Name
		}
		column := virtual.Columns[c].Name
		all.AddData(many(v).String(), column)
		copying, taken := w.Element(v, column, w.Index)
		lines = append(lines, copying...)
		return taken
	})
	lines = append(lines, result+"["+w.Index+"] = "+one.Name+"("+strings.Join(args, ", ")+");")
	w.Define(add, all, "The log likelihood of each virtual batch.", "vector",
		slices.Concat([]string{"vector[" + size + "] " + result + ";"}, flow.Braces("for ("+w.Index+" in 1:"+size+") ", lines), []string{"return " + result + ";"}))
	return all.Call()
}
