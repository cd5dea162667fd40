// Package flow resolves the names in a Stan program and tells what depends on what.
//
// The analysis is by variable and ignores order: a variable depends on whatever any assignment
// to it reads, the conditions and loops around that assignment included. It may therefore see a
// dependence that is not there, but misses none.
//
// [Restate] is the entry point for a user's program, and [Resolve] for one that is to stay as it is
// written. Both give a [Program], and a [Graph] of it answers what depends on what.
package flow

import (
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/stan/stanlib"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Var is a variable of a block other than functions.
type Var struct {
	Name   string
	Block  syntax.BlockKind
	Decl   *syntax.Decl // nil for a loop variable
	Loop   *syntax.For  // nil for a declared variable
	Global bool         // visible to later blocks
	Writes []*Statement // its declaration and every assignment to it, in order
}

// Statement is a statement that contains no other, such as an assignment or a "~", with the place where it stands.
type Statement struct {
	Stmt   syntax.Stmt
	Block  syntax.BlockKind
	Within []syntax.Stmt // the statements around it, outermost first
	Writes []*Var
}

// Program is a parsed program with its names resolved.
type Program struct {
	*syntax.File
	Vars  []*Var       // in order of declaration
	Steps []*Statement // every Statement outside the functions block, in program order

	refs  map[*syntax.Ident]*Var
	funcs map[string][]*syntax.FuncDef
	exits map[syntax.Stmt][]*Statement // the break and continue statements of each loop
}

// Resolve binds each name in f to its declaration. Names that have none are left for Stan's
// compiler to report.
func Resolve(f *syntax.File) *Program {
	r := newResolver(f, map[string][]*syntax.FuncDef{})
	for _, s := range f.Stmts(syntax.Functions) {
		if def := s.(*syntax.FuncDef); def.Body != nil {
			r.funcs[def.Name.Name] = append(r.funcs[def.Name.Name], def)
		}
	}
	for r.block = syntax.Data; r.block < syntax.NumBlocks; r.block++ {
		outer := len(r.scope)
		for _, s := range f.Stmts(r.block) {
			r.statement(s, nil)
		}
		if r.block == syntax.Model {
			r.scope = r.scope[:outer]
		}
	}
	return r.Program
}

// Inside returns the program with the names in one of its functions resolved in place of those in
// its blocks, so that their types can be told.
func (p *Program) Inside(def *syntax.FuncDef) *Program {
	r := newResolver(p.File, p.funcs)
	for _, param := range def.Params {
		r.declare(param.Name, &Var{Decl: &syntax.Decl{Type: param.Type, Name: param.Name}})
	}
	r.statement(def.Body, nil)
	return r.Program
}

// Arguments returns the variables of what Inside returned to which a call passes the chosen ones of its args.
func (p *Program) Arguments(args []syntax.Expr, chosen func(syntax.Expr) bool) (vars []*Var) {
	for i, arg := range args {
		if chosen(arg) {
			vars = append(vars, p.Vars[i])
		}
	}
	return vars
}

type resolver struct {
	*Program
	block syntax.BlockKind
	scope []*Var
}

func newResolver(f *syntax.File, funcs map[string][]*syntax.FuncDef) *resolver {
	return &resolver{Program: &Program{File: f, funcs: funcs, refs: map[*syntax.Ident]*Var{}, exits: map[syntax.Stmt][]*Statement{}}}
}

func (r *resolver) statement(s syntax.Stmt, within []syntax.Stmt) {
	children := Children(s)
	if _, compound := s.(*syntax.Compound); !compound && children == nil {
		r.add(&Statement{Stmt: s, Block: r.block, Within: within})
		return
	}
	outer := len(r.scope)
	for _, e := range Header(s) {
		r.bind(e)
	}
	if loop, ok := s.(*syntax.For); ok {
		r.declare(loop.Var, &Var{Loop: loop})
	}
	for _, child := range children {
		r.statement(child, append(slices.Clip(within), s))
	}
	r.scope = r.scope[:outer]
}

func (r *resolver) add(stmt *Statement) {
	r.bind(stmt.Stmt)
	switch s := stmt.Stmt.(type) {
	case *syntax.Decl:
		v := &Var{Decl: s, Global: len(stmt.Within) == 0 && r.block != syntax.Model}
		r.declare(s.Name, v)
		stmt.Writes = []*Var{v}
	case *syntax.Assign:
		stmt.Writes = r.targets(s.LHS)
	case *syntax.Jump:
		if loops := stmt.Loops(); len(loops) > 0 {
			loop := loops[len(loops)-1]
			r.exits[loop] = append(r.exits[loop], stmt)
		}
	}
	for _, v := range stmt.Writes {
		v.Writes = append(v.Writes, stmt)
	}
	r.Steps = append(r.Steps, stmt)
}

func (r *resolver) declare(name *syntax.Ident, v *Var) {
	v.Name, v.Block = name.Name, r.block
	r.refs[name] = v
	r.scope = append(r.scope, v)
	r.Vars = append(r.Vars, v)
}

func (r *resolver) bind(n syntax.Node) {
	callee := map[*syntax.Ident]bool{} // a variable may share its name with a function
	syntax.Inspect(n, func(n syntax.Node) bool {
		switch n := n.(type) {
		case *syntax.Call:
			callee[n.Func] = true
		case *syntax.Tilde:
			callee[n.Dist] = true
		case *syntax.Ident:
			if i := slices.IndexFunc(r.scope, func(v *Var) bool { return v.Name == n.Name }); i >= 0 && !callee[n] {
				r.refs[n] = r.scope[i]
			}
		}
		return true
	})
}

// targets returns the variables that an assignment to lhs changes.
func (p *Program) targets(lhs syntax.Expr) []*Var {
	switch e := syntax.Unparen(lhs).(type) {
	case *syntax.Index:
		return p.targets(e.X)
	case *syntax.Member:
		return p.targets(e.X)
	case *syntax.List:
		return slicex.FlatMap(e.Elems, p.targets)
	}
	if v := p.VarOf(lhs); v != nil {
		return []*Var{v}
	}
	return nil
}

// VarOf returns the variable that e names, or nil if e is anything but a variable.
func (p *Program) VarOf(e syntax.Expr) *Var {
	id, _ := syntax.Unparen(e).(*syntax.Ident)
	return p.refs[id]
}

// Globals returns the variables declared at the top level of a block.
func (p *Program) Globals(block syntax.BlockKind) []*Var {
	return slicex.Filter(p.Vars, func(v *Var) bool { return v.Global && v.Block == block })
}

// Derived returns the transformed parameters and the generated quantities.
func (p *Program) Derived() []*Var {
	return slices.Concat(p.Globals(syntax.TransformedParameters), p.Globals(syntax.GeneratedQuantities))
}

// Global returns the top-level variable of that name, or nil.
func (p *Program) Global(name string) *Var {
	return slicex.Find(p.Vars, func(v *Var) bool { return v.Global && v.Name == name })
}

// Decls returns the declarations at the top level of a block.
func (p *Program) Decls(block syntax.BlockKind) []*syntax.Decl {
	return slicex.Map(p.Globals(block), func(v *Var) *syntax.Decl { return v.Decl })
}

// Func returns the user's definitions of the named function.
func (p *Program) Func(name string) []*syntax.FuncDef { return p.funcs[name] }

// Elementwise reports whether a function treats each element of a container on its own. One that
// the user defines need not, though it has the name of one of Stan's that does.
func (p *Program) Elementwise(name string, args int) bool {
	return p.funcs[name] == nil && stanlib.Elementwise(name, args)
}

// Definition returns the expression that v is set to, if it is set once, whole and
// unconditionally. Otherwise it returns nil.
func (p *Program) Definition(v *Var) syntax.Expr {
	switch len(v.Writes) {
	case 1:
		return v.Decl.Init
	case 2:
		s, _ := v.Writes[1].Stmt.(*syntax.Assign)
		if v.Decl.Init == nil && s != nil && s.Op == "=" && p.VarOf(s.LHS) == v &&
			slices.Equal(v.Writes[0].Within, v.Writes[1].Within) {
			return s.RHS
		}
	}
	return nil
}

// Brief returns the text of n on one line, shortened to suit a message.
func (p *Program) Brief(n syntax.Node) string {
	const limit = 70 // characters, which leaves room for a place on a terminal's line
	text := []rune(strings.Join(strings.Fields(p.Text(n)), " "))
	if len(text) > limit {
		return string(text[:limit-3]) + "..."
	}
	return string(text)
}

// Names returns the names of vars.
func Names(vars []*Var) []string {
	names := make([]string, len(vars))
	for i, v := range vars {
		names[i] = v.Name
	}
	return names
}
