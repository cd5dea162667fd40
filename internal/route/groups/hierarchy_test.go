package groups

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// Every expected value here was worked out by hand from the program beside it.

func parse(t *testing.T, source string) *flow.Program {
	t.Helper()
	file, err := syntax.Parse("m.stan", source)
	if err != nil {
		t.Fatal(err)
	}
	return flow.Resolve(file)
}

func integers(v ...float64) standata.Value {
	return standata.Value{Dims: []int{len(v)}, Int: true, Vals: v}
}

const crossed = `data { int N; int J; int K; array[N] int g; array[N] int item; vector[N] y; }
transformed data { array[N] int who = g; }
parameters { real mu; real<lower=0> tau; vector[J] a; matrix[2, J] b; vector[K] c; }
transformed parameters { vector[J] level = mu + tau * a; }
model { a ~ std_normal(); to_vector(b) ~ std_normal(); c ~ std_normal(); y ~ normal(level[who] + b[1, who]' + c[item], 1); }`

var crossedBatch = standata.Data{"N": standata.Int(5), "J": standata.Int(3), "K": standata.Int(2),
	"g": integers(3, 1, 3, 3, 1), "item": integers(1, 2, 1, 2, 1), "y": standata.Vector(make([]float64, 5))}

// written returns a program's groups with their layout, which is all that splitting a batch needs.
func written(t *testing.T, source string, r Reading) Rewrite {
	t.Helper()
	h, err := Analyze(parse(t, source), r)
	if err != nil {
		t.Fatal(err)
	}
	return Rewrite{h, NewWriter(h).Out}
}

func reading(rows [][]string, own ...string) Reading {
	return Reading{Choice: analysis.Choice{Rows: rows}, Groups: own}
}

var indexed = [][]string{{"J"}, {"N"}}

func TestOneNameFindsAllTheParametersOfItsGroups(t *testing.T) {
	prog := parse(t, crossed)
	for named, want := range map[string]string{
		"a":     "[[J] [N]] [a b]",
		"b":     "[[J] [N]] [a b]",
		"level": "[[J] [N]] [a b]", // a transformed parameter, indexed through transformed data
		"c":     "[[K] [N]] [c]",
		"mu":    "[[N]] [mu]", // each batch is one group
		"y":     `m.stan has no parameter named "y"`,
	} {
		r, err := Find(prog, crossedBatch, []string{named})
		got := fmt.Sprint(r.Rows, r.Groups)
		if err != nil {
			got = err.Error()
		}
		if got != want {
			t.Errorf("--groups %s gives %s, want %s", named, got, want)
		}
	}
}

func TestOnlyASecondFactorEarnsAWarning(t *testing.T) {
	for second, warns := range map[string]bool{"b": false, "c": true} {
		request := route.Request{Program: parse(t, crossed), Batch: crossedBatch, Options: setting.Values{groupsOption: []string{"a", second}}}
		offer, ok := Consider(request)
		if !ok || offer.Rank != route.Asked || strings.Contains(offer.IfTaken, "c stays, since it has K groups") != warns {
			t.Errorf("--groups a,%s gives %+v", second, offer)
		}
	}
	if offer, ok := Consider(route.Request{Program: parse(t, crossed), Batch: crossedBatch}); ok {
		t.Errorf("groups that rows index are dropped unasked: %+v", offer)
	}
}

func TestAnIndexGivesEachGroupItsRows(t *testing.T) {
	r := written(t, crossed, reading(indexed, "a", "b"))
	// The three groups are the rows 0 to 2, and the five observations 3 to 7.
	if got, err := r.Members(crossedBatch); err != nil || fmt.Sprint(got) != "[[0 4 7] [1] [2 3 5 6]]" {
		t.Errorf("got %v, %v", got, err)
	}
	if got := r.CountEffects(crossedBatch); got != 3 {
		t.Errorf("a group has %d effects, want one of a and two of b", got)
	}
	got := r.OwnColumns([]string{"mu", "a.1", "a.2", "b.1.1", "b.2.1", "b.1.2", "b.2.2", "c.1"})
	if fmt.Sprint(got) != "map[0:[1 3 4] 1:[2 5 6]]" {
		t.Errorf("the groups have the columns %v", got)
	}
}

