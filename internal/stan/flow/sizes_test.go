package flow_test

import (
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// The expected sizes in this file are read from these declarations by hand.
const sized = `data { int N; int K; int J; matrix[N, K] X; vector[N] y; row_vector[K] r; }
transformed data {
  int M = N;
  int P = K + 1;
  int late; late = J;
  int maybe; if (N) maybe = J;
  int circle; circle = circle;
} `

// expression returns an expression as it is resolved in the model block, after some other blocks.
func expression(t *testing.T, before, text string) (*flow.Program, syntax.Expr) {
	t.Helper()
	p := resolve(t, before+" model { target += "+text+"; }")
	return p, p.Steps[len(p.Steps)-1].Values()[0]
}

func TestSizesAreTracedToTheData(t *testing.T) {
	for text, want := range map[string]string{
		"(M)": "N", "late": "J", "rows(X)": "N", "size(log(y + 1))": "N", "num_elements(X[:, 2])": "N", "size(r)": "K",
		"P": "", "maybe": "", "circle": "", "rows(r)": "", "num_elements(X)": "", "size(y[2:N])": "",
	} {
		p, e := expression(t, sized, text)
		if got := p.SizeOf(e); got != p.Global(want) {
			t.Errorf("the size %s is %+v, want %q", text, got, want)
		}
	}
}

func TestSizesAreSpelledWithData(t *testing.T) {
	for text, want := range map[string]string{"P": "K + 1", "2 * P - M": "2 * (K + 1) - N", "maybe + 1": "", "circle": ""} {
		p, e := expression(t, sized, text)
		if got, ok := p.InDataTerms(e); ok != (want != "") || ok && got != want {
			t.Errorf("%s is %q (%t), want %q", text, got, ok, want)
		}
	}
}

func TestParameterSizes(t *testing.T) {
	p := resolve(t, sized+"parameters { vector[P] b; array[late - 1] real a; }")
	sizes := p.ParameterSizes()
	if got := strings.Join(flow.Names(slicex.Filter(p.Vars, func(v *flow.Var) bool { return sizes[v] })), " "); got != "K J" {
		t.Errorf("the parameters are sized by %q, want K and J", got)
	}
}

func TestOnlyALoopFromOneHasASize(t *testing.T) {
	for header, want := range map[string]string{"1:M": "N", "1:rows(X)": "N", "2:N": "", "1:N - 1": "", "y": ""} {
		p := resolve(t, sized+"model { for (n in "+header+") print(n); }")
		if got := p.LoopSize(p.Stmts(syntax.Model)[0]); got != p.Global(want) {
			t.Errorf("a loop over %s has the size %+v, want %q", header, got, want)
		}
	}
}
