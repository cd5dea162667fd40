package recipe

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/rewrite/codegen"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Predictor is the Stan program that predicts. It has the user's data and parameters, and each run
// does one task, which puts so many values in one output.
type Predictor struct {
	Text string

	// Draw has the task that draws a variable by formula. It has two lists to choose from: a draw of
	// each element in row-major order, and then the number of statements that drew each.
	Draw map[*flow.Var]int
	// Score has the task that gives the log likelihood of runs of a set's rows. Try has the one that
	// does so for the terms of one outcome, with another value of it in the last row of each run.
	Score map[*Observed]int
	Try   map[*flow.Var]int

	Task, Count string // data: the task, and the number of its values
	Pick        string // data: for each value, its place in those lists or the number of rows before its run
	Length      string // data: the length of each run
	Real, Int   string // data: the value to try in each; none is tried where Real is NaN
	Offset      string // data: the number of rows that came before the first
	Held        []string

	// Fill is a parameter of length Fills, which holds values for outcomes that others depend on.
	// For each of those outcomes, From names the data that have every element's place in it, or 0.
	Fill, Fills string
	From        map[*flow.Var]Filling

	Output string
}

// Filling names a list of places, and its length.
type Filling struct{ Places, Count string }

// writer writes a Predictor.
type writer struct {
	*codegen.Writer
	recipe *Recipe
	out    *Predictor
	add    *codegen.Additions
	filled map[*flow.Var]string // the name of each outcome's copy that has the values from Fill
	tasks  []string             // the lines of all the tasks so far

	adjusted map[syntax.Span]bool // the calls to densities that are printed with their Jacobians
}

// Write returns the program that draws the outcomes, and the new elements of some parameters.
func (r *Recipe) Write(populations []*Drawn) (*Predictor, error) {
	w := newWriter(r)
	given := func(v *flow.Var) bool { return v.Block < syntax.TransformedParameters }
	shared := w.NewFunction("", w.Graph.Slice(analysis.WritesOf(slicex.Filter(w.Vars, w.isShared)), nil, given))
	for _, t := range slices.Concat(populations, r.Outcomes()) {
		if t.NoFormula == nil {
			w.out.Draw[t.Var] = w.task(w.drawTask(t))
		}
	}
	for _, o := range r.Observed {
		w.out.Score[o] = w.task(w.runTask(o, o.terms, nil))
		for _, t := range o.Outcomes {
			if t.NoGrid == nil {
				w.out.Try[t.Var] = w.task(w.runTask(o, t.terms, t.Var))
			}
		}
	}
	p := w.out
	generated := []string{"vector[" + p.Count + "] " + p.Output + ";"}
	body := slices.Concat(shared.Lines(shared.Plain), w.fill(), w.tasks)
	p.Text = w.AssembleGenerator(w.add, append(generated, flow.Braces("", body)...))
	return p, w.Err()
}

func newWriter(r *Recipe) *writer {
	w := &writer{Writer: codegen.NewWriter(r.Plan), recipe: r, filled: map[*flow.Var]string{}, adjusted: map[syntax.Span]bool{}}
	p := &Predictor{Draw: map[*flow.Var]int{}, Score: map[*Observed]int{}, Try: map[*flow.Var]int{}, From: map[*flow.Var]Filling{},
		Task: w.Fresh("task"), Count: w.Fresh("values"), Pick: w.Fresh("pick"), Length: w.Fresh("length"), Real: w.Fresh("real"), Int: w.Fresh("int"),
		Offset: w.Fresh("offset"), Fill: w.Fresh("fill"), Fills: w.Fresh("fills"), Output: w.Fresh("output")}
	w.NameHeld()
	w.out, w.add, p.Held = p, w.DeclareHeld(), w.Out.Held
	w.add.Append(syntax.Data, w.Render("predict data", map[string]any{"Task": p.Task, "Count": p.Count, "Pick": p.Pick, "Length": p.Length,
		"Real": p.Real, "Int": p.Int, "Offset": p.Offset, "Fills": p.Fills})...)
	w.add.Append(syntax.Parameters, "vector["+p.Fills+"] "+p.Fill+";")
	for _, t := range r.Outcomes() {
		if r.FeedsBack(t.Var) {
			w.filled[t.Var] = w.Fresh("filled " + t.Var.Name)
		}
	}
	for _, e := range r.Units.Counting {
		w.Always(syntax.Around(e, "(", " + "+p.Offset+")")...)
	}
	w.SilencePriors(w.add, slicex.Filter(w.Steps, func(s *flow.Statement) bool { return len(s.Writes) > 0 && s.Block <= syntax.Model }))
	return w
}

