package analysis_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// terms spells each term of a plan with its kind, and with the size of its set.
func terms(plan *analysis.Plan) string {
	kinds := map[analysis.Kind]string{analysis.Prior: "prior", analysis.Constant: "constant", analysis.Population: "population", analysis.Likelihood: "likelihood"}
	var out []string
	for _, term := range plan.Terms {
		text := kinds[term.Kind]
		if term.Set != nil {
			text += " " + term.Set.Size()
		}
		out = append(out, text+": "+strings.Join(slicex.Map(term.Nodes(), plan.Brief), ", "))
	}
	return strings.Join(out, " / ")
}

func TestPriorIsToldFromLikelihood(t *testing.T) {
	for model, want := range map[string]string{
		"a ~ normal(mean(y), 1); y ~ normal(a, 1);":      "prior: a ~ normal(mean(y), 1); / likelihood N: y ~ normal(a, 1);",
		"target += a * c + sum(a * y) - a - sum(x);":     "prior: a * c, a / likelihood N: sum(a * y), sum(x)",
		"y ~ normal(a, 1); target += -log(y);":           "likelihood N: y ~ normal(a, 1); / constant N: -log(y)",
		"target += a * y - exp(a);":                      "likelihood N: a * y - exp(a)", // exp(a) counts once for each element
		"for (n in 1:N) target += a * y[n] - square(a);": "likelihood N: a * y[n], square(a)",
	} {
		if got := terms(blocks{model: model}.plan(t)); got != want {
			t.Errorf("%s:\n got %s\nwant %s", model, got, want)
		}
	}
}

func TestEachSetGetsItsOwnAddends(t *testing.T) {
	both := analysis.Choice{Rows: [][]string{{"N"}, {"M"}}}
	b := blocks{data: "int M; vector[M] z;", model: "target += normal_lpdf(y | a, 1) + normal_lccdf(z | a, 1);"}
	plan, err := b.read(t, both)
	if err != nil {
		t.Fatal(err)
	}
	if got := terms(plan); got != "likelihood N: normal_lpdf(y | a, 1) / likelihood M: normal_lccdf(z | a, 1)" {
		t.Errorf("the terms are %s", got)
	}
	if got := plan.Sets[1].Describe(3); got != "M = 3: z" {
		t.Errorf("the second set is %s", got)
	}
	b.model = "for (n in 1:N) for (m in 1:M) y[n] ~ normal(a * z[m], 1);"
	_, err = b.read(t, both)
	refused(t, err, "mixes the rows counted by N and by M")
}

func TestThePopulationOfDroppedGroupsIsNeitherPriorNorLikelihood(t *testing.T) {
	b := blocks{data: "vector[J] w;", model: "a ~ normal(0, 1); u ~ normal(a * w, 1); y ~ normal(u[g], 1);"}
	plan, err := analysis.NewPlan(parse(t, b.String()), analysis.Choice{Rows: [][]string{{"J"}, {"N"}}})
	if err != nil {
		t.Fatal(err)
	}
	plan.Transient = []*flow.Var{plan.Global("u")}
	if err := plan.HoldSummaries(); err != nil {
		t.Fatal(err)
	}
	if got := terms(plan); got != "prior: a ~ normal(0, 1); / population J: u ~ normal(a * w, 1); / likelihood N: y ~ normal(u[g], 1);" {
		t.Errorf("the terms are %s", got)
	}
	if plan.Lasts(plan.Global("u")) || !plan.Lasts(plan.Global("a")) || plan.GroupSet() != plan.Sets[0] {
		t.Error("u should go with its batch, and a should last")
	}
}

func TestDataThatOnlyATermForEachBatchReadsMayChange(t *testing.T) {
	plan := blocks{data: "real days; real area;", model: "y ~ normal(a, area); target += -a * days * area - a * c;"}.plan(t)
	plan.CountPerBatch(func(subject string) bool { return subject == "days" })
	if len(plan.Rowless) != 2 || len(plan.PerBatch) != 1 || spell(plan.PerBatchData) != "days" {
		t.Errorf("of %d terms, %d count for each batch, with %q", len(plan.Rowless), len(plan.PerBatch), spell(plan.PerBatchData))
	}
	if got := spell(slicex.Filter(plan.Constants(), func(v *flow.Var) bool { return plan.Needed[v] })); got != "J K c area" {
		t.Errorf("the constants that must stay are %s", got)
	}
}

