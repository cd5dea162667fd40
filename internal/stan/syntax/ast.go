package syntax

import (
	"slices"
	"strings"
)

// Span is the half-open byte range [Start, End) of File.Src that a node covers.
type Span struct{ Start, End int }

// Range returns s. Embedding a Span makes a type a Node.
func (s Span) Range() Span { return s }

// Node is any part of a program.
type Node interface{ Range() Span }

// BlockKind names a program block. The kinds are in program order.
type BlockKind int

// The program blocks.
const (
	Functions BlockKind = iota
	Data
	TransformedData
	Parameters
	TransformedParameters
	Model
	GeneratedQuantities
	NumBlocks
)

func (k BlockKind) String() string {
	return [...]string{"functions", "data", "transformed data", "parameters",
		"transformed parameters", "model", "generated quantities"}[k]
}

// Block is a program block. Its span runs from its keyword to its closing brace.
type Block struct {
	Span
	Kind  BlockKind
	Open  int    // offset of the opening brace
	Stmts []Stmt // in the functions block, all are *FuncDef
}

// Type is a declared type, or the unsized type of a function's argument or result.
type Type struct {
	Span
	Array  []Expr  // array sizes, outermost first; each is nil in an unsized type
	Base   string  // "int", "vector", "cholesky_factor_corr", "tuple", "void", ...
	Sizes  []Expr  // the sizes in brackets after Base; empty in an unsized type
	Fields []*Type // the members of a tuple

	// Constraint covers "<lower=0>", angle brackets included. Without one it is empty
	// and lies directly after Base.
	Constraint                       Span
	Lower, Upper, Offset, Multiplier Expr // nil where absent
}

// Dims returns the size of each axis: those of the array, then those of the vector or matrix. A square
// matrix that is declared with one size has it twice.
func (t *Type) Dims() []Expr {
	dims := slices.Concat(t.Array, t.Sizes)
	square := t.Base == "corr_matrix" || t.Base == "cov_matrix" || strings.HasPrefix(t.Base, "cholesky_factor_")
	if square && len(t.Sizes) == 1 {
		dims = append(dims, t.Sizes[0])
	}
	return dims
}

// Expr is an expression.
type Expr interface {
	Node
	expr()
}

type (
	// Ident is a variable, or a function passed by name.
	Ident struct {
		Span
		Name string
	}

	// Literal is a number or a string, as written.
	Literal struct {
		Span
		Base string // the type of a number: "int", "real" or "complex"; "" for a string
		Text string
	}

	// Paren is (X).
	Paren struct {
		Span
		X Expr
	}

	// Unary is -X, +X, !X or, with Op "'", the transpose of X.
	Unary struct {
		Span
		Op string
		X  Expr
	}

	// Binary is X Op Y.
	Binary struct {
		Span
		Op   string
		X, Y Expr
	}

	// Ternary is Cond ? Then : Else.
	Ternary struct {
		Span
		Cond, Then, Else Expr
	}

	// Call is Func(Args...). Bar reports a "|" after the first argument. target() is a Call.
	Call struct {
		Span
		Func *Ident
		Args []Expr
		Bar  bool
	}

	// Index is X[Indices...].
	Index struct {
		Span
		X       Expr
		Indices []Expr
	}

	// Slice is the index Lo:Hi. Either may be nil; both are in x[:] and in x[, 1].
	Slice struct {
		Span
		Lo, Hi Expr
	}

	// Member is the tuple member X.N.
	Member struct {
		Span
		X Expr
		N int
	}

	// List is an array {a, b}, a row vector [a, b] or a tuple (a, b), as Open tells.
	List struct {
		Span
		Open  byte
		Elems []Expr
	}
)

// Stmt is a statement, a declaration or a function definition. The span of a statement that
// ends with a semicolon includes it.
type Stmt interface {
	Node
	stmt()
}

type (
	// Decl declares one variable. Load splits "real a, b;" into one Decl for each name.
	Decl struct {
		Span
		Type *Type
		Name *Ident
		Init Expr // may be nil
	}

	// Assign is LHS Op RHS, where Op is "=", "+=", ".*=", ...
	Assign struct {
		Span
		LHS Expr
		Op  string
		RHS Expr
	}

	// Tilde is X ~ Dist(Args...), with T[Lo, Hi] if Truncated. Either bound may be nil.
	Tilde struct {
		Span
		X         Expr
		Dist      *Ident
		Args      []Expr
		Truncated bool
		Lo, Hi    Expr
	}

	// Increment is "target += X" or, if Jacobian is set, "jacobian += X".
	Increment struct {
		Span
		X        Expr
		Jacobian bool
	}

	// CallStmt calls a void function, print, reject or fatal_error.
	CallStmt struct {
		Span
		Call *Call
	}

	// If is a conditional. Else may be nil.
	If struct {
		Span
		Cond       Expr
		Then, Else Stmt
	}

	// For is "for (Var in Lo:Hi)" or, if Over is not nil, "for (Var in Over)".
	For struct {
		Span
		Var          *Ident
		Lo, Hi, Over Expr
		Body         Stmt
	}

	// While is a while loop.
	While struct {
		Span
		Cond Expr
		Body Stmt
	}

	// Compound is { Stmts... }, or profile("name") { Stmts... }.
	Compound struct {
		Span
		Stmts []Stmt
	}

	// Jump is break, continue or return, as Keyword tells. Only a return has a Value.
	Jump struct {
		Span
		Keyword string
		Value   Expr
	}

	// Empty is a lone semicolon.
	Empty struct{ Span }

	// FuncDef defines a function. Body is nil in a forward declaration.
	FuncDef struct {
		Span
		Result *Type
		Name   *Ident
		Params []Param
		Body   Stmt
	}
)

// Param is one argument of a function definition.
type Param struct {
	DataOnly bool
	Type     *Type
	Name     *Ident
}

func (*Ident) expr()   {}
func (*Literal) expr() {}
func (*Paren) expr()   {}
func (*Unary) expr()   {}
func (*Binary) expr()  {}
func (*Ternary) expr() {}
func (*Call) expr()    {}
func (*Index) expr()   {}
func (*Slice) expr()   {}
func (*Member) expr()  {}
func (*List) expr()    {}

func (*Decl) stmt()      {}
func (*Assign) stmt()    {}
func (*Tilde) stmt()     {}
func (*Increment) stmt() {}
func (*CallStmt) stmt()  {}
func (*If) stmt()        {}
func (*For) stmt()       {}
func (*While) stmt()     {}
func (*Compound) stmt()  {}
func (*Jump) stmt()      {}
func (*Empty) stmt()     {}
func (*FuncDef) stmt()   {}
