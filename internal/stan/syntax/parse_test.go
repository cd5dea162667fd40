package syntax

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

func mustParse(t *testing.T, src string) *File {
	t.Helper()
	f, err := Parse("m.stan", src)
	if err != nil {
		t.Fatalf("%v\nin %s", err, src)
	}
	return f
}

func readTestdata(t testing.TB, name string) string {
	t.Helper()
	b, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	return normalise(string(b))
}

func children(n Node) []Node {
	var nodes []Node
	Inspect(n, func(c Node) bool {
		if c != n {
			nodes = append(nodes, c)
		}
		return c == n
	})
	return nodes
}

// tree writes n as a nested list, leaving out Paren nodes.
func tree(n Node) string {
	label := strings.TrimPrefix(fmt.Sprintf("%T", n), "*syntax.")
	switch n := n.(type) {
	case *Ident:
		return n.Name
	case *Literal:
		return n.Text
	case *Paren:
		return tree(Unparen(n))
	case *Unary:
		label = n.Op
	case *Binary:
		label = n.Op
	case *Assign:
		label = n.Op
	case *Type:
		label = n.Base
	case *Jump:
		label = n.Keyword
	case *Member:
		label = fmt.Sprint(".", n.N)
	case *List:
		label += closingBracket(n.Open)
	case *Slice:
		label = mark(n.Lo != nil, "lo") + ":" + mark(n.Hi != nil, "hi")
	case *Tilde:
		label = "~" + mark(n.Truncated, "T") + mark(n.Lo != nil, "lo") + mark(n.Hi != nil, "hi")
	case *Call:
		label += mark(n.Bar, "|")
	case *Increment:
		label += mark(n.Jacobian, "Jacobian")
	case *For:
		label += mark(n.Over != nil, "Each")
	}
	for _, c := range children(n) {
		label += " " + tree(c)
	}
	return "(" + label + ")"
}

func mark(set bool, text string) string {
	if set {
		return text
	}
	return ""
}

func exprTree(t *testing.T, src string) string {
	t.Helper()
	return tree(mustParse(t, "model { target += "+src+"; }").Stmts(Model)[0].(*Increment).X)
}

func TestExpressions(t *testing.T) {
	// The groupings follow the precedence table of the Stan reference manual.
	for _, c := range [][2]string{
		{"a - b - c", "(- (- a b) c)"},
		{"a ^ b .^ c", "(^ a (.^ b c))"},
		{"-a ^ b", "(- (^ a b))"},
		{"a ^ -b * c", "(* (^ a (- b)) c)"},
		{"-a * b", "(* (- a) b)"},
		{"a ^ b'", "(^ a (' b))"},
		{"a * b .* c", "(.* (* a b) c)"},
		{`a * b \ c`, `(* a (\ b c))`},
		{"a % b %/% c", "(% a (%/% b c))"},
		{"a || b && c == d < e + f", "(|| a (&& b (== c (< d (+ e f)))))"},
		{"!a == b", "(== (! a) b)"},
		{"a<-1", "(< a (- 1))"},
		{"a ? b : c ? d : e", "(Ternary a b (Ternary c d e))"},
		{"a[1]'[2]", "(Index (' (Index a 1)) 2)"},
		{"x.1.2[3].4", "(.4 (Index (.2 (.1 x)) 3))"},
		{"x.1.*y./z", "(./ (.* (.1 x) y) z)"},
		{"1./x", "(/ 1. x)"},
		{"x[, :, a:, :b, a:b, c ? 1 : 2]", "(Index x (:) (:) (lo: a) (:hi b) (lo:hi a b) (Ternary c 1 2))"},
		{"f_lpdf(y | a, b) + g() + h_lpdf(y |)", "(+ (+ (Call| f_lpdf y a b) (Call g)) (Call| h_lpdf y))"},
		{"({1}, [], [a, b], (c))", "(List) (List} 1) (List]) (List] a b) c)"},
		{"target()", "(Call target)"},
	} {
		if got := exprTree(t, c[0]); got != c[1] {
			t.Errorf("%s: got %s, want %s", c[0], got, c[1])
		}
	}
}

