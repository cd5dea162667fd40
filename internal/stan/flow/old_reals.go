package flow

import (
	"slices"

	"github.com/stanwvo/stanwvo/internal/stan/syntax"
)

// Modernised returns f without the old forms whose replacement depends on a type: calls to fabs, which
// Stan 2.33 removed, and reals as conditions, which 2.34 forbade. [Restate] begins with it.
func Modernised(f *syntax.File) (*syntax.File, error) {
	m := moderniser{Program: Resolve(f)}
	for name, defs := range m.funcs {
		// Of overloads that agree in their result, one can speak for all.
		m.funcs[name] = slices.CompactFunc(defs, func(a, b *syntax.FuncDef) bool { return TypeFor(a.Result) == TypeFor(b.Result) })
	}
	for _, block := range f.Blocks[syntax.Data:] {
		syntax.Inspect(block, m.rewrite)
	}
	for _, def := range syntax.All[*syntax.FuncDef](f.Blocks[syntax.Functions]) {
		if def.Body != nil {
			m.Program = m.Inside(def)
			syntax.Inspect(def.Body, m.rewrite)
		}
	}
	slices.Reverse(m.closers)
	return f.Rewritten(append(m.closers, m.edits...))
}

type moderniser struct {
	*Program
	edits   []syntax.Edit
	closers []syntax.Edit // insertions that end what surround began, outermost first
}

func (m *moderniser) rewrite(n syntax.Node) bool {
	switch n := n.(type) {
	case *syntax.If:
		m.condition(n.Cond, "", "")
	case *syntax.While:
		m.condition(n.Cond, "", "")
	case *syntax.Unary:
		if n.Op == "!" {
			m.condition(n.X, "(", ")")
		}
	case *syntax.Binary:
		if n.Op == "&&" || n.Op == "||" {
			m.condition(n.X, "", "")
			m.condition(n.Y, "", "")
		}
	case *syntax.Call:
		if n.Func.Name == "fabs" && len(n.Args) == 1 && m.Func("fabs") == nil {
			m.fabs(n)
		}
	}
	return true
}

// condition compares x with zero, between before and after, if it is known to be a real.
func (m *moderniser) condition(x syntax.Expr, before, after string) {
	if m.TypeOf(x) != realType {
		return
	}
	if _, ok := x.(*syntax.Ternary); ok {
		m.surround(x, before+"(", ") != 0"+after)
	} else {
		m.surround(x, before, " != 0"+after)
	}
}

// fabs becomes abs for a real. For an int abs would give an int, so whatever is not known
// to be one real becomes hypot(x, 0), which has the value and type of fabs(x).
func (m *moderniser) fabs(call *syntax.Call) {
	name := "abs"
	if m.TypeOf(call.Args[0]) != realType {
		name = "hypot"
		m.surround(call.Args[0], "", ", 0")
	}
	m.edits = append(m.edits, syntax.Replacement(call.Func, name))
}

// surround puts text on both sides of x, outside whatever is later put around its parts.
func (m *moderniser) surround(x syntax.Expr, before, after string) {
	m.edits = append(m.edits, syntax.Insertion(x.Range().Start, before))
	m.closers = append(m.closers, syntax.Insertion(x.Range().End, after))
}
