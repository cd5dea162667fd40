package e2e

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// townMeans has an independent effect for each town. With a prior of N(0, 1) and noise of sd 1,
// the posterior of a town with n rows that sum to s is N(s/(n+1), 1/(n+1)).
const townMeans = `data { int N; int J; array[N] int<lower=1, upper=J> town; vector[N] y; }
parameters { vector[J] a; }
model { a ~ normal(0, 1); y ~ normal(a[town], 1); }`

// towns is a table of labelled rows, with the sum and the count that each label has had in all.
type towns struct {
	random *rand.Rand
	sum, n map[string]float64
}

func newTowns() *towns {
	return &towns{rand.New(rand.NewPCG(1, 2)), map[string]float64{}, map[string]float64{}}
}

// table returns 12 rows for each label, about a mean that its length sets.
func (t *towns) table(labels ...string) string {
	text := "Town,Y\n"
	for range 12 {
		for _, label := range labels {
			y := float64(len(label)%5) - 2 + t.random.NormFloat64()
			t.sum[label] += y
			t.n[label]++
			text += fmt.Sprintf("\"%s\",%v\n", strings.ReplaceAll(label, `"`, `""`), y)
		}
	}
	return text
}

// check compares a belief with the closed form of townMeans.
func (t *towns) check(w *workspace, dir string) {
	w.t.Helper()
	for label, n := range t.n {
		w.hasPosterior(dir, w.labelled(dir, "a["+label+"]"), t.sum[label]/(n+1), math.Sqrt(1/(n+1)))
	}
}

// labelled returns the name of the scalar that has a label, as a[2] has a[Harbour].
func (w *workspace) labelled(dir, label string) string {
	w.t.Helper()
	posterior := w.show(dir).Posterior
	at := slices.IndexFunc(posterior, func(s summary) bool { return s.Label == label })
	if at < 0 {
		w.t.Fatalf("%s has no %s, but %v", dir, label, posterior)
	}
	return posterior[at].Name
}

// hasClinics checks the posterior that testdata/cases gives for table-with-names.
func (w *workspace) hasClinics(dir string) {
	w.t.Helper()
	w.hasPosterior(dir, "b[1]", -0.20, 0.26)
	w.hasPosterior(dir, "b[2]", 1.00, 0.45)
	w.hasPosterior(dir, w.labelled(dir, "a[Harbour]"), -1.00, 0.47)
	w.contains(w.stanwvo("show", dir).stdout, "\na[Harbour] ", "\na[Airport] ")
	w.contains(w.read(dir+"/report.html"), "a[Harbour]")
}

func TestSitesMergeByLabel(t *testing.T) {
	t.Parallel()
	onEachEngine(t, func(w *workspace, _ string) {
		w.compressing()
		all := newTowns()
		w.write("m.stan", townMeans)
		w.stanwvo("fit", "m.stan", w.write("1.csv", all.table("York", "Leeds")), "-o", "east")
		w.stanwvo("update", "east", w.write("2.csv", all.table("Ely", "York")))
		w.stanwvo("fit", "m.stan", w.write("3.csv", all.table("York", "Bolton", "Ely")), "-o", "west")
		if r := w.stanwvo("merge", "east", "west", "-o", "both"); strings.Contains(r.stderr, "warning") {
			w.t.Errorf("the merge warns:\n%s", r.stderr)
		}
		all.check(w, "both")
		w.stanwvo("merge", "west", "east", "-o", "again")
		if w.read("both/data.json") != w.read("again/data.json") {
			w.t.Error("the order of the sites made a difference")
		}
		// Whichever site was renumbered, its rows are still known.
		for _, name := range []string{"2.csv", "3.csv"} {
			w.refused("already absorbed", "update", "both", name)
		}
		w.stanwvo("update", "both", w.write("4.csv", all.table("Bolton", "Penrith")))
		all.check(w, "both")
	})
}

func TestSitesWithDatesNeedOneOrigin(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	w.copy(repo("testdata/cases/table-with-names"), ".")
	config := w.write("config.yaml", "columns: {X: [Age, Smoker]}")
	w.contains(w.stanwvo("explain", "model.stan", "1.csv", "--config", config).stdout, "X from Age, Smoker", "Old Town = 3", "days since 2025-01-01")
	w.stanwvo("fit", "model.stan", "1.csv", "-o", "january", "--config", config)
	w.stanwvo("fit", "model.stan", "2.csv", "-o", "february", "--config", config)
	w.refused("fit the others with --like", "merge", "january", "february", "-o", "both")
	w.stanwvo("fit", "model.stan", "2.csv", "-o", "february", "--like", "january")
	w.stanwvo("merge", "january", "february", "-o", "both")
	w.hasClinics("both")
}

