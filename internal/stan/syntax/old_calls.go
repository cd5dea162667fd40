package syntax

import (
	"regexp"
	"strings"

	"github.com/stanwvo/stanwvo/internal/stan/stanlib"
)

// callEdits returns the edits that replace calls to functions which Stan 2.33 removed. No edit spans
// two tokens, so all may nest.
func callEdits(f *File) []Edit {
	m := callRewriter{f: f, defined: map[string]*FuncDef{}, renamed: map[string]string{}}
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
	return m.edits
}

var (
	renamedFunctions = map[string]string{"get_lp": "target", "multiply_log": "lmultiply", "binomial_coefficient_log": "lchoose", "cov_exp_quad": "gp_exp_quad_cov"}
	renamedSuffixes  = map[string]string{"_cdf_log": "_lcdf", "_ccdf_log": "_lccdf"}
)

type callRewriter struct {
	f       *File
	defined map[string]*FuncDef // the program's own functions
	renamed map[string]string   // those of them that need a new suffix
	edits   []Edit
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
	for old, current := range renamedSuffixes {
		if s.Truncated && m.defined[dist+old] != nil && m.defined[dist+current] == nil {
			m.renamed[dist+old] = dist + current
		}
	}
}

func (m *callRewriter) rewrite(n Node) bool {
	switch n := n.(type) {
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
		if m.isBuiltin(n, "if_else", 3) {
			m.ifElse(n)
		} else {
			m.rename(n)
		}
	}
	return true
}

func (m *callRewriter) rename(c *Call) {
	name := m.currentName(c.Func.Name)
	if name != c.Func.Name {
		m.replace(c.Func, name)
	}
	if !c.Bar && len(c.Args) > 1 && takesBar.MatchString(name) {
		m.replaceComma(c.Args[0], "|")
	}
}

// ifElse turns if_else(c, a, b) into (c ? a : b).
func (m *callRewriter) ifElse(c *Call) {
	m.replace(c.Func, "")
	if cond, ok := c.Args[0].(*Ternary); ok {
		m.edits = append(m.edits, Around(cond, "(", ")")...)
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
	if current, ok := renamedFunctions[name]; ok {
		return current
	}
	for old, current := range renamedSuffixes {
		if dist, ok := strings.CutSuffix(name, old); ok && builtinSuffix(dist) != "" {
			return dist + current
		}
	}
	if dist, ok := strings.CutSuffix(name, "_log"); ok && builtinSuffix(dist) != "" {
		return dist + builtinSuffix(dist)
	}
	return name
}

// takesBar matches the functions whose first argument is followed by "|".
var takesBar = regexp.MustCompile(`_(lpdf|lupdf|lpmf|lupmf|cdf|lcdf|lccdf)$`)

// withoutOldNames are the distributions of Stan that had no function with the suffix _log in 2.32.
var withoutOldNames = regexp.MustCompile(`^(beta_neg_binomial|binomial_logit_glm|dirichlet_multinomial|poisson_binomial|yule_simon|laplace_.*)$`)

// builtinSuffix returns "_lpdf" or "_lpmf" for a distribution that had such a function, and else "".
func builtinSuffix(dist string) string {
	switch {
	case !stanlib.IsDistribution(dist) || withoutOldNames.MatchString(dist):
		return ""
	case stanlib.Discrete(dist):
		return "_lpmf"
	}
	return "_lpdf"
}
