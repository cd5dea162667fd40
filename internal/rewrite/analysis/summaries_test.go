package analysis_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"gopkg.in/yaml.v3"

	"github.com/stanwvo/stanwvo/internal/evidence/moments"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

func held(plan *analysis.Plan) string {
	return strings.Join(slicex.Map(plan.Held, plan.Expression), ", ")
}

func TestASummaryIsHeldUnlessItIsEvidence(t *testing.T) {
	const rows = "y ~ normal(a, 1); "
	for _, c := range []struct {
		blocks
		usual, withEvidence string
	}{
		{blocks{model: "y ~ normal(a * (x - mean(x)) / sd(x), mean( x ));"}, "mean(x), sd(x)", ""},
		{blocks{model: rows + "a ~ normal(mean(y), sd(y));"}, "mean(y), sd(y)", ""},
		{blocks{model: rows + "a ~ normal(0, 1.0 / N);"}, "N", ""},
		{blocks{parameters: "real<offset=mean(y)> m;", model: "y ~ normal(m, 1);"}, "mean(y)", ""},
		{blocks{model: rows, generated: "real plain = a * sd(x);"}, "sd(x)", ""},
		{blocks{model: rows, generated: "real expected = N * a;"}, "N", ""},
		{blocks{model: rows, generated: "real ratio = y[1] / mean(y);"}, "", ""},
		{blocks{derivedData: `if (min(y) < 0) reject("negative");`, model: rows}, "", ""},
		{blocks{model: rows + "mean(x) ~ normal(a, 1);"}, "", "mean(x)"},
		{blocks{derivedData: "real s = sum(x); real twice = 2 * s;", model: rows + "target += a * twice;"}, "", "sum(x)"},
		{blocks{model: rows + "a ~ normal(sum(x), 1);"}, "", "sum(x)"},
		{blocks{model: rows + "a ~ normal(mean(x), 1 / sqrt(N));"}, "", "mean(x), N"}, // a standard error
		{blocks{model: rows + "a ~ uniform(max(x), 100);"}, "", "max(x)"},
		{blocks{model: rows + "quantile(x, 0.5) ~ normal(a, 1);"}, "", ""}, // it cannot be followed
	} {
		if got := held(c.plan(t)); got != c.usual {
			t.Errorf("%sholds %q, want %q", c.blocks, got, c.usual)
		}
		plan, err := c.read(t, analysis.Choice{Summaries: analysis.Selection{Rule: analysis.WithEvidence}})
		if err != nil {
			t.Fatal(err)
		}
		plan.Held = slicex.Filter(plan.Held, (*analysis.Summary).IsEvidence)
		if got := held(plan); got != c.withEvidence {
			t.Errorf("%shas the evidence %q, want %q", c.blocks, got, c.withEvidence)
		}
	}
}

func TestASummaryInALoopHasAValueForEachTurn(t *testing.T) {
	plan := blocks{derivedData: "int P = K; matrix[N, K] Z; for (j in 1:P) Z[:, j] = X[:, j] - mean(X[:, j]); matrix[K, K] R = qr_thin_R(X);",
		model: "y ~ normal(Z * (R * beta), 1);"}.plan(t)
	var got []string
	for _, s := range plan.Held {
		got = append(got, fmt.Sprint(s.Type.Base, s.Dims, len(s.Sites[0].Loops), " ", s.Recipe.Statistic))
	}
	if want := []string{"real[K] 1 mean", "matrix[K K] 0 qr_thin_R"}; !slices.Equal(got, want) {
		t.Errorf("the summaries are %q, want %q", got, want)
	}
}

func TestANestedSummaryNeedsItsInnerOnes(t *testing.T) {
	plan := blocks{derivedData: "real s = sum(square(x - mean(x)));", model: "y ~ normal(a * x / s, 1);"}.plan(t)
	formula := plan.Held[0].Recipe
	if formula.Statistic != moments.SumProduct || !formula.Nested || plan.Brief(formula.Columns[0]) != "x - mean(x)" {
		t.Errorf("the formula is %+v", formula)
	}
	if len(plan.Inner) != 1 || plan.Expression(plan.Inner[0]) != "mean(x)" || plan.Inner[0].Recipe.Statistic != moments.Mean {
		t.Errorf("the inner summaries are %v", plan.Inner)
	}
	if !plan.Uses(plan.Global("s"), plan.Held[0]) || plan.Uses(plan.Global("a"), plan.Held[0]) {
		t.Error("s uses the summary, and a does not")
	}
}

func TestAStoredSelectionHoldsTheSameSummariesInAnyLayout(t *testing.T) {
	b := blocks{derivedData: "real centre = mean(x); real s = sd(y);", model: "y ~ normal(a * (x - centre), s); mean(x) ~ normal(a, 1);"}
	stored, err := yaml.Marshal(b.plan(t).Selection())
	if want := "- mean(x) in real centre=mean(x)\n- sd(y)\n"; err != nil || string(stored) != want {
		t.Fatalf("the selection is %q and %v, want %q", stored, err, want)
	}
	// Format 2 counts the bytes before a summary, without spaces.
	before, _, _ := strings.Cut(b.String(), "sd(y)")
	byOffset := fmt.Sprintf("[%d]", len(strings.Join(strings.Fields(before), "")))

	b.derivedData = "real centre =\n mean( x ); real s = sd(y);"
	for list, want := range map[string]string{string(stored): "mean( x ), sd(y)", byOffset: "sd(y)", "[]": ""} {
		var choice analysis.Choice
		if err := yaml.Unmarshal([]byte(list), &choice.Summaries); err != nil {
			t.Fatal(err)
		}
		plan, err := b.read(t, choice)
		if err != nil {
			t.Fatal(err)
		}
		if got := held(plan); got != want {
			t.Errorf("%s holds %q, want %q", list, got, want)
		}
	}
}
