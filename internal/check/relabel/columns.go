package relabel

import (
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/data/codebook"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// place is one axis of a variable, counted from 0.
type place struct {
	variable string
	axis     int
}

// columnNames returns the names of a matrix's columns for each axis of coefficients that multiplies them, as that of
// b does in X * b. An axis that meets columns of different names has none.
func columnNames(prog *flow.Program, c codebook.Codebook) map[place][]string {
	found := map[place][]string{}
	eachProduct(prog, func(left, right syntax.Expr) {
		x, xIndices := prog.Indexed(left)
		b, bIndices := prog.Indexed(right)
		names := namesOfColumns(prog, c, x)
		if names == nil || b == nil || !b.Global || b.Block < syntax.Parameters {
			return
		}
		number := len(bIndices) // X[n] * b[g[n]] takes all the columns, and X[n, k] * b[k] takes one
		if len(xIndices) == 2 {
			number = slices.IndexFunc(bIndices, func(e syntax.Expr) bool { return prog.Text(e) == prog.Text(xIndices[1]) })
		}
		size := sizeName(prog, x.Dims()[1])
		if number < 0 || number >= len(b.Dims()) || size != sizeName(prog, b.Dims()[number]) ||
			size == "" && prog.Text(x.Dims()[1]) != prog.Text(b.Dims()[number]) {
			return
		}
		if other, met := found[place{b.Name, number}]; met && !slices.Equal(other, names) {
			names = nil
		}
		found[place{b.Name, number}] = names
	})
	return found
}

// eachProduct calls f with what may be a matrix and its coefficients, in each product and each GLM.
func eachProduct(prog *flow.Program, f func(x, b syntax.Expr)) {
	for _, step := range prog.Steps {
		syntax.Inspect(step.Stmt, func(n syntax.Node) bool {
			switch n := n.(type) {
			case *syntax.Binary:
				if n.Op == "*" {
					f(n.X, n.Y)
					if _, indices := prog.Indexed(n.Y); len(indices) == 2 { // b[k] * X[n, k]
						f(n.Y, n.X)
					}
				}
			case *syntax.Call:
				if n.Func.Name == "dot_product" && len(n.Args) == 2 {
					f(n.Args[0], n.Args[1])
					f(n.Args[1], n.Args[0])
				} else if len(n.Args) > 0 {
					glmProduct(n.Func.Name, n.Args[1:], f)
				}
			case *syntax.Tilde:
				glmProduct(n.Dist.Name, n.Args, f)
			}
			return true
		})
	}
}

// glmProduct calls f with the matrix and the coefficients among a distribution's arguments, if it is a GLM.
func glmProduct(name string, args []syntax.Expr, f func(x, b syntax.Expr)) {
	switch {
	case !strings.Contains(name, "_glm") || len(args) < 3:
	case strings.HasPrefix(name, "ordered_logistic"):
		f(args[0], args[1])
	case strings.HasPrefix(name, "binomial") && len(args) > 3:
		f(args[1], args[3])
	default:
		f(args[0], args[2])
	}
}

// namesOfColumns returns those of a matrix in the data, or of one that is made from it column by column.
func namesOfColumns(prog *flow.Program, c codebook.Codebook, x *flow.Var) []string {
	if x == nil || len(x.Dims()) != 2 {
		return nil
	}
	if x.Block == syntax.TransformedData {
		if x = columnSource(prog, x); x == nil {
			return nil
		}
	}
	names := c.Names(x.Name, 2)
	if names == nil && c.Names(x.Name, 1) == nil {
		names = c.Columns[x.Name]
	}
	// X.1 and X.2 say no more than the numbers do.
	if !slices.ContainsFunc(names, func(name string) bool { return strings.TrimRight(name, "0123456789._[]") != x.Name }) {
		return nil
	}
	return names
}

// columnSource returns X if all that is written to x is like x[, k] = X[, k] - mean(X[, k]), and otherwise nil.
func columnSource(prog *flow.Program, x *flow.Var) *flow.Var {
	var sources []*flow.Var
	for _, write := range x.Writes {
		if decl, ok := write.Stmt.(*syntax.Decl); ok && decl.Init == nil {
			continue
		}
		assign, ok := write.Stmt.(*syntax.Assign)
		if !ok {
			return nil
		}
		_, written := prog.Indexed(assign.LHS)
		for _, read := range syntax.All[*syntax.Index](assign.RHS) {
			v, indices := prog.Indexed(read)
			if v == nil || len(v.Dims()) != 2 {
				continue
			}
			if len(written) != 2 || len(indices) != 2 || prog.Text(indices[1]) != prog.Text(written[1]) {
				return nil
			}
			sources = append(sources, v)
		}
	}
	if sources = slicex.Distinct(sources); len(sources) != 1 || sources[0].Block != syntax.Data {
		return nil
	}
	return sources[0]
}
