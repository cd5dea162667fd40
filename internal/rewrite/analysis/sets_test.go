package analysis_test

import (
	"testing"

	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
)

func TestOnlyIntegersOfTheDataCountRows(t *testing.T) {
	b := blocks{derivedData: "int M = N;", model: "y ~ normal(a, 1);"}
	for _, rows := range [][][]string{{{"c"}}, {{"g"}}, {{"M"}}, {{"absent"}}, {{"N"}, {"N"}}} {
		_, err := b.read(t, analysis.Choice{Rows: rows})
		refused(t, err, "cannot count rows")
	}
}

func TestEachVariableOfTheRowsHasItsAxis(t *testing.T) {
	plan := blocks{data: "matrix[K, N] wide;", derivedData: "int M = rows(X); array[2, 3] vector[M] deep; real first = x[1];",
		model: "y ~ normal(a, 1);"}.plan(t)
	set := plan.Sets[0]
	for name, want := range map[string]int{"X": 0, "wide": 1, "deep": 2} {
		if got, ok := set.Axis[plan.Global(name)]; !ok || got != want {
			t.Errorf("%s has its rows along axis %d (%t), want %d", name, got, ok, want)
		}
	}
	if first := plan.Global("first"); plan.SetSizing(first) != nil || plan.SetDependedOn(first) != set {
		t.Error("first depends on the rows, and has no element for each")
	}
	if got := spell(plan.Constants()); got != "J K c" {
		t.Errorf("the constants are %s", got)
	}
}

func TestASliceRecomputesWhatItCannotTakeAsData(t *testing.T) {
	plan := blocks{derivedData: "real half = c / 2; vector[N] z = log(x); vector[N] w = softmax(x);",
		model: "target += normal_lpdf(y | a * z + w, half) - dot_self(beta);"}.plan(t)
	set := plan.Sets[0]
	for name, c := range map[string]struct {
		slice flow.Slice
		want  string
	}{
		"from raw data": {plan.Slice(set, set.Roots(), true), "N x y half a"},
		"as it stands":  {plan.Slice(set, set.Roots(), false), "N y half z w a"},
		"for one row":   {plan.SliceOfRow(set, set.Roots()), "N x y half z a"},
	} {
		if got := spell(c.slice.Inputs); got != c.want {
			t.Errorf("%s, the inputs are %s, want %s", name, got, c.want)
		}
	}
}

func TestASummaryReachesWhatIsComputedFromIt(t *testing.T) {
	plan := blocks{derivedData: "real centre = mean(x); vector[N] z = x - centre;", model: "a ~ normal(0, 1); y ~ normal(a * z, 1);"}.plan(t)
	summary, likelihood := plan.Held[0], plan.Statements(analysis.Likelihood)
	if !plan.Reaches(summary, likelihood, nil, nil) {
		t.Error("the centre does not reach the likelihood")
	}
	if plan.Reaches(summary, likelihood, flow.NewSet(plan.Global("z")), nil) {
		t.Error("the centre reaches the likelihood other than through z")
	}
	if plan.Reaches(summary, plan.Statements(analysis.Prior), nil, nil) {
		t.Error("the centre reaches the prior")
	}
}

func TestTheConstantsInASummaryMustStay(t *testing.T) {
	plan := blocks{data: "real unused;", derivedData: "real s = sd(c * x);", model: "y ~ normal(a, s);"}.plan(t)
	for name, want := range map[string]bool{"c": true, "y": true, "x": false, "unused": false} {
		if got := plan.Needed[plan.Global(name)]; got != want {
			t.Errorf("%s is needed: %t", name, got)
		}
	}
}