func TestLiterals(t *testing.T) {
	for text, want := range map[string]string{
		"0": "int", "1_000": "int", "1.": "real", ".5": "real", "1e3": "real", "1.E-3": "real",
		"1_0.0_1": "real", "2i": "complex", ".5e1i": "complex", `"a\"`: "",
	} {
		got := mustParse(t, "model { print("+text+"); }").Stmts(Model)[0].(*CallStmt).Call.Args[0].(*Literal)
		if got.Base != want || got.Text != text {
			t.Errorf("%s: got %+v, want type %q", text, got, want)
		}
	}
}

func TestStatements(t *testing.T) {
	for _, c := range [][2]string{
		{"array[N] vector<lower=a, upper=b + 1>[K] x = y;", "(Decl (vector N a (+ b 1) K) x y)"},
		{"tuple(int, array[2] real) t;", "(Decl (tuple (int) (real 2)) t)"},
		{"(a, b[1]) = t;", "(= (List) a (Index b 1)) t)"},
		{"x .*= y;", "(.*= x y)"},
		{"y ~ f(a) T[, b];", "(~Thi y f a b)"},
		{"-log(y) ~ f() T[a, ];", "(~Tlo (- (Call log y)) f a)"},
		{"if (a) if (b) f(); else g();", "(If a (If b (CallStmt (Call f)) (CallStmt (Call g))))"},
		{"for (i in a:b) break;", "(For i a b (break))"},
		{"for (x in xs) ;", "(ForEach x xs (Empty))"},
		{`profile("p") { while (1) return 2; }`, `(Compound (While 1 (return 2)))`},
		{"{a, b[1]} ~ f();", "(~ (List} a (Index b 1)) f)"},
		{"{ { { } } [a] ~ f(); }", "(Compound (Compound (Compound)) (~ (List] a) f))"},
		{"jacobian += 1;", "(IncrementJacobian 1)"},
		{"{ real jacobian; jacobian += 1; }", "(Compound (Decl (real) jacobian) (+= jacobian 1))"},
		{"{ { real jacobian; } jacobian += 1; }", "(Compound (Compound (Decl (real) jacobian)) (IncrementJacobian 1))"},
		{"array[1] = offset + tuple;", "(= (Index array 1) (+ offset tuple))"},
		{"real<lower=lower, upper=upper> multiplier;", "(Decl (real lower upper) multiplier)"},
		{"complex ~ f(profile);", "(~ complex f profile)"},
	} {
		if got := tree(mustParse(t, "model {"+c[0]+"}").Stmts(Model)[0]); got != c[1] {
			t.Errorf("%s: got %s, want %s", c[0], got, c[1])
		}
	}
}

func TestTypeFields(t *testing.T) {
	f := mustParse(t, "functions { void f(data array[,] real x); } data { vector[3] a; real <upper=2, lower=1> b; }")
	def := f.Stmts(Functions)[0].(*FuncDef)
	if p := def.Params[0]; def.Body != nil || !p.DataOnly || len(p.Type.Array) != 2 || p.Type.Array[0] != nil {
		t.Errorf("got %+v with type %+v", def, p.Type)
	}
	a, b := f.Stmts(Data)[0].(*Decl).Type, f.Stmts(Data)[1].(*Decl).Type
	if at := a.Start + len("vector"); a.Constraint != (Span{at, at}) {
		t.Errorf("the absent constraint is at %v, want %d", a.Constraint, at)
	}
	if f.Text(b.Constraint) != "<upper=2, lower=1>" || f.Text(b.Lower) != "1" || f.Text(b.Upper) != "2" {
		t.Errorf("got %+v", b)
	}
	if block := f.Blocks[Data]; f.Src[block.Start:block.Open] != "data " || block.End != len(f.Src) || f.Stmts(Model) != nil {
		t.Errorf("got %+v", block)
	}
}

func TestCurrentProgramsAreUnchanged(t *testing.T) {
	for _, src := range []string{"", "// nothing", readTestdata(t, "current.stan")} {
		f := mustParse(t, src)
		if f.Src != src {
			t.Errorf("got %s\nwant %s", f.Src, src)
		}
		checkFile(t, f)
	}
}

func checkError(t *testing.T, err error, message, hint string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), message) || !strings.Contains(problem.HintOf(err), hint) {
		t.Errorf("got %v, hint %q\nwant %s, hint %q", err, problem.HintOf(err), message, hint)
	}
}

