package syntax

import (
	"slices"
	"strings"
)

// callEdits returns the edits that replace calls to functions which Stan 2.33 removed, and
// the reals used as conditions that 2.34 forbade. No edit spans two tokens, so all may nest.
func callEdits(f *File) []Edit {
	m := callRewriter{f: f, shapes: newShapes(f), defined: map[string]*FuncDef{}, renamed: map[string]string{}}
	for _, s := range f.Stmts(Functions) {
		def := s.(*FuncDef)
		m.defined[def.Name.Name] = def
	}
	for _, block := range f.Blocks {
		for _, s := range All[*Tilde](block) {
			m.findOldDensities(s)
		}
	}
	inspectAll(m.rewrite, f.Blocks[:]...)
	slices.Reverse(m.closers)
	return append(m.closers, m.edits...)
}

type callRewriter struct {
	f       *File
	shapes  *shapes
	defined map[string]*FuncDef // the program's own functions
	renamed map[string]string   // those of them that need a new suffix
	edits   []Edit
	closers []Edit // insertions that end what surround began, outermost first
}

// findOldDensities notes the program's functions that a sampling statement reaches by an old
// suffix. Other functions whose names end in _log are ordinary ones and keep their names.
func (m *callRewriter) findOldDensities(s *Tilde) {
	dist := s.Dist.Name
	def := m.defined[dist+"_log"]
	if def != nil && len(def.Params) > 0 && builtinSuffix(dist) == "" &&
		m.defined[dist+"_lpdf"] == nil && m.defined[dist+"_lpmf"] == nil {
		m.renamed[dist+"_log"] = dist + "_lpdf"
		if def.Params[0].Type.Base == "int" {
			m.renamed[dist+"_log"] = dist + "_lpmf"
		}
	}
	for old, current := range map[string]string{"_cdf_log": "_lcdf", "_ccdf_log": "_lccdf"} {
		if s.Truncated && m.defined[dist+old] != nil && m.defined[dist+current] == nil {
			m.renamed[dist+old] = dist + current
		}
	}
}

func (m *callRewriter) rewrite(n Node) bool {
	m.shapes.declare(n)
	switch n := n.(type) {
	case *If:
		m.condition(n.Cond, "", "")
	case *While:
		m.condition(n.Cond, "", "")
	case *Unary:
		if n.Op == "!" {
			m.condition(n.X, "(", ")")
		}
	case *Binary:
		if n.Op == "&&" || n.Op == "||" {
			m.condition(n.X, "", "")
			m.condition(n.Y, "", "")
		}
	case *FuncDef:
		if name, ok := m.renamed[n.Name.Name]; ok {
			m.replace(n.Name, name)
		}
	case *CallStmt:
		if c := n.Call; m.isBuiltin(c, "increment_log_prob", 1) {
			m.replace(c.Func, "target +=")
			m.replace(m.tokenAfter(c.Func), " ")
			m.replace(Span{c.End - 1, c.End}, "")
		}
	case *Call:
		m.call(n)
	}
	return true
}

// condition compares x with zero, between before and after, if it is known to be a real.
func (m *callRewriter) condition(x Expr, before, after string) {
	if !m.shapes.of(x).isReal() {
		return
	}
	if _, ok := x.(*Ternary); ok {
		m.surround(x, before+"(", ") != 0"+after)
	} else {
		m.surround(x, before, " != 0"+after)
	}
}

// surround puts text on both sides of x, outside whatever is later put around its parts.
func (m *callRewriter) surround(x Expr, before, after string) {
	m.edits = append(m.edits, insertion(x.Range().Start, before))
	m.closers = append(m.closers, insertion(x.Range().End, after))
}

func (m *callRewriter) call(c *Call) {
	switch {
	case m.isBuiltin(c, "if_else", 3):
		m.ifElse(c)
	case m.isBuiltin(c, "fabs", 1):
		m.fabs(c)
	default:
		m.rename(c)
	}
}

// fabs becomes abs for a real. For an int abs would give an int, and Stan 2.27 lacks it for
// containers, so everything else becomes hypot(x, 0), which has the value and type of fabs(x).
func (m *callRewriter) fabs(c *Call) {
	if m.shapes.of(c.Args[0]).isReal() {
		m.replace(c.Func, "abs")
		return
	}
	m.replace(c.Func, "hypot")
	m.surround(c.Args[0], "", ", 0")
}