func TestLabelsAreNumberedOnlyIfTheOrderDoesNotMatter(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		edits   []string // of townMeans
		config  string
		matters bool
	}{
		"no bounds":      {edits: []string{"<lower=1, upper=J>", ""}},
		"a fixed count":  {edits: []string{"int J;", "", "J", "3"}},
		"the largest id": {edits: []string{"int J;", "", ", upper=J", "", "parameters", "transformed data { int J = max(town); } parameters"}},
		"a sum to zero":  {edits: []string{"y ~", "sum(a) ~ normal(0, 0.1); y ~"}},

		"a reference":            {edits: []string{"vector[J] a; }", "vector[J - 1] b; } transformed parameters { vector[J] a = append_row(0, b); }"}, matters: true},
		"the last is special":    {edits: []string{"y ~", "a[J] ~ normal(0, 0.5); y ~"}, matters: true},
		"ordered":                {edits: []string{"vector[J] a", "ordered[J] a"}, matters: true},
		"a random walk":          {edits: []string{"y ~", "a[2:J] ~ normal(a[1:(J - 1)], 1); y ~"}, matters: true},
		"the number as a value":  {edits: []string{"a[town]", "a[town] + to_vector(town)"}, matters: true},
		"a value for each group": {edits: []string{"int J;", "int J; vector[J] u;", "normal(0, 1)", "normal(u, 1)"}, config: "data: {u: [1, 2, 3]}\n", matters: true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := newWorkspace(t)
			explain := []string{"explain", w.write("m.stan", strings.NewReplacer(c.edits...).Replace(townMeans)),
				w.write("1.csv", newTowns().table("York", "Leeds", "Ely")), "--config", w.write("config.yaml", c.config)}
			if !c.matters {
				w.contains(w.stanwvo(explain...).stdout, "Ely = 1, Leeds = 2, York = 3")
				return
			}
			w.contains(w.expect(1, "stanwvo", explain...).stderr, "their order matters", "levels: {town: [Ely, Leeds, York]}")
			w.write("config.yaml", c.config+"levels: {town: [York, Ely, Leeds]}")
			w.contains(w.stanwvo(explain...).stdout, "York = 1, Ely = 2, Leeds = 3")
		})
	}
}

// With one town there is only one numbering, so the order first matters when others come.
func TestTheNumberingIsTestedAgainAsLabelsCome(t *testing.T) {
	t.Parallel()
	w, all := newWorkspace(t), newTowns()
	w.write("m.stan", strings.Replace(townMeans, "y ~", "a[1] ~ normal(0, 0.5); y ~", 1))
	w.stanwvo("fit", "m.stan", w.write("1.csv", all.table("York")), "-o", "york")
	w.refused("levels: {town: [York, Ely]}", "update", "york", w.write("2.csv", all.table("Ely")))
	w.stanwvo("fit", "m.stan", "2.csv", "-o", "ely", "--config", w.write("config.yaml", "levels: {town: [Ely, York]}"))
	w.refused("their order matters", "merge", "york", "ely", "-o", "both")
	w.stanwvo("update", "york", "2.csv", "--config", w.write("config.yaml", "levels: {town: [York, Ely]}"))
}

func TestDroppedGroupsMayHaveLabels(t *testing.T) {
	t.Parallel()
	w, all := newWorkspace(t), newTowns()
	w.write("m.stan", strings.NewReplacer("vector[J] a;", "real mu; vector[J] a;", "a ~ normal(0, 1);", "mu ~ normal(0, 1); a ~ normal(mu, 1);").Replace(townMeans))
	w.contains(w.stanwvo("fit", "m.stan", w.write("1.csv", all.table("York", "Leeds", "Wells")), "-o", "b", "--groups", "a").stderr, "numbered anew in each batch")
	appended := w.read("1.csv") + strings.TrimPrefix(all.table("Ely", "Bolton"), "Town,Y\n")
	if r := w.stanwvo("update", "b", w.write("2.csv", appended), "--new-rows-only"); strings.Contains(r.stderr, "also had") || !strings.Contains(r.stdout, "2 new groups") {
		t.Errorf("the appended file should bring two new groups, and none back:\n%s%s", r.stderr, r.stdout)
	}
	// Given mu, the mean of a town's 12 rows is N(mu, 1 + 1/12).
	precision, total := 1.0, 0.0
	for label, n := range all.n {
		precision, total = precision+1/(1+1/n), total+all.sum[label]/n/(1+1/n)
	}
	w.hasPosterior("b", "mu", total/precision, math.Sqrt(1/precision))
	w.refused("3.csv: earlier batches also had York in town", "update", "b", w.write("3.csv", all.table("Hull", "York")))
	w.stanwvo("update", "b", "3.csv", "--answer", "groups=new", "--allow-repeat")
	if strings.Contains(w.read("b/belief.yaml")+w.read("b/report.html"), "York") {
		t.Error("the belief names a group that it has dropped")
	}
}