func TestSyntaxErrors(t *testing.T) {
	for _, c := range [][3]string{
		{"data {\n  int N // rows\n  real y;\n}", `m.stan:2:8: expected ";", found "real"`, "add a semicolon"},
		{"model { x = a b; }", `1:15: expected ";", found "b"`, "missing operator"},
		{"model {} data {}", "1:10: the data block must come before the model block", "in that order"},
		{"data {} data {}", "1:9: the program has a second data block", "join"},
		{"parameter {}", `1:1: expected a block name, found "parameter"`, "parameters"},
		{"generated {}", `1:11: expected "quantities", found "{"`, "in that order"},
		{"data {}}", `1:8: expected a block name, found "}"`, `no "{"`},
		{"data {\nmodel {}", `2:1: expected "}", found "model"`, "m.stan:1:6 is still open"},
		{"model { f(a", `1:12: expected "," or ")", found the end of the program`, "m.stan:1:10"},
		{"model { /* é */ print(“a”); }", "1:23: unexpected character '“'", "curly quotes"},
		{"model { x = −1; }", "1:13: unexpected character '−'", "minus"},
		{"model {\u00a0}", `1:8: unexpected character '\u00a0'`, "invisible"},
		{"model { print(\"a\n\"); }", "1:15: this string is never closed", "same line"},
		{"model { /*/ }", "1:9: this comment is never closed", "*/"},
		{"model { x = ; }", `1:13: expected an expression, found ";"`, `after "="`},
		{"model { f(x) = 1; }", `1:9: cannot assign to "f(x)"`, "variable"},
		{"model { double x; }", `1:16: expected "=" or "~", found "x"`, `"double" is not a type`},
		{"model { target = 1; }", `1:16: expected "+="`, "added to"},
		{"model { if (a = 1) ; }", `1:15: expected ")", found "="`, "=="},
		{"model { y ~ f() T[0]; }", `1:20: expected ","`, "T[lo, hi]"},
		{"data { int N = 1; }", "1:16: N cannot be given a value here", "transformed data"},
		{"parameters { x ~ f(); }", "1:14: expected a type", "only declares"},
		{"data { real for; }", `1:13: expected a variable name, found "for"`, "reserved"},
		{"data { vector x; }", `1:15: expected "[" and the size of the vector`, "vector[N]"},
		{"data { matrix[2] x; }", "1:14: wrong number of sizes", "matrix[M, N]"},
		{"data { real[2] x; }", "1:12: expected a variable name", "array[N] real x"},
		{"data { vector[2]<lower=0> x; }", "1:17: expected a variable name", "before the size"},
		{"data { real<lower=a < b> x; }", `1:21: expected "," or ">", found "<"`, "still open"},
		{"data { real<lower=0, lower=1> x; }", "1:22: lower is given twice", "keep one"},
		{"data { array[2] real x[3]; }", "1:23: array dimensions are given in two places", "array"},
		{"functions { real f(vector[3] x); }", `1:27: expected "," or "]"`, "no sizes"},
		{"\n#include testdata/current.stan", "2:1: #include is not allowed here", "in its place"},
	} {
		_, err := Parse("m.stan", c[0])
		checkError(t, err, c[1], c[2])
	}
}

func TestLimits(t *testing.T) {
	r := strings.Repeat
	for _, c := range [][2]string{
		{r(" ", maxBytes), "larger than the limit"},
		{"x = " + r("(", 2*maxNesting), "nested more than"},
		{"x = " + r("-", 2*maxNesting), "nested more than"},
		{"x = " + r("a ^ ", 2*maxNesting), "nested more than"},
		{r("{", 2*maxNesting), "nested more than"},
		{r("if (a) ; else ", 2*maxNesting), "nested more than"},
		{"tuple(" + r("tuple(", maxNesting) + "real" + r(")", maxNesting) + ") x;", "nested more than"},
		{"x = a" + r("+a", maxChain+1), "chains more than"},
		{"x = a" + r("[1]'", maxChain), "chains more than"},
		{"x = ((a" + r(r("+a", maxChain/2+1)+")", 2), "chains more than"},
		{"vector[" + r("1+", 5000) + "1] a" + r(",a", 5000) + ";", "larger than the limit"},
	} {
		_, err := Parse("m.stan", "model {"+c[0]+"}")
		checkError(t, err, c[1], "")
	}
	// Breadth is not depth.
	mustParse(t, "model { x = {"+r("1+1, ", 2*maxChain)+"a"+r("+a", maxChain)+"}; }")
}