func (m *callRewriter) rename(c *Call) {
	name := m.currentName(c.Func.Name)
	if name != c.Func.Name {
		m.replace(c.Func, name)
	}
	if !c.Bar && len(c.Args) > 1 && takesBar(name) {
		m.replaceComma(c.Args[0], "|")
	}
}

// ifElse turns if_else(c, a, b) into (c ? a : b).
func (m *callRewriter) ifElse(c *Call) {
	m.replace(c.Func, "")
	if cond, ok := c.Args[0].(*Ternary); ok {
		m.surround(cond, "(", ")")
	}
	m.replaceComma(c.Args[0], "?")
	m.replaceComma(c.Args[1], ":")
}

func (m *callRewriter) isBuiltin(c *Call, name string, args int) bool {
	return c.Func.Name == name && len(c.Args) == args && !c.Bar && m.defined[name] == nil
}

func (m *callRewriter) replace(n Node, text string) { m.edits = append(m.edits, Edit{n.Range(), text}) }

func (m *callRewriter) tokenAfter(n Node) token { return m.f.tokens[m.f.tokenAt(n.Range().End)] }

// replaceComma puts op in place of the comma after arg.
func (m *callRewriter) replaceComma(arg Expr, op string) {
	comma := m.tokenAfter(arg)
	if !isSpace(m.f.Src[comma.Start-1]) {
		op = " " + op
	}
	if !isSpace(m.f.Src[comma.End]) {
		op += " "
	}
	m.replace(comma, op)
}

// currentName returns what the function name is called today.
func (m *callRewriter) currentName(name string) string {
	if current, ok := m.renamed[name]; ok {
		return current
	}
	if m.defined[name] != nil {
		return name
	}
	switch name {
	case "get_lp":
		return "target"
	case "multiply_log":
		return "lmultiply"
	case "binomial_coefficient_log":
		return "lchoose"
	case "cov_exp_quad":
		return "gp_exp_quad_cov"
	}
	if dist, ok := strings.CutSuffix(name, "_cdf_log"); ok && builtinSuffix(dist) != "" {
		return dist + "_lcdf"
	}
	if dist, ok := strings.CutSuffix(name, "_ccdf_log"); ok && builtinSuffix(dist) != "" {
		return dist + "_lccdf"
	}
	if dist, ok := strings.CutSuffix(name, "_log"); ok && builtinSuffix(dist) != "" {
		return dist + builtinSuffix(dist)
	}
	return name
}

// takesBar reports whether a function's first argument is followed by "|".
func takesBar(name string) bool {
	return slices.ContainsFunc([]string{"_lpdf", "_lupdf", "_lpmf", "_lupmf", "_cdf", "_lcdf", "_lccdf"},
		func(suffix string) bool { return strings.HasSuffix(name, suffix) })
}

// builtinSuffix returns "_lpdf" or "_lpmf" for a distribution built into Stan 2.32, and else "".
func builtinSuffix(dist string) string {
	switch dist {
	case "bernoulli", "bernoulli_logit", "bernoulli_logit_glm", "beta_binomial", "binomial",
		"binomial_logit", "categorical", "categorical_logit", "categorical_logit_glm",
		"discrete_range", "hypergeometric", "multinomial", "multinomial_logit", "neg_binomial",
		"neg_binomial_2", "neg_binomial_2_log", "neg_binomial_2_log_glm", "ordered_logistic",
		"ordered_logistic_glm", "ordered_probit", "poisson", "poisson_log", "poisson_log_glm":
		return "_lpmf"
	case "beta", "beta_proportion", "cauchy", "chi_square", "dirichlet", "double_exponential",
		"exp_mod_normal", "exponential", "frechet", "gamma", "gaussian_dlm_obs", "gumbel",
		"inv_chi_square", "inv_gamma", "inv_wishart", "inv_wishart_cholesky", "lkj_corr",
		"lkj_corr_cholesky", "lkj_cov", "logistic", "loglogistic", "lognormal", "multi_gp",
		"multi_gp_cholesky", "multi_normal", "multi_normal_cholesky", "multi_normal_prec",
		"multi_student_t", "multi_student_t_cholesky", "normal", "normal_id_glm", "pareto",
		"pareto_type_2", "rayleigh", "scaled_inv_chi_square", "skew_double_exponential",
		"skew_normal", "std_normal", "student_t", "uniform", "von_mises", "weibull", "wiener",
		"wishart", "wishart_cholesky":
		return "_lpdf"
	}
	return ""
}
