package quadrature

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/route/groups"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// The expected values here were worked out by hand.

// admitted returns what the route makes of a program when z is to be dropped.
func admitted(t *testing.T, program string, batch standata.Data) *rewrite {
	t.Helper()
	file, err := syntax.Parse("m.stan", program)
	must(t, err)
	prog := flow.Resolve(file)
	attempt := Route{}.Admit(route.Request{Program: prog, Batch: batch, Options: setting.Values{"groups": []string{"z"}}})[0]
	must(t, attempt.Refusal)
	rewritten, err := Route{}.Rewrite(prog, attempt.Reading)
	must(t, err)
	return rewritten.(*rewrite)
}

func TestTheDataShowWhichColumnsCutTheRowsIntoRuns(t *testing.T) {
	const program = `data { int N; int J; array[J] int last; array[J] int kind; array[J] int first; vector[N] y; }
parameters { real<lower=0> sigma; vector[J] z; }
model { z ~ std_normal(); for (j in 1:J) y[first[j]:last[j]] ~ normal(kind[j] * z[j], sigma); }`
	batch := standata.Data{"N": standata.Int(6), "J": standata.Int(3), "first": integers(1, 3, 4), "last": integers(2, 3, 6),
		"kind": integers(1, 1, 2), "y": standata.Vector([]float64{10, 20, 30, 40, 50, 60})}
	r := admitted(t, program, batch)
	if want := []groups.Runs{{Rows: "N", Start: "first", End: "last"}}; !slices.Equal(r.Reading.Runs, want) {
		t.Fatalf("got %+v, want %+v", r.Reading.Runs, want)
	}
	// A group holds its kind, the number of its rows, and those. Its place in the batch is not kept.
	data, err := r.dataOfEach(batch)
	if got := fmt.Sprint(data); err != nil || got != "[[1 2 10 20] [1 1 30] [2 3 40 50 60]]" {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestGroupsWithTheSameRowsMayBecomeOne(t *testing.T) {
	batch := standata.Data{"N": standata.Int(3), "J": standata.Int(3), "g": integers(3, 2, 1), "x": standata.Vector([]float64{1, 2, 1}), "y": integers(0, 1, 0)}
	r := admitted(t, twoEffects, batch)
	point := &draws.Table{Names: []string{"z.1.1", "z.2.1", "z.3.1", "z.1.2", "z.2.2", "z.3.2"}, Rows: [][]float64{{1, 2, 3, 4, 5, 6}}}
	for merge, want := range map[bool][]float64{false: {1, 1, 1}, true: {2, 1}} {
		virtual, err := r.virtualGroups(&model.Model{Sized: r.Program}, batch, point, rules[3], merge)
		must(t, err)
		if got := slicex.Map(virtual, func(g evidence.Row) float64 { return g.Weight }); !slices.Equal(got, want) {
			t.Errorf("merge %v: the weights are %v, want %v", merge, got, want)
		}
		// Two steps and five nodes, which come after 1 + 3 in the table; the centre and the spread; one row.
		if got := virtual[1].Vals; !slices.Equal(got, []float64{2, 5, 4, damped, 0, 2, 5, 1, 0, 0, 1, 1, 2, 1}) {
			t.Errorf("merge %v: the second group is %v", merge, got)
		}
	}
}

func TestASiteHasTheUnconstrainedEffectsWithTheLastIndexFastest(t *testing.T) {
	const program = `data { int J; vector[J] y; }
parameters { real b; vector<lower=1>[J] s; array[J] matrix[2, 2] z; vector<lower=0, upper=4>[J] p; }
model { for (j in 1:J) y[j] ~ normal(b * p[j] * sum(z[j]), s[j]); }`
	r := admitted(t, program, standata.Data{"J": standata.Int(1), "y": standata.Vector([]float64{0})})
	point := &draws.Table{Names: []string{"b", "s.1", "z.1.1.1", "z.1.2.1", "z.1.1.2", "z.1.2.2", "p.1"}, Rows: [][]float64{{9, 1 + math.E, 11, 21, 12, 22, 3}}}
	got, want := r.sitesAt(&model.Model{Sized: r.Program}, point)(0)[:6], []float64{1, 11, 12, 21, 22, math.Log(3)}
	if !floats.EqualApprox(got, want, 1e-12) {
		t.Errorf("the centre is %v, want %v", got, want)
	}
}

func TestASitesSpreadIsALowerRootOfTheCovariance(t *testing.T) {
	// The effects are 5 + 2u and u + 3v, for u and v of ±1. A sample variance divides by n − 1.
	const n = 40
	effects, s := mat.NewDense(n, 2, nil), math.Sqrt(n/(n-1.0))
	for i := range n {
		u, v := float64(i%2*2-1), float64(i/2%2*2-1)
		effects.SetRow(i, []float64{5 + 2*u, u + 3*v})
	}
	if got, want := site(effects), []float64{5, 0, 2 * s, 0, s, 3 * s}; !floats.EqualApprox(got, want, 1e-12) {
		t.Errorf("got %v, want %v", got, want)
	}
	if got := site(effects.Slice(0, 8, 0, 2).(*mat.Dense)); !floats.EqualApprox(got, []float64{5, 0, 1, 0, 0, 1}, 1e-12) {
		t.Errorf("eight points give %v, want the identity for a spread", got)
	}
}

// A rule of n nodes is exact up to the power 2n − 1. A standard normal has the moments 1, 1 and 3.
func TestEveryRuleFindsItsNodesInTheTable(t *testing.T) {
	nodes, logWeights := nodeTable()
	for _, by := range rules[1:] {
		before, moments := int(by.values()[2]), make([]float64, 3)
		for i := before; i < before+by.nodes; i++ {
			x := nodes[i]
			floats.AddScaled(moments, math.Exp(logWeights[i]-x*x/2)/math.Sqrt(2*math.Pi), []float64{1, x * x, x * x * x * x})
		}
		if !floats.EqualApprox(moments, []float64{1, 1, 3}, 1e-9) {
			t.Errorf("%+v gives the moments %v", by, moments)
		}
	}
}

func TestARuleChangesOnlyACopyOfAGroup(t *testing.T) {
	group := []evidence.Row{{Vals: append(asGiven.values(), 7), Weight: 3}}
	by := rule{3, 11, gentle, 4}
	changed := by.apply(group)[0]
	if ruleOf(changed) != by || changed.Vals[centreColumn] != 7 || changed.Weight != 3 || ruleOf(group[0]) != asGiven {
		t.Errorf("%v has become %v", group[0], changed)
	}
}
