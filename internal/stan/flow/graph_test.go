package flow_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

const source = `data { int N; vector[N] x; real unused; int flag; }
transformed data { int M = N; real top = max(x); vector[M] z = x / top; }
parameters { real b; }
model {
  real total = 0;
  for (n in 1:N) {
    if (flag) break;
    total += b * z[n];
  }
  target += total - 1;
}`

func resolve(t *testing.T, text string) *flow.Program {
	t.Helper()
	file, err := syntax.Parse("test.stan", text)
	if err != nil {
		t.Fatal(err)
	}
	return flow.Resolve(file)
}

func TestDependenceFollowsValuesAndControl(t *testing.T) {
	prog := resolve(t, source)
	graph := flow.Graph{Program: prog}
	names := func(set flow.Vars) string {
		return strings.Join(flow.Names(slicex.Filter(prog.Vars, func(v *flow.Var) bool { return set[v] && v.Loop == nil })), " ")
	}
	for got, want := range map[string]string{
		names(graph.Forward(prog.Global("x"))):      "x top z total",
		names(graph.Forward(prog.Global("flag"))):   "flag total",
		names(graph.Forward(prog.Global("unused"))): "unused",
		names(graph.Backward(prog.Global("z"))):     "N x M top z",
	} {
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	if size := prog.SizeOf(prog.Global("z").Dims()[0]); size != prog.Global("N") {
		t.Errorf("the size of z is %v, want N", size)
	}
}

func TestASliceKeepsTheBreakOfItsLoop(t *testing.T) {
	prog := resolve(t, source)
	last := prog.Steps[len(prog.Steps)-1]
	slice := flow.Graph{Program: prog}.Slice([]*flow.Statement{last}, nil, func(v *flow.Var) bool { return v.Name == "z" })
	printer := prog.NewPrinter()
	got := strings.Fields(strings.Join(printer.Steps(slice.Steps, func(s *flow.Statement) []string { return []string{printer.Local(s)} }), " "))
	want := "real total = 0; for (n in 1:N) { if (flag) { break; } total += b * z[n]; } target += total - 1;"
	if strings.Join(got, " ") != want || !slices.Equal(flow.Names(slice.Inputs), []string{"N", "flag", "z", "b"}) || len(last.Parts()) != 2 {
		t.Errorf("the slice is %q of %v, want %q", got, flow.Names(slice.Inputs), want)
	}
}