func TestRunsMustCoverTheRowsInOrder(t *testing.T) {
	const ragged = `data { int N; int J; array[J] int n; array[J] int first; vector[N] y; }
parameters { real mu; vector[J] a; }
model { a ~ normal(mu, 1); for (j in 1:J) segment(y, first[j], n[j]) ~ normal(a[j], 1); }`
	stored := reading(indexed, "a")
	stored.Runs = []Runs{{Rows: "N", Length: "n", Start: "first"}}
	r := written(t, ragged, stored)
	for _, c := range []struct {
		n, first standata.Value
		want     string
	}{
		{integers(1, 0, 3), integers(1, 2, 2), "[[0 3] [1] [2 4 5 6]]"},
		{integers(1, 1, 2), integers(1, 3, 3), "the rows of group 2 do not follow"},
		{integers(1, 1, 1), integers(1, 2, 3), "the rows of group 3 do not follow"}, // one row is left over
		{integers(5, 0, 0), integers(1, 6, 6), "the rows of group 1 do not follow"},
	} {
		members, err := r.Members(standata.Data{"N": standata.Int(4), "J": standata.Int(3), "n": c.n, "first": c.first, "y": standata.Vector(make([]float64, 4))})
		if got := fmt.Sprint(members, err); !strings.Contains(got, c.want) {
			t.Errorf("lengths %v from %v give %s, want %s", c.n.Vals, c.first.Vals, got, c.want)
		}
	}
	for _, runs := range []Runs{{Rows: "N", Start: "first"}, {Rows: "N", Length: "y"}, {Rows: "N", Length: "n", End: "absent"}, {Rows: "J", Length: "n"}} {
		stored.Runs = []Runs{runs}
		if _, err := Analyze(parse(t, ragged), stored); err == nil || !strings.Contains(err.Error(), "cannot be cut into runs") {
			t.Errorf("%+v gives %v", runs, err)
		}
	}
}

func TestLevelsThatDoNotSeparateAreRefused(t *testing.T) {
	const usual = "a ~ normal(mu, 1); y ~ normal(a[g], 1);"
	for _, c := range []struct{ parameters, model, want string }{
		{"vector[J] a;", "a ~ std_normal(); y ~ normal(a[g], 1);", "nothing is left to carry"},
		{"real mu; ordered[J] a;", usual, "the type of a ties the groups together"},
		{"real mu; vector<lower=mu>[J] a;", usual, "the bounds on a must be constant"},
		{"real mu; vector[J] a; vector[J - 1] gap;", usual, "gap depends on the groups"},
		{"real mu; vector[J] a;", "a ~ normal(mu, 1);", "observes no data about the groups"},
		{"real mu; vector[J] a;", "a ~ normal(mu, 1); y ~ normal(a[g] - a[h], 1);", "need exactly one column that gives each row's group, and have 2"},
	} {
		source := "data { int N; int J; array[N] int g; array[N] int h; vector[N] y; } parameters { " + c.parameters + " } model { " + c.model + " }"
		if _, err := Analyze(parse(t, source), reading(indexed, "a")); err == nil || !strings.Contains(err.Error(), c.want) || problem.HintOf(err) == "" {
			t.Errorf("%s %s: got %v, want %q and a hint", c.parameters, c.model, err, c.want)
		}
	}
}

