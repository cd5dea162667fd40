package routes_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/route/routes"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
	"github.com/stanwvo/stanwvo/internal/testkit/modeltest"
)

func TestMain(m *testing.M) { enginetest.Main(m) }

var batch = modeltest.Batch(modeltest.Rows(12, 1))

func withLikelihood(statement string) string {
	return strings.Replace(modeltest.Line, "y ~ normal(a + b * x, 1);", statement, 1)
}

func TestTheFirstReadingThatIsProvedWins(t *testing.T) {
	if p, _ := modeltest.Read(t, modeltest.Line, batch); p.Route.Name() != "rows" || fmt.Sprint(p.Reading.Rows) != "[[N]]" || len(p.Notes) > 0 {
		t.Errorf("the route %s reads the rows %v, with the notes %q", p.Route.Name(), p.Reading.Rows, p.Notes)
	}
	if p, _ := modeltest.Read(t, withLikelihood("y[2:N] ~ normal(a + b * y[1:(N - 1)], 1);"), batch); p.Route.Name() != "series" {
		t.Errorf("an autoregression takes the route %s", p.Route.Name())
	}
	// Only the engine can tell that this log_lik has another scale than the model.
	wrong := modeltest.Line + "\ngenerated quantities { vector[N] log_lik; for (n in 1:N) log_lik[n] = normal_lpdf(y[n] | a + b * x[n], 2); }"
	if p, _ := modeltest.Read(t, wrong, batch); !slices.ContainsFunc(p.Notes, func(note string) bool { return strings.Contains(note, "the model block is used") }) {
		t.Errorf("a wrong log_lik gives the notes %q", p.Notes)
	}
}

func TestAProgramWithNoReadingIsRefusedAtItsPlace(t *testing.T) {
	for _, c := range []struct {
		program string
		batch   standata.Data
		want    string
	}{
		{modeltest.Line, modeltest.Batch(nil), "N is 0"},
		{withLikelihood("y ~ normal(a + b * reverse(x), 1);"), batch, "m.stan:6:"},
		{withLikelihood("y ~ normal(a + b * x, 1, 2);"), batch, "m.stan:6"},
	} {
		_, _, err := routes.First(t.Context(), modeltest.Opener(t), modeltest.Request(t, c.program, c.batch), modeltest.Sampler())
		modeltest.Refused(t, err, c.want)
	}
}

func TestAStoredProgramMustKeepItsLogDensity(t *testing.T) {
	first, m := modeltest.Read(t, modeltest.Line, batch)
	b := &belief.Belief{Data: m.Data(nil, modeltest.Rows(3, 2)), Manifest: belief.Manifest{
		Route: first.Route.Name(), Reading: first.Reading, Program: modeltest.Line, Settings: modeltest.Sampler().Settings,
		Starts: belief.Starts{Columns: []string{"a", "b"}, Points: [][]float64{{0, 1}, {1, 2}, {2, 0}}},
	}}
	p, open := modeltest.Must(routes.Stored(b, "old"))(t), modeltest.Opener(t)
	if p.Text.Weighted != first.Text.Weighted {
		t.Errorf("the stored reading gives another program:\n%s", p.Text.Weighted)
	}
	b.Weighted = strings.Replace(p.Text.Weighted, "a ~ normal(0, 10);", "target += 5 - square(a) / 200;", 1)
	if err := p.CheckMeaning(t.Context(), open, b, "old"); err != nil {
		t.Errorf("the same prior in other words is refused: %v", err)
	}
	b.Weighted = strings.Replace(p.Text.Weighted, "a ~ normal(0, 10);", "a ~ normal(0, 9);", 1)
	modeltest.Refused(t, p.CheckMeaning(t.Context(), open, b, "old"), "does not have the log density")

	b.Route = "spirals"
	_, err := routes.Stored(b, "old")
	modeltest.Refused(t, err, `no route named "spirals"`)
}

func TestSameTextIgnoresOnlyCommentsAndSpacing(t *testing.T) {
	compare := func(other string) error {
		return routes.SameText(modeltest.Must(syntax.Parse("a", modeltest.Line))(t), modeltest.Must(syntax.Parse("b", other))(t), "a", "b")
	}
	if err := compare(withLikelihood("y~normal(a+b*x,\n1); // noise")); err != nil {
		t.Error(err)
	}
	if err := compare(withLikelihood("y ~ normal(a + b * x, 2);")); !strings.Contains(fmt.Sprint(err), `"b * x , 2 ) ;"`) {
		t.Errorf("got %v, want the words that differ", err)
	}
}