func TestLabelsThatLastBesideDroppedGroups(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	w.write("m.stan", `data { int N; int J; int T; array[N] int<lower=1, upper=J> pupil; array[N] int<lower=1, upper=T> test; vector[N] y; }
parameters { vector[T] mu; array[J] vector[T] a; }
model { mu ~ normal(0, 1); for (j in 1:J) a[j] ~ normal(mu, 1); for (n in 1:N) y[n] ~ normal(a[pupil[n], test[n]], 1); }`)
	w.stanwvo("fit", "m.stan", w.write("1.csv", "pupil,test,y\nAda,Maths,3\nAda,Art,-1\nBo,Art,-2\nBo,Maths,1\n"), "-o", "b", "--groups", "a")
	w.stanwvo("update", "b", w.write("2.csv", "pupil,test,y\nCy,Maths,2\nCy,Art,0\n"))
	// Given mu, each mark is N(mu, 2). Three that sum to 6 give a precision of 2.5 and a mean of 3/2.5.
	w.hasPosterior("b", w.labelled("b", "mu[Maths]"), 1.2, math.Sqrt(1/2.5))
	w.refused("their number, T, cannot grow from 2", "update", "b", w.write("4.csv", "pupil,test,y\nEd,Zoology,2\n"))
	w.stanwvo("fit", "m.stan", w.write("3.csv", "pupil,test,y\nDi,Maths,2\nDi,Art,1\n"), "-o", "other", "--groups", "a",
		"--config", w.write("config.yaml", "levels: {test: [Maths, Art]}"))
	w.refused("cannot be renumbered", "merge", "b", "other", "-o", "both")
}

func TestLabelsStayText(t *testing.T) {
	t.Parallel()
	w, all := newWorkspace(t), newTowns()
	labels := []string{"<script>alert(1)</script>", "\x1b[2Jgone", `"; } model {`, "$x^2$ & co", "=1+1"}
	r := w.stanwvo("fit", w.write("m.stan", townMeans), w.write("1.csv", all.table(labels...)), "-o", "b")
	all.check(w, "b")
	if printed := r.stderr + w.stanwvo("show", "b").stdout; strings.Contains(printed, "\x1b") || !strings.Contains(printed, `a[\x1b[2Jgone]`) {
		t.Errorf("the escape should be spelled out in %q", printed)
	}
	if page := w.read("b/report.html"); strings.Contains(page, "<script>alert") || !strings.Contains(page, "a[&lt;script&gt;alert(1)") {
		t.Error("the report does not show the label as text")
	}
	if strings.Contains(w.read("b/model.stan")+w.read("b/data.json"), "alert") {
		t.Error("a label has reached the Stan files")
	}
	w.write("b/belief.yaml", strings.ReplaceAll(w.read("b/belief.yaml"), "=1+1", "=2"))
	w.refused("has been changed", "show", "b")
}

func TestRowsWithMissingValuesMayBeDropped(t *testing.T) {
	t.Parallel()
	w, all := newWorkspace(t), newTowns()
	fit := []string{"fit", w.write("m.stan", townMeans), w.write("1.csv", all.table("York", "Ely")+"Hull,NA\n,3\n"), "-o", "b"}
	w.refused("2 values are, in 2 of 26 rows: Town on line 27; Y on line 26", fit...)
	w.contains(w.stanwvo(append(fit, "--drop-missing")...).stderr, "2 of 26 rows are left out")
	w.contains(w.stanwvo("update", "b", w.write("2.csv", all.table("York")+"Ely,\n"), "--drop-missing").stderr, "1 of 13 rows")
	all.check(w, "b")
}

