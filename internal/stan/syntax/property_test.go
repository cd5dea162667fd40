package syntax

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"
)

// checkFile checks what holds for every parsed program.
func checkFile(t *testing.T, f *File) {
	t.Helper()
	if !utf8.ValidString(f.Src) || strings.Contains(f.Src, "\r") {
		t.Fatalf("not normalised: %q", f.Src)
	}
	if again := mustParse(t, f.Src); again.Src != f.Src {
		t.Fatalf("modernising again changes\n%s\nto\n%s", f.Src, again.Src)
	}
	inspectAll(func(n Node) bool {
		at := n.Range().Start
		for _, c := range children(n) {
			if s := c.Range(); s.Start < at || s.End < s.Start || s.End > n.Range().End {
				t.Fatalf("%T at %v is out of order or outside %q", c, s, f.Text(n))
			}
			at = c.Range().End
		}
		return true
	}, f.Blocks[:]...)
}

// generator writes random programs, each with the tree that it should parse to.
type generator struct{ *rand.Rand }

// phrase is a piece of a program. The precedence of an expression is its row in the table
// of the Stan reference manual, counted from the loosest.
type phrase struct {
	text, tree string
	prec       int
}

const prefixRow, powerRow, postfixRow = 8, 9, 10

func (g generator) pick(options ...string) string { return options[g.IntN(len(options))] }

// expr returns an expression, in parentheses only if it binds more loosely than prec.
func (g generator) expr(depth, prec int) phrase {
	x := g.bareExpr(depth - 1)
	if x.prec < prec {
		x.text = "(" + x.text + ")"
	}
	return x
}

func compose(prec int, text, tree string, parts ...phrase) phrase {
	var texts, trees []any
	for _, p := range parts {
		texts, trees = append(texts, p.text), append(trees, p.tree)
	}
	return phrase{fmt.Sprintf(text, texts...), fmt.Sprintf(tree, trees...), prec}
}

func word(text string) phrase { return phrase{text, text, postfixRow} }

