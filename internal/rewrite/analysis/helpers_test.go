package analysis_test

import (
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// The expected readings in these tests are worked out by hand from the programs.

func parse(t *testing.T, source string) *flow.Program {
	t.Helper()
	file, err := syntax.Parse("test.stan", source)
	if err != nil {
		t.Fatal(err)
	}
	return flow.Resolve(file)
}

// analyze reads a program whose rows can be guessed without data.
func analyze(t *testing.T, source string) *analysis.Plan {
	t.Helper()
	prog := parse(t, source)
	rows, _, err := analysis.Guess(prog, nil)
	if err != nil {
		t.Fatal(err)
	}
	plan, err := analysis.Analyze(prog, analysis.Choice{Rows: rows})
	if err != nil {
		t.Fatal(err)
	}
	return plan
}

// blocks are what a test adds to a program that has N rows, J groups and a few parameters.
type blocks struct {
	functions, data, derivedData, parameters, derived, model, generated string
}

func (b blocks) String() string {
	return "functions { " + b.functions + " }\n" +
		"data { int N; int J; int K; vector[N] x; vector[N] y; array[N] int g; array[N] int k; matrix[N, K] X; real c; " + b.data + " }\n" +
		"transformed data { " + b.derivedData + " }\n" +
		"parameters { real a; vector[K] beta; vector[J] u; " + b.parameters + " }\n" +
		"transformed parameters { " + b.derived + " }\n" +
		"model { " + b.model + " }\n" +
		"generated quantities { " + b.generated + " }\n"
}

// read analyzes the program, with N as its rows unless the choice names others.
func (b blocks) read(t *testing.T, choice analysis.Choice) (*analysis.Plan, error) {
	t.Helper()
	if choice.Rows == nil {
		choice.Rows = [][]string{{"N"}}
	}
	return analysis.Analyze(parse(t, b.String()), choice)
}

func (b blocks) plan(t *testing.T) *analysis.Plan {
	t.Helper()
	plan, err := b.read(t, analysis.Choice{})
	if err != nil {
		t.Fatalf("%v, in:\n%s", err, b)
	}
	return plan
}

func refused(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) || problem.HintOf(err) == "" {
		t.Errorf("got %v, want %q and a hint", err, want)
	}
}

func spell(vars []*flow.Var) string { return strings.Join(flow.Names(vars), " ") }
