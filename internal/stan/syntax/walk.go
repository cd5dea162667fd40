package syntax

// Inspect calls f for n and then, if f returns true, inspects the children of n in source order.
// It never calls f with nil, so n may be an absent block. The names in declarations, loops,
// calls, sampling statements and function definitions are children too.
func Inspect(n Node, f func(Node) bool) {
	if b, ok := n.(*Block); n == nil || ok && b == nil || !f(n) {
		return
	}
	switch n := n.(type) {
	case *Block:
		inspectAll(f, n.Stmts...)
	case *Type:
		inspectAll(f, n.Array...)
		inspectPair(f, n.Lower, n.Upper)
		inspectPair(f, n.Offset, n.Multiplier)
		inspectAll(f, n.Sizes...)
		inspectAll(f, n.Fields...)
	case *Paren:
		Inspect(n.X, f)
	case *Unary:
		Inspect(n.X, f)
	case *Binary:
		inspectAll(f, n.X, n.Y)
	case *Ternary:
		inspectAll(f, n.Cond, n.Then, n.Else)
	case *Call:
		Inspect(n.Func, f)
		inspectAll(f, n.Args...)
	case *Index:
		Inspect(n.X, f)
		inspectAll(f, n.Indices...)
	case *Slice:
		inspectAll(f, n.Lo, n.Hi)
	case *Member:
		Inspect(n.X, f)
	case *List:
		inspectAll(f, n.Elems...)
	case *Decl:
		inspectAll[Node](f, n.Type, n.Name, n.Init)
	case *Assign:
		inspectAll(f, n.LHS, n.RHS)
	case *Tilde:
		inspectAll[Node](f, n.X, n.Dist)
		inspectAll(f, n.Args...)
		inspectAll(f, n.Lo, n.Hi)
	case *Increment:
		Inspect(n.X, f)
	case *CallStmt:
		Inspect(n.Call, f)
	case *If:
		inspectAll[Node](f, n.Cond, n.Then, n.Else)
	case *For:
		inspectAll[Node](f, n.Var, n.Lo, n.Hi, n.Over, n.Body)
	case *While:
		inspectAll[Node](f, n.Cond, n.Body)
	case *Compound:
		inspectAll(f, n.Stmts...)
	case *Jump:
		Inspect(n.Value, f)
	case *FuncDef:
		inspectAll[Node](f, n.Result, n.Name)
		for _, p := range n.Params {
			inspectAll[Node](f, p.Type, p.Name)
		}
		Inspect(n.Body, f)
	}
}

// All returns the nodes of one type within n, n included, in the order of Inspect.
func All[N Node](n Node) (found []N) {
	Inspect(n, func(n Node) bool {
		if match, ok := n.(N); ok {
			found = append(found, match)
		}
		return true
	})
	return found
}

// Children returns the nodes of one type directly inside n, in the order of Inspect.
func Children[N Node](n Node) (found []N) {
	Inspect(n, func(inner Node) bool {
		if match, ok := inner.(N); ok && inner != n {
			found = append(found, match)
		}
		return inner == n
	})
	return found
}

func inspectAll[N Node](f func(Node) bool, nodes ...N) {
	for _, n := range nodes {
		Inspect(n, f)
	}
}

// inspectPair inspects two parts of a constraint, which may be written in either order.
func inspectPair(f func(Node) bool, a, b Expr) {
	if a != nil && b != nil && b.Range().Start < a.Range().Start {
		a, b = b, a
	}
	inspectAll(f, a, b)
}

// Unparen returns e without any parentheses around it.
func Unparen(e Expr) Expr {
	if p, ok := e.(*Paren); ok {
		return Unparen(p.X)
	}
	return e
}