func TestTheHyperpriorCountsOnce(t *testing.T) {
	program := func(prior string) string {
		return `functions { real both(real m, vector v) { return normal_lpdf(m | 0, 5) + normal_lpdf(v | m, 1); } }
data { int J; vector[J] y; } parameters { real mu; vector[J] a; } model { ` + prior + ` y ~ normal(a, 1); }`
	}
	perRow := reading([][]string{{"J"}}, "a")
	r := written(t, program("target += normal_lpdf(a | mu, 1) - normal_lpdf(mu | 0, 5);"), perRow)
	if len(r.Prior) != 1 || r.Text(r.Prior[0].Stmt) != "target += normal_lpdf(a | mu, 1);" || !strings.Contains(r.Src, "- normal_lpdf(mu | 0, 5);") {
		t.Errorf("the groups' prior is %q in\n%s", route.Statements(r.Program, r.Prior), r.Src)
	}
	_, err := Analyze(parse(t, program("target += both(mu, a);")), perRow)
	if err == nil || !strings.Contains(err.Error(), "is about the hyperparameters alone") {
		t.Errorf("a hyperprior inside a function gives %v", err)
	}
}

func TestAPopulationIsStatedBesideASeparatedHyperprior(t *testing.T) {
	stated := reading([][]string{{"J"}}, "a")
	stated.Population = "a ~ normal(mu, 1)"
	r := written(t, `data { int J; vector[J] y; } parameters { real mu; vector[J] a; } model {
target += normal_lpdf(a | mu, 1)
  + normal_lpdf(mu | 0, 5);
y ~ normal(a, 1); }`, stated)
	if got := r.Brief(r.Stated); got != "{a ~ normal(mu, 1); }" || len(r.Population) != 1 {
		t.Errorf("the population is %q, with %d statements", got, len(r.Population))
	}
	if got := r.Place(r.Likelihood[0].Stmt.Range().Start); got != "m.stan:4:1" {
		t.Errorf("the likelihood is placed at %s", got)
	}
}

func TestAStatedPopulationNamesItsSubjects(t *testing.T) {
	stated := reading(indexed, "a", "b")
	stated.Population = "level ~ normal(mu, tau)"
	if r := written(t, crossed, stated); List(r.Subjects) != "level" || len(r.Population) != 1 || len(r.Prior) != 2 {
		t.Errorf("the subjects are %s, with %d statements and %d of the program's own", List(r.Subjects), len(r.Population), len(r.Prior))
	}
	for population, want := range map[string]string{
		"mu ~ normal(0, 1)":                   "is not about a variable of the groups",
		"} generated quantities { real x = 1": "cannot be added to the model block",
	} {
		stated.Population = population
		if _, err := Analyze(parse(t, crossed), stated); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", population, err, want)
		}
	}
}

func TestAReadingBelongsToOneRoute(t *testing.T) {
	runs := []Runs{{Rows: "N", Length: "n"}}
	for _, c := range []struct {
		Reading
		sound bool
	}{
		{Reading{Atoms: 5, Population: "a ~ normal(mu, 1)"}, true},
		{Reading{Quadrature: true, Runs: runs}, true},
		{Reading{Runs: runs}, false},
		{Reading{Quadrature: true, Atoms: 5}, false},
		{Reading{Quadrature: true, Population: "a ~ normal(mu, 1)"}, false},
	} {
		got, err := Decode(c.Stored())
		if (err == nil) != c.sound || !reflect.DeepEqual(got, c.Reading) {
			t.Errorf("%+v comes back as %+v, %v", c.Reading, got, err)
		}
	}
}

func TestAGroupsEffectsLieInOneVector(t *testing.T) {
	const source = `data { int J; int D; vector[J] y; }
parameters { real mu; vector[J] a; array[2, J] vector[D] b; }
model { a ~ normal(mu, 1); for (j in 1:J) y[j] ~ normal(a[j] + b[1, j, 1], 1); }`
	g := NewWriter(written(t, source, reading([][]string{{"J"}}, "a", "b")).Hierarchy)
	b := g.Global("b")
	for got, want := range map[string]string{
		g.Dimension:                      "1 + 2 * D",
		g.PlaceOf(g.Global("a"), nil):    "1",
		g.PlaceOf(b, []string{"1", "3"}): "4",
		g.PlaceOf(b, []string{"2", "k"}): "1 + D + k",
		g.PlaceOf(b, []string{"i", "k"}): "1 + (i - 1) * D + k",
		g.SizedFor(b, "n"):               "array[2, n] vector[D]",
	} {
		if got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
