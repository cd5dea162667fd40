package e2e

import (
	plaincsv "encoding/csv"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// line is one of a summary of predictions, by the names of its columns.
type line map[string]string

func (l line) number(column string) float64 {
	x, err := strconv.ParseFloat(l[column], 64)
	if err != nil {
		return math.NaN()
	}
	return x
}

// lines reads a summary of predictions.
func (w *workspace) lines(summary string) (lines []line) {
	w.t.Helper()
	table, err := plaincsv.NewReader(strings.NewReader(summary)).ReadAll()
	w.must(err)
	for _, cells := range table[1:] {
		lines = append(lines, line{})
		for c, cell := range cells {
			lines[len(lines)-1][table[0][c]] = cell
		}
	}
	return lines
}

// isNormal holds a line to a normal. The limits are 4 standard errors at an ESS of 2,000, or a little more.
func (w *workspace) isNormal(l line, want distuv.Normal) {
	w.t.Helper()
	w.atMost("error of the mean of "+l["variable"]+", in sds", math.Abs(l.number("mean")-want.Mu)/want.Sigma, 0.09)
	for column, p := range map[string]float64{"q5": 0.05, "q50": 0.5, "q95": 0.95} {
		w.atMost("error of its "+column, math.Abs(l.number(column)-want.Quantile(p))/want.Sigma, 0.19)
	}
}

// predictive is the closed form of townMeans for a new row. For a new town it is the prior's.
func (t *towns) predictive(label string) distuv.Normal {
	return distuv.Normal{Mu: t.sum[label] / (t.n[label] + 1), Sigma: math.Sqrt(1 + 1/(t.n[label]+1))}
}

// contents returns every file under a directory.
func (w *workspace) contents(dir string) (all string) {
	w.t.Helper()
	w.must(filepath.WalkDir(w.path(dir), func(path string, entry os.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			all += path + w.read(path)
		}
		return err
	}))
	return all
}

func TestPredictMatchesTheClosedFormOfANormalModel(t *testing.T) {
	t.Parallel()
	onEachEngine(t, func(w *workspace, _ string) {
		all := newTowns()
		w.stanwvo("fit", w.write("m.stan", townMeans), w.write("1.csv", all.table("York", "Leeds")), "-o", "b")
		w.stanwvo("update", "b", w.write("2.csv", all.table("Ely", "York")))
		w.env = append(w.env, "MAKE=false") // so that any new build fails
		w.write("new.csv", "Town,Y\nEly,2\nYork,\n,5\n=Hull,-1\n")
		labels, outcomes := []string{"Ely", "York", "=Hull"}, []float64{2, math.NaN(), -1}

		for _, draws := range []string{"kept", "deleted"} {
			before := w.contents("b")
			r := w.stanwvo("predict", "b", "new.csv", "--summary", "--drop-missing")
			w.contains(r.stdout, "row,variable,town,mean,q5,q50,q95,lpd\n1,y[1],Ely,", "\n2,y[2],York,", "\n4,y[3],'=Hull,")
			w.contains(r.stderr, "drawn from the population", "the log predictive density of 2 rows")
			for i, l := range w.lines(r.stdout) {
				want := all.predictive(labels[i])
				if w.isNormal(l, want); math.IsNaN(outcomes[i]) != (l["lpd"] == "") || math.Abs(l.number("lpd")-want.LogProb(outcomes[i])) > 0.06 {
					w.t.Errorf("with the draws %s, the lpd of %s is %q, want %.3f", draws, labels[i], l["lpd"], want.LogProb(outcomes[i]))
				}
			}
			if w.contents("b") != before {
				w.t.Errorf("with the draws %s, the belief has changed", draws)
			}
			w.must(os.RemoveAll(w.path("b/draws")))
		}
	})
}

func TestPredictiveIntervalsCoverNineRowsInTen(t *testing.T) {
	t.Parallel()
	w, rows := newWorkspace(t), lineBatch(2000, 7)
	table := "x\n"
	for _, x := range rows.columns["x"] {
		table += fmt.Sprintln(x)
	}
	lines, covered := w.lines(w.stanwvo("predict", lineBelief(t), w.write("new.csv", table), "--summary").stdout), 0
	for i, y := range rows.columns["y"] {
		if lines[i].number("q5") <= y && y <= lines[i].number("q95") {
			covered++
		}
	}
	w.atMost("distance of the coverage from 90%", math.Abs(float64(covered)/2000-0.9), 0.03)
}

func TestPredictiveDrawsAreStanCSVAndFollowTheSeed(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	predict := []string{"predict", lineBelief(t), w.write("new.json", lineBatch(3, 7))}
	w.stanwvo(append(predict, "-o", "out.csv")...)
	table := w.draws("out.csv")
	if got := strings.Join(table.Names, " "); got != "lp__ accept_stat__ chain__ y.1 y.2 y.3 wvo_log_lik.1 wvo_log_lik.2 wvo_log_lik.3" {
		t.Errorf("the columns are %s", got)
	}
	if want := slices.Concat(slices.Repeat([]float64{1}, 500), slices.Repeat([]float64{2}, 500)); !slices.Equal(table.Column("chain__"), want) {
		t.Error("chain__ is not 500 ones and 500 twos")
	}
	total := 0.0
	for _, row := range []string{"1", "2", "3"} {
		likelihoods := table.Column("wvo_log_lik." + row)
		for s, x := range likelihoods {
			likelihoods[s] = math.Exp(x)
		}
		total += math.Log(stat.Mean(likelihoods, nil))
	}
	stated := line{"lpd": regexp.MustCompile(`^# log_predictive_density = (.*)\n`).FindStringSubmatch(w.read("out.csv"))[1]}
	w.atMost("error of the stated log predictive density", math.Abs(stated.number("lpd")-total), 1e-4)

	if w.env = append(w.env, "GOMAXPROCS=1"); w.stanwvo(predict...).stdout != w.read("out.csv") {
		t.Error("the same seed gave other draws")
	}
	if w.stanwvo(append(predict, "--seed", "2", "-o", "out.csv")...); slices.Equal(w.draws("out.csv").Column("y.1"), table.Column("y.1")) {
		t.Error("another seed gave the same draws")
	}
}

