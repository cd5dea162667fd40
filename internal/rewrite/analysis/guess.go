package analysis

import (
	"slices"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/stanlib"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Guess finds the sizes that count rows, for Choice.Rows. They are those of the data that the
// model block observes, unless a parameter has that size too. The data settle which of several
// sizes is meant: the largest, along with any that equal it.
//
// If the main outcome has a parameter for each of its elements, perRow is the integer that
// counts them. The error is set when there are no rows.
func Guess(prog *flow.Program, data standata.Data) (rows [][]string, perRow *flow.Var, err error) {
	g := guesser{Graph: flow.Graph{Program: prog}, data: data, sizesParameter: prog.ParameterSizes()}
	g.varying = g.Forward(prog.Globals(syntax.Parameters)...)
	g.findTables()
	g.pastSummaries, g.pastPriors = g.ignoring(isStatistic), g.ignoring(g.inPrior)
	g.terms = slicex.Filter(prog.Steps, func(s *flow.Statement) bool { return s.ChangesTarget() && g.varying.Any(g.Inputs(s)) })
	for _, step := range g.terms {
		for _, part := range step.Parts() { // one sum may have several sets of rows
			alone := *step
			if e, ok := part.(syntax.Expr); ok {
				alone.Stmt = &syntax.Increment{Span: e.Range(), X: e}
			}
			if g.varying.Any(g.Inputs(&alone)) {
				g.observe(&alone)
			}
		}
	}
	for _, step := range g.terms {
		g.observeCount(step)
	}
	if g.sets == nil && g.perRow == nil { // the rows may be in a conjugate prior, as in beta(1 + sum(y), ...)
		for _, step := range g.terms {
			g.countRows(g.containers(g.Backward(g.Inputs(step)...)), false)
		}
		g.perRow = nil
	}
	g.tieLoops()
	for _, set := range g.sets {
		if g.perRow != nil && g.value(set[0]) > g.value(g.perRow) && !g.secondary[set[0]] {
			g.perRow = nil
		}
		rows = append(rows, flow.Names(set))
	}
	if len(rows) == 0 {
		err = g.noRows()
	}
	return rows, g.perRow, err
}

type guesser struct {
	flow.Graph
	data           standata.Data
	varying        flow.Vars
	sizesParameter flow.Vars
	tables         flow.Vars  // sizes of data that other data look things up in
	secondary      flow.Vars  // sizes of a later axis of observed data
	pastSummaries  flow.Graph // in which mean(x) and the like are constants
	pastPriors     flow.Graph // in which the priors are constants
	terms          []*flow.Statement
	sets           [][]*flow.Var
	perRow         *flow.Var
}

func (g *guesser) value(size *flow.Var) int {
	if v := g.data[size.Name]; len(v.Vals) == 1 {
		return int(v.Vals[0])
	}
	return 0
}

func (g *guesser) findTables() {
	g.tables, g.secondary = flow.Vars{}, flow.Vars{}
	for _, step := range g.Steps {
		if step.Block == syntax.GeneratedQuantities {
			continue
		}
		g.EachIndex(step.Stmt, func(_ *flow.Var, dim, index syntax.Expr) {
			for _, v := range g.Reads(index) {
				if size := g.SizeOf(dim); v.Block == syntax.Data && len(v.Dims()) > 0 && !g.HasSize(v, size) {
					g.tables[size] = true
				}
			}
		})
	}
}

// ignoring returns the graph in which some expressions of the program's steps count as constants.
func (g *guesser) ignoring(constant func(*flow.Statement, syntax.Expr) bool) flow.Graph {
	graph := flow.Graph{Program: g.Program, Constant: map[syntax.Expr]bool{}}
	for _, step := range g.Steps {
		for _, e := range syntax.All[syntax.Expr](step.Stmt) {
			graph.Constant[e] = constant(step, e)
		}
	}
	return graph
}

func isStatistic(_ *flow.Statement, e syntax.Expr) bool {
	call, ok := e.(*syntax.Call)
	return ok && len(call.Args) == 1 && (stanlib.Intensive(call.Func.Name) || stanlib.Extensive(call.Func.Name, 1))
}

// observed returns the containers of data behind the outcomes of a term or, if it has no
// outcome made of data alone, behind any part of it.
func (g *guesser) observed(step *flow.Statement) (vars []*flow.Var, certain bool) {
	var outcomes, plain []*flow.Var
	for _, d := range g.Densities(step.Stmt) {
		if reads := g.Reads(d.Args[0]); !g.varying.Any(reads) {
			outcomes, plain = append(outcomes, reads...), append(plain, g.pastSummaries.Reads(d.Args[0])...)
		}
	}
	if vars = g.containers(g.pastSummaries.Backward(plain...)); len(vars) > 0 { // z - mean(x) observes z
		return vars, true
	}
	if vars = g.containers(g.Backward(outcomes...)); len(vars) > 0 {
		return vars, true
	}
	if d := g.DensityOf(step.Sole()); d != nil && g.isParameter(d.Args[0]) {
		return nil, false
	}
	return g.containers(g.pastPriors.Backward(g.pastPriors.Inputs(step)...)), false
}

// containers returns those of the variables that are data and not scalars.
func (g *guesser) containers(vars flow.Vars) []*flow.Var {
	return slicex.Filter(g.Globals(syntax.Data), func(v *flow.Var) bool { return vars[v] && len(v.Dims()) > 0 })
}

// inPrior reports whether e is a prior, as in "lprior += dirichlet_lpdf(theta | alpha)", or is in
// the declaration of a parameter.
func (g *guesser) inPrior(step *flow.Statement, e syntax.Expr) bool {
	d := g.DensityOf(e)
	return step.Block == syntax.Parameters || d != nil && g.varying.Any(g.Reads(d.Args[0])) && g.isParameter(d.Args[0])
}

// structural reports whether a term with no outcome reads nothing but integers that pick
// parameters, while another term has an outcome. It is then a prior, as over the edges of a map.
func (g *guesser) structural(step *flow.Statement, vars []*flow.Var) bool {
	var indices []*flow.Var
	g.EachIndex(step.Stmt, func(v *flow.Var, _, index syntax.Expr) {
		if g.varying[v] {
			indices = append(indices, g.Reads(index)...)
		}
	})
	return !slices.ContainsFunc(vars, func(v *flow.Var) bool { return !slices.Contains(indices, v) }) &&
		slices.ContainsFunc(g.terms, func(other *flow.Statement) bool { _, certain := g.observed(other); return certain })
}

// isParameter reports whether e is made of parameters with no data among them.
func (g *guesser) isParameter(e syntax.Expr) bool {
	return !slices.ContainsFunc(g.Reads(e), func(v *flow.Var) bool {
		return v.Block != syntax.Parameters && v.Loop == nil && !v.Type().Scalar()
	})
}

func (g *guesser) observe(step *flow.Statement) {
	vars, certain := g.observed(step)
	if certain || !g.structural(step, vars) {
		g.countRows(vars, certain)
	}
}

// countRows finds the size that counts the rows of the containers that one term observes.
func (g *guesser) countRows(vars []*flow.Var, certain bool) {
	var sizes []*flow.Var
	for _, v := range vars {
		first := g.SizeOf(v.Dims()[0])
		if g.sizesParameter[first] && (g.perRow == nil || g.value(first) > g.value(g.perRow)) && (certain || !g.tables[first]) {
			g.perRow = first
		}
		for i, dim := range v.Dims() {
			if size := g.SizeOf(dim); size != nil && !g.sizesParameter[size] && !g.tables[size] {
				sizes = append(sizes, size)
				g.secondary[size] = g.secondary[size] || i > 0
				break
			}
		}
	}
	// y[N, T] with times[T] has N rows, however large T is.
	sizes = slicex.Filter(sizes, func(size *flow.Var) bool {
		return !slices.ContainsFunc(vars, func(v *flow.Var) bool {
			first := g.SizeOf(v.Dims()[0])
			return first != size && slices.Contains(sizes, first) && g.HasSize(v, size)
		})
	})
	if len(sizes) == 0 {
		return
	}
	largest := slices.MaxFunc(sizes, func(a, b *flow.Var) int { return g.value(a) - g.value(b) })
	for _, size := range sizes {
		if g.value(size) == g.value(largest) {
			g.tie(largest, size)
		}
	}
}

// observeCount finds rows that have no data but their number, as in N_cens * normal_lccdf(U | ...).
func (g *guesser) observeCount(step *flow.Statement) {
	for _, product := range syntax.All[*syntax.Binary](step.Stmt) {
		for _, pair := range [][2]syntax.Expr{{product.X, product.Y}, {product.Y, product.X}} {
			size, d := g.SizeOf(pair[0]), g.DensityOf(pair[1])
			if product.Op == "*" && size != nil && d != nil && !g.varying.Any(g.Reads(d.Args[0])) && !isSize(g.Program, size) {
				g.tie(size, size)
			}
		}
	}
}

// tieLoops adds a size that a loop runs to while it indexes the rows of another.
func (g *guesser) tieLoops() {
	for _, step := range g.Steps {
		g.EachIndex(step.Stmt, func(_ *flow.Var, dim, index syntax.Expr) {
			v := g.VarOf(index)
			if v == nil || v.Loop == nil || step.Block == syntax.GeneratedQuantities {
				return
			}
			rows, size := g.SizeOf(dim), g.LoopSize(v.Loop)
			if g.setOf(rows) >= 0 && size != nil && !g.sizesParameter[size] && g.value(size) == g.value(rows) {
				g.tie(rows, size)
			}
		})
	}
}

func (g *guesser) setOf(size *flow.Var) int {
	return slices.IndexFunc(g.sets, func(set []*flow.Var) bool { return slices.Contains(set, size) })
}

// tie puts a and b in one set.
func (g *guesser) tie(a, b *flow.Var) {
	if g.setOf(a) < 0 {
		g.sets = append(g.sets, []*flow.Var{a})
	}
	switch i, j := g.setOf(a), g.setOf(b); {
	case j < 0:
		g.sets[i] = append(g.sets[i], b)
	case i != j:
		g.sets[i] = append(g.sets[i], g.sets[j]...)
		g.sets = slices.Delete(g.sets, j, j+1)
	}
}

func (g *guesser) noRows() error {
	if len(g.terms) == 0 {
		return problem.Hint(g.Errorf(syntax.Span{}, "nothing in the model block depends on a parameter"),
			"stanwvo needs a program with parameters and a likelihood")
	}
	const declare = "declare the observations with a size from the data block, as in vector[N] y"
	for _, step := range slices.Backward(g.terms) {
		if vars, certain := g.observed(step); certain {
			size := g.SizeOf(vars[0].Dims()[0])
			if v := slicex.Find(g.Globals(syntax.Parameters), func(v *flow.Var) bool { return size != nil && g.HasSize(v, size) }); v != nil {
				return problem.Hint(g.Errorf(v.Decl, "the parameter %s has an element for each of the %s rows, so they cannot be replaced", v.Name, size.Name),
					hintIntegrate, v.Name)
			}
			return problem.Hint(g.Errorf(step.Stmt, "no integer in the data block counts the rows of %s alone", vars[0].Name),
				declare+", and size no parameter by it")
		}
	}
	for _, step := range slices.Backward(g.terms) {
		for _, d := range g.Densities(step.Stmt) {
			if reads := g.Reads(d.Args[0]); len(reads) > 0 && !g.varying.Any(reads) {
				return problem.Hint(g.Errorf(step.Stmt, "%s is one total, so there are no rows to replace", g.Brief(d.Args[0])),
					declare+"; one element will do")
			}
		}
	}
	return problem.Hint(g.Errorf(g.terms[len(g.terms)-1].Stmt, "the model block observes no rows of data"), declare)
}