func TestColumnsThatPickParametersAreGroups(t *testing.T) {
	for _, c := range []struct {
		blocks
		want string // the column, and the count if more groups may be added
	}{
		{blocks{model: "y ~ normal(u[g], 1);"}, "g J"},
		{blocks{parameters: "vector[J - 1] v;", model: "for (n in 1:N) y[n] ~ normal(g[n] > 1 ? v[g[n] - 1] : 0, 1);"}, "g J"},
		{blocks{parameters: "simplex[J] s;", model: "y ~ normal(s[g], 1);"}, "g"},
		{blocks{model: "for (n in 1:N) k[n] ~ poisson_log(u[k[n]]);"}, ""},
	} {
		var got []string
		for _, factor := range c.plan(t).Groups {
			got = append(got, factor.Index.Name)
			if factor.Count != nil {
				got = append(got, factor.Count.Name)
			}
		}
		if strings.Join(got, " ") != c.want {
			t.Errorf("%s: the groups are %v, want %s", c.model, got, c.want)
		}
	}
	plan := blocks{derived: "vector[J] v = exp(u) - mean(u);", model: "y ~ normal(v[g], 1);"}.plan(t)
	if got := plan.Brief(plan.TiedToGroups(plan.Growing)); got != "mean(u)" {
		t.Errorf("the rows are tied to all the groups at %s", got)
	}
}

func TestWhatIsObserved(t *testing.T) {
	plan := blocks{data: "array[N] int trials;", model: "k ~ binomial_logit(trials, a * x);"}.plan(t)
	counts, trials := plan.Counts()
	if got := fmt.Sprint(plan.Observed(), counts, trials, plan.Discrete()); got != "[k] [k trials] [trials] true" {
		t.Errorf("a binomial gives %s", got)
	}
	plan = blocks{derivedData: "vector[N] z = log(y);", model: "z ~ normal(a * x, 1); k ~ bernoulli_logit(a);"}.plan(t)
	counts, _ = plan.Counts()
	if got := fmt.Sprint(plan.Observed(), counts, plan.Discrete()); got != "[y k] [] false" {
		t.Errorf("a normal and a Bernoulli give %s", got)
	}
}

func TestQuantitiesOfAllTheRowsAreNoted(t *testing.T) {
	plan := blocks{derived: "real misfit = dot_self(y - a);", model: "y ~ normal(a, 1);",
		generated: "real twice = 2 * a; vector[N] r = y - a; real worst = max(r);"}.plan(t)
	if len(plan.Notes) != 2 || !strings.HasSuffix(plan.Notes[0], "only the new rows: worst") || !strings.HasSuffix(plan.Notes[1], "all the rows: misfit") {
		t.Errorf("the notes are %q", plan.Notes)
	}
	if got := spell(plan.Generated()); got != "twice" {
		t.Errorf("the generated quantities that last are %s", got)
	}
}

func TestADrawIsTurnedBackIntoItsOutcome(t *testing.T) {
	for model, want := range map[string]string{
		"y ~ normal(a, 1);":                           "y = d",
		"(log(y) - c) / 2 ~ normal(a, 1);":            "y = exp(((d * 2) + c))",
		"for (n in 1:N) 1 - y[n] ~ normal(a, 1);":     "y = (1 - d)",
		"z ~ normal(a, 1);":                           "y = square(d)",
		"y - x ~ normal(a, 1);":                       "y - x cannot be traced back",
		"k ~ normal(a, 1);":                           "k is an integer, but normal is continuous",
		"for (n in 1:N) target += -square(y[n] - a);": "not one distribution",
	} {
		plan := blocks{derivedData: "vector[N] z = sqrt(y);", model: model}.plan(t)
		got := plan.Sets[0].Undrawable
		for _, outcome := range plan.Sets[0].Outcomes {
			value := "d"
			for _, undo := range outcome.Draws[0].Undo {
				value, _ = undo.Apply(plan.NewPrinter(), value)
			}
			got = outcome.Var.Name + " = " + value
		}
		if !strings.Contains(got, want) {
			t.Errorf("%s: got %q, want %q", model, got, want)
		}
	}
}