// isShared reports whether v is a transformed parameter that is computed once for all the rows.
func (w *writer) isShared(v *flow.Var) bool {
	return v.Global && v.Block == syntax.TransformedParameters && !slices.ContainsFunc(w.recipe.Observed, func(o *Observed) bool { return o.Depends[v] })
}

// task adds the lines of a task, and returns its number.
func (w *writer) task(lines []string) int {
	number := 1 + len(w.out.Draw) + len(w.out.Score) + len(w.out.Try)
	w.tasks = append(w.tasks, flow.Braces("if ("+w.out.Task+" == "+strconv.Itoa(number)+") ", lines)...)
	return number
}

// function prepares a function that runs the roots. reads has what each of those needs, and uses the
// expressions from elsewhere in the program that are printed with them. The transformed data for which
// again is true are computed afresh.
func (w *writer) function(name string, reads map[*flow.Statement][]*flow.Var, uses []syntax.Node, again func(*flow.Var) bool) codegen.Function {
	roots := slicex.Filter(w.Steps, func(s *flow.Statement) bool { _, ok := reads[s]; return ok })
	needs := map[*flow.Statement][]*flow.Var{}
	for _, root := range roots {
		needs[root] = slices.Concat(reads[root], slicex.FlatMap(uses, w.Reads))
	}
	slice := w.SliceNeeding(roots, needs, func(v *flow.Var) bool { return w.isShared(v) || v.Block == syntax.TransformedData && !again(v) })
	fn := w.NewFunction(name, slice, uses...)
	fn.AddExtra("int", w.out.Offset)
	return fn
}

// current returns the name under which the tasks find a variable.
func (w *writer) current(v *flow.Var) string { return cmp.Or(w.filled[v], v.Name) }

// fill returns the lines that copy the outcomes which others depend on, with the values from Fill.
func (w *writer) fill() (lines []string) {
	whole := w.Fresh("whole")
	w.add.Append(syntax.Functions, w.Render("whole", map[string]any{"Name": whole})...)
	for _, v := range Vars(w.recipe.Outcomes()) {
		if w.filled[v] == "" {
			continue
		}
		from := Filling{w.Fresh("from " + v.Name), w.Fresh("size " + v.Name)}
		w.out.From[v] = from
		w.add.Append(syntax.Data, "int "+from.Count+";", "array["+from.Count+"] int "+from.Places+";")
		var loops, element string
		var counters []string
		for axis := range v.Dims() {
			counter := w.Fresh("i")
			loops, element, counters = loops+"for ("+counter+" in 1:"+length(v, axis)+") ", element+"["+counter+"]", append(counters, counter)
		}
		place := from.Places + "[" + rowMajor(v, counters) + "]"
		value := w.out.Fill + "[" + place + "]"
		if v.Type().Base == "int" {
			value = whole + "(" + value + ")"
		}
		lines = append(lines, w.HeldPrinter(nil).LocalType(v)+" "+w.filled[v]+" = "+v.Name+";",
			"if ("+from.Count+" > 0) { "+loops+"if ("+place+" > 0) "+w.filled[v]+element+" = "+value+"; }")
	}
	return lines
}

// length spells the length of one axis of a variable.
func length(v *flow.Var, axis int) string { return fmt.Sprintf("dims(%s)[%d]", v.Name, axis+1) }

// rowMajor spells the one-based place of an element among all those of a variable.
func rowMajor(v *flow.Var, indices []string) string {
	if len(indices) == 0 {
		return "1"
	}
	place := indices[0]
	for axis, index := range indices[1:] {
		place = "(" + place + " - 1) * " + length(v, axis+1) + " + " + index
	}
	return place
}

func call(fn codegen.Function, args []string) string {
	return fn.Name + "(" + strings.Join(args, ", ") + ")"
}
