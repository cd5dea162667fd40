package flow

import (
	"fmt"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/stan/stanlib"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// inliner writes out the calls to functions such as standardize(x), whose mean(x) and sd(x) could
// not otherwise be followed.
type inliner struct {
	*Program
	varying Vars
	taken   []string // the names in use
	edits   []syntax.Edit
}

// inlineEdits returns the edits that inline the outermost of such calls.
func (p *Program) inlineEdits() []syntax.Edit {
	in := &inliner{Program: p, varying: Graph{Program: p}.Forward(p.Globals(syntax.Parameters)...), taken: p.Tokens()}
	for _, stmt := range p.Steps {
		var before []string
		values := stmt.Values()
		if decl, ok := stmt.Stmt.(*syntax.Decl); ok {
			values = append(values, present(decl.Type.Offset, decl.Type.Multiplier)...)
		}
		for _, e := range values {
			in.edits = append(in.edits, replacements(e, func(n syntax.Node) string {
				call, ok := n.(*syntax.Call)
				if !ok || !in.wanted(stmt, call) {
					return ""
				}
				statements, value := in.expand(call)
				before = append(before, statements...)
				return value
			})...)
		}
		in.prepend(stmt, before)
	}
	return in.edits
}

// wanted reports whether a call summarises containers of data, and can be written out. It must return
// one as long as they are, or else read nothing but their summaries.
func (in *inliner) wanted(stmt *Statement, call *syntax.Call) bool {
	defs := in.Func(call.Func.Name)
	if len(defs) != 1 || len(defs[0].Params) != len(call.Args) || !in.summarises(defs[0], nil) {
		return false
	}
	statements, result := splitAtReturn(defs[0])
	// Outside any braces in the other blocks, the function's variables would be written to the draws.
	local := stmt.Block == syntax.TransformedData || stmt.Block == syntax.Model || len(stmt.Within) > 0
	if result == nil || len(statements) > 0 && !local || FindCall(call, hasEffect) != nil {
		return false
	}
	var lengths []*Var
	for i, arg := range call.Args {
		reads, want, got := Graph{Program: in.Program}.Reads(arg), TypeFor(defs[0].Params[i].Type), in.TypeOf(arg)
		if got != want && (got != intType || want != realType) || want.Rank() > 0 && in.varying.Any(reads) {
			return false
		}
		for _, v := range reads {
			if dims := v.Dims(); len(dims) > 0 {
				lengths = append(lengths, in.SizeOf(dims[0]))
			}
		}
	}
	if only := in.readsOnlySummaries(defs[0]); only || TypeFor(defs[0].Result).Rank() == 0 {
		return only && len(lengths) > 0
	}
	if len(stmt.Writes) == 1 && in.Definition(stmt.Writes[0]) == syntax.Expr(call) {
		return slices.ContainsFunc(stmt.Writes[0].Dims(), func(dim syntax.Expr) bool { return slices.Contains(lengths, in.SizeOf(dim)) })
	}
	return len(lengths) > 0
}

// readsOnlySummaries reports whether a function uses its containers only inside mean(), sum(), rows() and the like.
func (in *inliner) readsOnlySummaries(def *syntax.FuncDef) bool {
	only := true
	syntax.Inspect(def.Body, func(n syntax.Node) bool {
		switch n := n.(type) {
		case *syntax.Call:
			name := n.Func.Name
			return !stanlib.Intensive(name) && !stanlib.Extensive(name, len(n.Args)) && !stanlib.Counts(name) && name != "cols"
		case *syntax.Ident:
			only = only && !slices.ContainsFunc(def.Params, func(p syntax.Param) bool { return p.Name.Name == n.Name && TypeFor(p.Type).Rank() > 0 })
		}
		return only
	})
	return only
}

func hasEffect(function string) bool {
	return stanlib.Random(function) || strings.HasSuffix(function, "_lp") || strings.HasSuffix(function, "_jacobian")
}

// summarises reports whether a function takes a location, a scale or the sum of an argument,
// itself or through others. Its callers so far are given.
func (in *inliner) summarises(def *syntax.FuncDef, callers []*syntax.FuncDef) bool {
	if slices.Contains(callers, def) || len(callers) > maxRounds {
		return false
	}
	return slices.ContainsFunc(syntax.All[*syntax.Call](def.Body), func(call *syntax.Call) bool {
		name := call.Func.Name
		switch {
		case len(call.Args) == 0:
			return false
		case name == "sum":
			return slices.ContainsFunc(def.Params, func(p syntax.Param) bool { return p.Name.Name == in.Text(call.Args[0]) })
		case len(in.Func(name)) == 1:
			return in.summarises(in.Func(name)[0], append(callers, def))
		}
		return stanlib.Intensive(name) && (len(call.Args) == 1 || name == "quantile")
	})
}

// splitAtReturn splits a function into its statements and the value that it returns after them. The
// value is nil if it returns anywhere else.
func splitAtReturn(def *syntax.FuncDef) (statements []syntax.Stmt, result syntax.Expr) {
	returns := slicex.Filter(syntax.All[*syntax.Jump](def.Body), func(jump *syntax.Jump) bool { return jump.Keyword == "return" })
	body := Children(def.Body)
	if len(returns) == 1 && len(body) > 0 {
		if last, ok := body[len(body)-1].(*syntax.Jump); ok {
			return body[:len(body)-1], last.Value
		}
	}
	return nil, nil
}

// expand returns the statements of a call's function and its value, with the arguments in place
// and its own variables renamed. Stan's arguments cannot be assigned to, nor its names shadowed.
func (in *inliner) expand(call *syntax.Call) (statements []string, value string) {
	def, plain := in.Func(call.Func.Name)[0], in.NewPrinter()
	inside, names := in.Inside(def), map[*Var]string{}
	for i, v := range inside.Vars {
		switch {
		case i >= len(call.Args):
			names[v] = in.fresh(def.Name.Name + "_" + v.Name)
		case in.TypeOf(call.Args[i]) != v.Type():
			names[v] = "(1.0 * " + plain.Operand(call.Args[i]) + ")"
		default:
			names[v] = plain.Operand(call.Args[i])
		}
	}
	printer := in.NewPrinter(inside.Renames(names)...)
	body, result := splitAtReturn(def)
	return slicex.Map(body, func(s syntax.Stmt) string { return printer.Text(s) }), printer.Operand(result)
}

func (in *inliner) fresh(base string) string {
	name := base
	for n := 2; slices.Contains(in.taken, name); n++ {
		name = fmt.Sprintf("%s_%d", base, n)
	}
	in.taken = append(in.taken, name)
	return name
}

// prepend puts some statements before stmt, with braces if it is the whole body of another.
func (in *inliner) prepend(stmt *Statement, statements []string) {
	if len(statements) == 0 {
		return
	}
	at := stmt.Stmt.Range().Start
	newLine := in.Indentation(at)
	text := strings.Join(statements, newLine) + newLine
	if IsBody(stmt.Within) {
		in.edits = append(in.edits, syntax.Around(stmt.Stmt, "{ "+text, " }")...)
	} else {
		in.edits = append(in.edits, syntax.Insertion(at, text))
	}
}