func TestPredictRefusesWhatWouldLoseOrMislead(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	w.copy(lineBelief(t), "b")
	w.write("new.csv", "x\n1\n")
	w.refused("would overwrite the input new.csv", "predict", "b", "new.csv", "-o", "./new.csv")
	w.refused("would overwrite the input b", "predict", "b", "new.csv", "-o", "b/draws/chain-1.csv")
	w.refused("does not exist", "predict", "b", "new.csv", "-o", "none/out.csv")
	w.refused("x is missing", "predict", "b", w.write("y.csv", "y\n1\n"))
	w.refused("no rows to predict", "predict", "b", w.write("none.json", `{"N": 0}`))
	w.refused("the constant prior_scale is", "predict", "b", w.write("other.json", `{"x": [1], "prior_scale": 3}`))
	w.refused(`"sigma" is neither an outcome`, "predict", "b", "new.csv", "--variables", "y,sigma")
	w.refused("is not the batch", "predict", "b", "new.csv", "--latest")

	// Draws of another posterior are not used.
	chain := regexp.MustCompile(`(?m)^((?:[^#l,]*,){7})[^,]*`).ReplaceAllString(w.read("b/draws/chain-1.csv"), "${1}100")
	w.write("b/draws/chain-1.csv", chain)
	want := w.summary("b", "a").Mean + w.summary("b", "b").Mean
	w.atMost("error beside edited draws", math.Abs(w.lines(w.stanwvo("predict", "b", "new.csv", "--summary").stdout)[0].number("mean")-want), 0.15)
}

func TestLatestKeepsTheBatchsOwnGroups(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	w.write("m.stan", `data { int J; vector[J] y; } parameters { real mu; vector[J] a; } model { mu ~ normal(0, 0.001); a ~ normal(mu, 2); y ~ normal(a, 1); }`)
	w.stanwvo("fit", "m.stan", w.write("1.csv", "y\n5\n-3\n1\n"), "--iter-warmup", "200")
	r := w.stanwvo("predict", "m.wvo", "1.csv", "--summary")
	w.contains(r.stderr, "pass --latest")
	w.isNormal(w.lines(r.stdout)[0], distuv.Normal{Sigma: math.Sqrt(5)})
	// Given y = 5, the first effect is N(4, 0.8).
	w.isNormal(w.lines(w.stanwvo("predict", "m.wvo", "1.csv", "--summary", "--latest").stdout)[0], distuv.Normal{Mu: 4, Sigma: math.Sqrt(1.8)})
	w.must(os.RemoveAll(w.path("m.wvo/draws")))
	w.refused("gone or damaged", "predict", "m.wvo", "1.csv", "--latest")
}

func TestASeriesIsForecastFromItsEnd(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	// The prior all but fixes the slope of the trend, so that the forecast has a closed form.
	w.write("m.stan", `data { int<lower=2> N; vector[N] y; } parameters { real b; }
model { b ~ normal(0.1, 1e-5); for (t in 2:N) y[t] ~ normal(b * t + 0.5 * y[t - 1], 1); }`)
	noise, y := lineBatch(1000, 3).columns["x"], make([]float64, 1000)
	for t := 1; t < len(y); t++ {
		y[t] = 0.1*float64(t+1) + 0.5*y[t-1] + noise[t]
	}
	w.stanwvo("fit", "m.stan", w.write("1.json", map[string]any{"y": y[:397]}), "--iter-warmup", "200")
	w.stanwvo("update", "m.wvo", w.write("2.json", map[string]any{"y": y[397:400]}))
	lines, next := w.lines(w.stanwvo("predict", "m.wvo", w.write("ahead.json", `{"N": 2}`), "--summary").stdout), 40.1+0.5*y[399]
	w.isNormal(lines[0], distuv.Normal{Mu: next, Sigma: 1})
	w.isNormal(lines[1], distuv.Normal{Mu: 40.2 + 0.5*next, Sigma: math.Sqrt(1.25)})

	last, want := w.lines(w.stanwvo("predict", "m.wvo", "2.json", "--summary", "--latest").stdout)[0], distuv.Normal{Mu: 39.8 + 0.5*y[396], Sigma: 1}
	w.isNormal(last, want)
	w.atMost("error of the lpd", math.Abs(last.number("lpd")-want.LogProb(y[397])), 0.01)

	// So many rows are predicted in two pieces, and the second must know its past and its place.
	for k, l := range w.lines(w.stanwvo("predict", "m.wvo", w.write("3.json", map[string]any{"y": y[400:]}), "--summary").stdout) {
		t := 400 + k
		want := distuv.Normal{Mu: 0.1*float64(t+1) + 0.5*y[t-1], Sigma: 1}
		if l["row"] != strconv.Itoa(k+1) || !(math.Abs(l.number("mean")-want.Mu) < 0.09) || !(math.Abs(l.number("lpd")-want.LogProb(y[t])) < 0.01) {
			w.t.Fatalf("row %d is %v, want the mean %g", k+1, l, want.Mu)
		}
	}
}
