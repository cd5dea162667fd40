package flow_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// All the expected values in this file are by hand.

func TestOperands(t *testing.T) {
	for text, want := range map[string]string{
		"a": "", "(a + b)": "a + b", "a' * -b": "a'; -b", "a ? b : c": "a; b; c", "f(a | g(b))": "a; g(b)",
		"a[i, 2:]": "a; i; 2:", "a.1": "a", "{a, b}": "a; b",
	} {
		p, e := expression(t, "", text)
		if got := strings.Join(p.NewPrinter().Texts(flow.Operands(e)), "; "); got != want {
			t.Errorf("the operands of %s are %q, want %q", text, got, want)
		}
	}
}

func TestAddendsKeepTheirSigns(t *testing.T) {
	p, e := expression(t, "", "a - (b - c * d) + e")
	got := slicex.Map(flow.Addends(e), func(a flow.Addend) string { return fmt.Sprint(p.Text(a.X), ":", a.Negated) })
	if want := "a:false b:true c * d:false e:false"; strings.Join(got, " ") != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestDensities(t *testing.T) {
	for statement, want := range map[string]string{
		"k ~ poisson(1);":                  "poisson_lpmf(k, 1)",
		"k ~ poisson_log_glm(X, a, b);":    "poisson_log_glm_lpmf(k, X, a, b)",
		"k ~ own(1);":                      "the user's own_lpmf(k, 1)",
		"target += (normal_lupdf(y | 0));": "normal_lpdf(y, 0)",
		"y ~ normal(gamma_lccdf(x | 2));":  "normal_lpdf(y, gamma_lccdf(x | 2)) gamma_lccdf(x, 2)",
		"target += log(y);":                "",
	} {
		p := resolve(t, "functions { real own_lpmf(int k, real x) { return x; } } model { "+statement+" }")
		got := slicex.Map(p.Densities(p.Steps[0].Stmt), func(d *flow.Density) string {
			whose := map[bool]string{true: "the user's "}[d.User]
			return fmt.Sprintf("%s%s_%s(%s)", whose, d.Family, d.Suffix, strings.Join(p.NewPrinter().Texts(d.Args), ", "))
		})
		if strings.Join(got, " ") != want {
			t.Errorf("%s has %q, want %q", statement, got, want)
		}
	}
}

func TestWhatChangesTheTarget(t *testing.T) {
	for source, want := range map[string]bool{
		"model { y ~ normal(0, 1); }":                      true,
		"transformed parameters { real x = 1 + f_lp(2); }": true,
		`model { if (x) reject("no"); }`:                   true,
		`transformed data { if (x) reject("no"); }`:        false,
		"model { real x = normal_lpdf(y | 0, 1); }":        false,
	} {
		if got := resolve(t, source).Steps[0].ChangesTarget(); got != want {
			t.Errorf("%s: got %t", source, got)
		}
	}
}

func TestRenamingFollowsScopesAndSparesFunctions(t *testing.T) {
	p := resolve(t, "model { { real beta = 1; beta ~ beta(beta(beta, 2), 2); } { real beta = 3; } }")
	printer := p.NewPrinter(p.Renames(map[*flow.Var]string{p.Vars[0]: "b"})...)
	if got, want := printer.Text(p.Blocks[syntax.Model]), "model { { real b = 1; b ~ beta(beta(b, 2), 2); } { real beta = 3; } }"; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestStatementsArePrintedWithWhatSurroundsThem(t *testing.T) {
	p := resolve(t, `transformed parameters {
  array[2] simplex[K] s;
  while (a) if (b) print(1); else { s[1] = v; print(2); }
  for (n in 1:N) print(3);
}`)
	printer := p.NewPrinter()
	got := strings.Join(printer.Steps(p.Global("s").Writes, func(s *flow.Statement) []string { return []string{printer.Local(s)} }), "\n")
	if want := "array[2] vector[K] s;\nwhile (a) {\n  if (b) {\n  } else {\n    s[1] = v;\n  }\n}"; got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}
