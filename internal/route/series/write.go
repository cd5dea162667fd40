package series

import (
	"errors"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/rewrite/codegen"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

const unit = "window"

// addedNames names the data that carry the tail, and the working program's test of order.
type addedNames struct {
	tail   evidence.Set
	offset string // the number of rows before the tail
	runIn  string // the first so many rows of the tail are counted in the windows
	// early is an output made of the terms and values of the row that its switch names.
	early, row string
}

// writer writes the programs of this route.
type writer struct {
	*codegen.Writer
	order   *order
	set     *analysis.RowSet
	added   addedNames
	windows evidence.Set
}

// write returns the programs for a series. They are written as if the user's data were the tail and
// the new rows together, and then given those.
func write(o *order) (*codegen.Programs, addedNames, error) {
	w := &writer{Writer: codegen.NewWriter(o.Plan), order: o, set: o.set}
	declarations := w.nameData()
	w.WriteOriginals()
	for _, e := range o.counting {
		w.Always(syntax.Around(e, "(", " + "+w.added.offset+")")...)
	}
	weighted := w.DeclareHeld()
	weighted.Append(syntax.Data, declarations...)
	slice := w.Slice(w.set, w.set.Roots(), true, w.Bounded(w.set)...)
	w.SilencePriors(weighted, slicex.Filter(slice.Steps, func(step *flow.Statement) bool { return w.set.Term(step) == nil }))
	run := w.NewFunction(w.Fresh("series"), slice)
	run.AddExtra("int", w.added.offset)
	w.Define(weighted, run, "The log likelihood of some rows, as if the series began with them.", "real",
		w.Total(weighted, run, w.Fresh("total"), w.set.Term, w.Bounded(w.set)...))
	call := w.logLik(weighted, run)
	weighted.Append(syntax.Model, "// The windows have counted the first rows of the tail.")
	weighted.Append(syntax.Model, flow.Braces("if ("+w.added.runIn+" > 0) ", w.callOn(run, w.added.tail, "0", w.added.runIn, w.added.offset, "target += -"))...)
	weighted.Append(syntax.Model, w.Render("virtual term", map[string]any{"Size": w.windows.Sizes[0], "Weight": w.windows.Weight, "LogLik": call})...)
	working := *weighted

	header := strings.Join(w.Render("series header", map[string]any{"Sizes": flow.Names(w.set.Sizes)}), "\n") + "\n"
	joined := map[string]string{}
	for _, v := range slices.Concat(w.set.Sizes, w.set.Data) {
		joined[v.Name] = w.Fresh("all " + v.Name)
	}
	var errs [2]error
	w.Out.Weighted, errs[0] = w.joinTail(header+w.Assemble(weighted, nil), joined)
	w.Probe(&working, []string{call})
	w.probeEarly(&working, slice)
	w.Out.Working, errs[1] = w.joinTail(w.AssembleWorking(&working, nil), joined)
	return w.Out, w.added, errors.Join(w.Err(), problem.Ours(errors.Join(errs[:]...)))
}

// nameData names the tail and the windows, and returns their declarations.
func (w *writer) nameData() (lines []string) {
	w.windows = evidence.Set{Weight: w.Fresh("weight"), Sizes: []string{w.Fresh("windows")},
		Columns: []evidence.Column{{Name: w.Fresh("window_offset")}, {Name: w.Fresh("window_run_in")}}}
	part := evidence.Nested{Length: w.Fresh("window_length"), Set: evidence.Set{Sizes: []string{w.Fresh("rows")}}}
	w.added = addedNames{tail: evidence.Set{Sizes: []string{w.Fresh("tail")}}, offset: w.Fresh("offset"), runIn: w.Fresh("run_in")}
	w.Out.Tail = []string{w.added.tail.Sizes[0], w.added.offset, w.added.runIn}
	for _, v := range w.set.Data {
		axis, name, last := w.set.Axis[v], w.Copy("", v), w.Copy("tail ", v)
		part.Columns = append(part.Columns, evidence.Column{Name: name, Axis: axis})
		w.added.tail.Columns = append(w.added.tail.Columns, evidence.Column{Name: last, Axis: axis})
		w.Out.Tail = append(w.Out.Tail, last)
	}
	w.windows.Nested = []evidence.Nested{part}
	w.Out.Whole = evidence.Layout{codegen.Layout(w.set, w.set.Data, nil, "")}
	w.Out.Real, w.Out.Virtual = w.Out.Whole, evidence.Layout{w.windows}
	w.NameHeld()
	var tail, inner []string
	for c, v := range w.set.Data {
		inner = append(inner, w.Resized(v, w.set.Axis[v], part.Sizes[0])+" "+part.Columns[c].Name+";")
		tail = append(tail, w.Resized(v, w.set.Axis[v], w.added.tail.Sizes[0])+" "+w.added.tail.Columns[c].Name+";")
	}
	return w.Render("series data", map[string]any{"Tail": w.added.tail.Sizes[0], "Offset": w.added.offset, "RunIn": w.added.runIn, "TailColumns": tail,
		"Windows": w.windows.Sizes[0], "Each": w.perWindow(), "Weight": w.windows.Weight, "Rows": part.Sizes[0], "Columns": inner})
}

// perWindow returns the integers that each window has: its offset, its run-in and its length.
func (w *writer) perWindow() []string {
	return []string{w.windows.Columns[0].Name, w.windows.Columns[1].Name, w.windows.Nested[0].Length}
}

// callOn returns the lines that put fn of some rows of a set after prefix: count of them, after the first skip.
func (w *writer) callOn(fn codegen.Function, from evidence.Set, skip, count, offset, prefix string) (lines []string) {
	args := fn.Args(func(v *flow.Var) string {
		c := slices.Index(w.set.Data, v)
		switch {
		case slices.Contains(w.set.Sizes, v):
			return count
		case c < 0:
			return v.Name
		}
		before, arg := w.Take(v, from.Columns[c].Name, w.set.Axis[v], skip, count)
		lines = append(lines, before...)
		return arg
	})
	args[len(args)-1] = offset
	return append(lines, prefix+fn.Name+"("+strings.Join(args, ", ")+");")
}

// logLik adds the function that gives each window's log likelihood, and returns a call to it.
func (w *writer) logLik(add *codegen.Additions, run codegen.Function) string {
	fn, part := w.Caller(w.Fresh("log_lik"), run, func(v *flow.Var) bool { return !w.set.Depends[v] }), w.windows.Nested[0]
	fn.AddExtra("int", w.windows.Sizes[0])
	each := w.perWindow()
	for i, name := range each {
		fn.AddExtra("array[] int", name)
		each[i] += "[" + w.Index + "]"
	}
	for c, v := range w.set.Data {
		fn.AddData(flow.UnsizedType(v.Decl.Type), part.Columns[c].Name)
	}
	result, start := w.Fresh("ll"), w.Fresh("start")
	value := result + "[" + w.Index + "]"
	w.Define(add, fn, "The log likelihood of each window after its run-in, for each of those rows.", "vector", w.Render("window log lik", map[string]any{
		"Result": result, "Start": start, "Index": w.Index, "Windows": w.windows.Sizes[0], "RunIn": each[1], "Length": each[2],
		"Whole": w.callOn(run, part.Set, start, each[2], each[0], value+" = "), "Less": w.callOn(run, part.Set, start, each[1], each[0], value+" -= "),
	}))
	return fn.Call()
}

// probeEarly adds the output that must not change when rows are appended.
func (w *writer) probeEarly(add *codegen.Additions, slice flow.Slice) {
	w.added.row, w.added.early = w.Switch(add, "early_row"), w.Fresh("early")
	fn, total := w.NewFunction(w.Fresh("early_terms"), slice), w.Fresh("total")
	fn.AddExtra("int", w.added.offset)
	fn.AddExtra("int", w.added.row)
	body := fn.Lines(func(step *flow.Statement) (lines []string) {
		term := w.set.Term(step)
		if term == nil {
			return fn.Plain(step)
		}
		if at := slices.IndexFunc(step.Within, w.order.overRows); at >= 0 {
			return flow.Braces("if ("+fn.Text(step.Within[at].(*syntax.For).Var)+" <= "+w.added.row+") ", w.AddTerm(add, fn, term, total))
		}
		for _, d := range w.Densities(step.Stmt) { // a vectorised term shows its arguments instead
			for _, arg := range d.Args {
				if t := w.TypeOf(arg); t.Rank() == 1 && w.Spans(arg) {
					lines = append(lines, total+" += "+fn.Operand(arg)+"["+w.added.row+"];")
				} else if t.Scalar() && !d.User {
					lines = append(lines, total+" += "+fn.Text(arg)+";")
				}
			}
		}
		return lines
	})
	w.Define(add, fn, "The terms up to a row.", "real", slices.Concat([]string{"real " + total + " = 0;"}, body, []string{"return " + total + ";"}))
	add.Append(syntax.GeneratedQuantities, "vector["+w.added.row+" > 0] "+w.added.early+";", "if ("+w.added.row+" > 0) "+w.added.early+"[1] = "+fn.Call()+";")
}

// joinTail returns a program in which the user's code runs on the tail and the new rows together.
func (w *writer) joinTail(text string, joined map[string]string) (string, error) {
	file, err := syntax.Parse("the weighted program", text)
	if err != nil {
		return "", err
	}
	prog, names := flow.Resolve(file), map[*flow.Var]string{}
	for own, name := range joined {
		names[prog.Global(own)] = name
	}
	var add codegen.Additions
	old, fresh, all := w.added.tail.Sizes[0], w.set.Size(), joined[w.set.Size()]
	for _, size := range w.set.Sizes {
		add.Prepend(syntax.TransformedData, "int "+joined[size.Name]+" = "+old+" + "+size.Name+";")
	}
	for c, v := range w.set.Data {
		axis, name := w.set.Axis[v], joined[v.Name]
		add.Prepend(syntax.TransformedData, w.Resized(v, axis, all)+" "+name+";",
			"if ("+old+" > 0) "+codegen.Along(name, axis, "1:"+old)+" = "+w.added.tail.Columns[c].Name+";",
			"if ("+fresh+" > 0) "+codegen.Along(name, axis, "("+old+" + 1):"+all)+" = "+v.Name+";")
	}
	return add.Apply(file, slicex.Filter(prog.Renames(names), func(e syntax.Edit) bool { return e.Start > file.Blocks[syntax.Data].End })...), nil
}