func (g generator) bareExpr(d int) phrase {
	if d <= 0 {
		return word(g.pick("a", "lower", "T", "array", "1", "2.5", "1e-3", "3i"))
	}
	switch g.IntN(12) {
	case 0:
		return compose(0, "%s ? %s : %s", "(Ternary %s %s %s)", g.expr(d, 1), g.expr(d, 0), g.expr(d, 0))
	case 1:
		return compose(prefixRow, "%s %s", "(%s %s)", word(g.pick("-", "+")), g.expr(d, prefixRow))
	case 2:
		return compose(powerRow, "%s %s %s", "(%[2]s %[1]s %[3]s)", g.expr(d, postfixRow), word(g.pick("^", ".^")), g.expr(d, powerRow))
	case 3:
		return compose(postfixRow, "%s'", "(' %s)", g.expr(d, postfixRow))
	case 4:
		return compose(postfixRow, "%s[%s, %s:].2", "(.2 (Index %s %s (lo: %s)))", g.expr(d, postfixRow), g.expr(d, 0), g.expr(d, 0))
	case 5:
		return compose(postfixRow, "f_lpdf(%s | {%s})", "(Call| f_lpdf %s (List} %s))", g.expr(d, 0), g.expr(d, 0))
	}
	rows := [][]string{3: {"==", "!="}, {"<", "<=", ">", ">="}, {"+", "-"}, {"*", "/", "%", ".*", "./"}, {`\`, "%/%"}}
	row := 3 + g.IntN(5)
	return compose(row, "%s %s %s", "(%[2]s %[1]s %[3]s)", g.expr(d, row), word(g.pick(rows[row]...)), g.expr(d, row+1))
}

// stmt returns a statement in old or current syntax. Its tree is always the current one.
func (g generator) stmt(d int) phrase {
	x, y := g.expr(3, 0), g.expr(3, 0)
	switch g.IntN(5 + 3*min(d, 1)) {
	case 0:
		text := g.pick("array[%[1]s] real<lower=%[2]s> v;", "real<lower=%[2]s> v[%[1]s];")
		return compose(0, text, "(Decl (real %s %s) v)", x, g.expr(3, 5))
	case 1:
		return compose(0, g.pick("v[%s] = %s;", "v[%s] <- %s;"), "(= (Index v %s) %s)", x, y)
	case 2:
		text := g.pick("target += normal_lpdf(%s | %s, 1);", "increment_log_prob(normal_log(%s, %s, 1));")
		return compose(0, text, "(Increment (Call| normal_lpdf %s %s 1))", x, y)
	case 3:
		return compose(0, "%s ~ f() T[, %s];", "(~Thi %s f %s)", x, y)
	case 4:
		return compose(0, "v = if_else(%s, %s, 0);", "(= v (Ternary %s %s 0))", x, y)
	case 5:
		return compose(0, "if (a && b) %s else %s", "(If (&& a b) %s %s)", g.stmt(d-1), g.stmt(d-1))
	case 6:
		return compose(0, "for (i in %s:%s) %s", "(For i %s %s %s)", x, y, g.stmt(d-1))
	}
	return compose(0, "{ %s %s }", "(Compound %s %s)", g.stmt(d-1), g.stmt(d-1))
}

// respace puts random spacing and comments in place of the spaces in text.
func (g generator) respace(text string) string {
	return regexp.MustCompile(" ").ReplaceAllStringFunc(text, func(string) string {
		return g.pick(" ", "\t", "\r\n", " /* ; */", " // \"\n", "# }\n")
	})
}

func TestRandomExpressions(t *testing.T) {
	g := generator{rand.New(rand.NewPCG(1, 2))}
	for range 2000 {
		x := g.expr(6, 0)
		if got := exprTree(t, x.text); got != x.tree {
			t.Fatalf("%s\n got %s\nwant %s", x.text, got, x.tree)
		}
	}
}

func TestRandomPrograms(t *testing.T) {
	g := generator{rand.New(rand.NewPCG(3, 4))}
	for range 500 {
		p := compose(0, "model { %s %s }", "(Block %s %s)", g.stmt(3), g.stmt(3))
		spaced := g.respace(p.text)
		f, other := mustParse(t, p.text), mustParse(t, spaced)
		for _, f := range []*File{f, other} {
			if got := tree(f.Blocks[Model]); got != p.tree {
				t.Fatalf("%s\n got %s\nwant %s", f.Src, got, p.tree)
			}
			checkFile(t, f)
		}
		if !slices.Equal(f.Tokens(), other.Tokens()) {
			t.Fatalf("tokens differ between\n%s\nand\n%s", f.Src, other.Src)
		}
		if strings.Count(other.Src, "\n") != strings.Count(spaced, "\n") ||
			len(other.Comments) != strings.Count(spaced, "/* ;")+strings.Count(spaced, `// "`)+strings.Count(spaced, "#") {
			t.Fatalf("lines or comments differ between\n%s\nand\n%s", spaced, other.Src)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(readTestdata(f, "current.stan"))
	f.Add(readTestdata(f, "old.stan"))
	f.Add("#include <a>\n\xff\"")
	f.Add("model{real x,y[1];if(!x)real a[2],b;x<-fabs(if_else(x,y,1))#\n;}")
	g := generator{rand.New(rand.NewPCG(5, 6))}
	for range 10 {
		f.Add(g.respace("model { " + g.stmt(1).text + " }"))
	}
	placed := regexp.MustCompile(`^m\.stan:\d+:\d+: .+$`)
	f.Fuzz(func(t *testing.T, src string) {
		file, err := Parse("m.stan", src)
		if err == nil {
			checkFile(t, file)
		} else if !placed.MatchString(err.Error()) {
			t.Fatalf("not one line with a place: %q", err)
		}
	})
}