func TestAnEmptyLineInASeriesIsAMissingValue(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	w.write("m.stan", `data { int N; vector[N] y; }
parameters { real<lower=-1, upper=1> phi; }
model { for (t in 2:N) y[t] ~ normal(phi * y[t - 1], 1); }`)
	w.refused("1.csv:4: y[3] is missing", "explain", "m.stan", w.write("1.csv", "y\n0.3\n-1\n\n0.8\n1.2\n"))
	w.refused("this program is a series", "explain", "m.stan", "1.csv", "--drop-missing")
	w.refused("2.csv:4: the row is empty", "explain", "m.stan", w.write("2.csv", "by,y\nA,0.3\nA,-1\n,\nB,0.8\nA,1.2\n"))
	w.stanwvo(brief("fit", "m.stan", w.write("3.csv", "by,y\n\nA,0.3\nA,-1\nB,0.8\nA,1.2\n\n"), "-o", "b", "--force")...)
	w.refused("4.csv:3: the row is empty", "update", "b", w.write("4.csv", "by,y\nA,0.1\n\nB,0.7\n"))
}

func TestAQuantityThatDependsOnTheNumberingIsAskedAbout(t *testing.T) {
	t.Parallel()
	const harmless = `real spread = sd(a); real sum3 = a[1] + a[2] + a[3]; vector[3] p = inv_logit(a); real fresh = normal_rng(mean(a), 1);
array[J] real next = normal_rng(a, 1); matrix[J, J] gap; for (j in 1:J) for (k in 1:J) gap[j, k] = a[j] - a[k];
array[N] real y_rep; for (n in 1:N) y_rep[n] = normal_rng(a[town[n]], 1);`
	for name, c := range map[string]struct{ transformed, generated string }{
		"no dependence":         {generated: harmless},
		"through a function":    {generated: harmless + "real q = sum(head(a, 2));"},
		"the number of a group": {generated: "int q = sort_indices_desc(a)[1];"},
		"in each row":           {generated: "vector[N] q = a[town] - a[J];"},
		"at random":             {generated: "real q = normal_rng(a[2], 1);"},
		"seldom":                {generated: "int q = a[2] > 50;"},
		"transformed":           {transformed: "vector[J] q = cumulative_sum(a);"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := newWorkspace(t)
			program := strings.Replace(townMeans, "model", "transformed parameters {"+c.transformed+"} model", 1) + "generated quantities {" + c.generated + "}"
			explain := []string{"explain", w.write("m.stan", program), w.write("1.csv", newTowns().table("York", "Leeds", "Ely"))}
			if c.generated != harmless {
				w.refused(" q depends on which number each label of town has", explain...)
				explain = append(explain, "--answer", "numbering:q=as-met")
			}
			w.stanwvo(explain...)
		})
	}
}

func TestLevelsSettleWhatAContrastMeans(t *testing.T) {
	t.Parallel()
	w, all := newWorkspace(t), newTowns()
	fit := []string{"fit", w.write("m.stan", townMeans+"generated quantities { real effect = a[2] - a[1]; }"), w.write("1.csv", all.table("York", "Leeds")), "-o", "b"}
	w.refused("levels: {town: [Leeds, York]}", fit...)
	w.stanwvo(append(fit, "--config", w.write("config.yaml", "levels: {town: [Ely, Leeds, York]}"))...)
	w.stanwvo("update", "b", w.write("2.csv", all.table("Ely")))
	w.hasPosterior("b", "effect", (all.sum["Leeds"]-all.sum["Ely"])/13, math.Sqrt(2.0/13)) // as townMeans says, with 12 rows each
}

func TestASlipInALabelIsAskedAbout(t *testing.T) {
	t.Parallel()
	w, all := newWorkspace(t), newTowns()
	misspelt := strings.NewReplacer("Leeds", "Leesd", "Bolton", "Bolten").Replace
	w.stanwvo("fit", w.write("m.stan", townMeans), w.write("1.csv", all.table("Bolton", "Leeds")), "-o", "b")
	predict := []string{"predict", "b", w.write("new.csv", "Town\nLeesd\n"), "--summary"}
	w.refused("--answer label:Leesd=same", predict...)
	w.contains(w.stanwvo(append(predict, "--answer", "label:Leesd=same")...).stdout, "Leeds")
	update := []string{"update", "b", w.write("2.csv", misspelt(all.table("Leeds")))}
	w.refused("--answer label:Leesd=same", update...)
	w.stanwvo(append(update, "--answer", "label:Leesd=same")...)
	w.stanwvo(predict...)
	w.stanwvo("fit", "m.stan", w.write("3.csv", misspelt(all.table("Bolton"))), "-o", "other")
	w.refused("--answer label:Bolten=same", "merge", "b", "other", "-o", "both")
	w.stanwvo("merge", "b", "other", "-o", "both", "--answer", "label=same")
	all.check(w, "both")
}
