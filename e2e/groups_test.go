package e2e

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/stanwvo/stanwvo/internal/data/standata"
)

func groupsProgram(name string) string { return repo("e2e/testdata/groups/" + name + ".stan") }

// perGroup is data with one value of each column for each group.
type perGroup struct {
	count   string
	columns map[string][]float64
}

func readPerGroup(w *workspace, name, count string) perGroup {
	g := perGroup{count, map[string][]float64{}}
	for key, value := range decode[map[string]any](w, repo("testdata/data/"+name+".json")) {
		column, _ := value.([]any)
		for _, x := range column {
			g.columns[key] = append(g.columns[key], x.(float64))
		}
	}
	return g
}

// where returns the Stan data of the groups that keep accepts.
func (g perGroup) where(keep func(k int) bool) map[string]any {
	out := map[string]any{}
	for key, column := range g.columns {
		kept := []float64{}
		for k, x := range column {
			if keep(k) {
				kept = append(kept, x)
			}
		}
		out[key], out[g.count] = kept, len(kept)
	}
	return out
}

func (g perGroup) all() map[string]any { return g.where(func(int) bool { return true }) }

func schoolsMarginal(g perGroup) marginal {
	return func(x standata.Data) (total float64) {
		for k, y := range g.columns["y"] {
			total += logDensity(y, scalar(x, "mu"), math.Hypot(scalar(x, "tau"), g.columns["sigma"][k]))
		}
		return total
	}
}

func schoolsPopulation(x standata.Data, _ int) ([]float64, *mat.SymDense) {
	return x["mu"].Vals, variances(scalar(x, "tau"))
}

// The exact means are by quadrature, with the schools integrated out.
func TestLeavingOutASchoolAndAddingItBack(t *testing.T) {
	t.Parallel()
	for name, program := range map[string]string{"centred": groupsProgram("centred"), "non-centred": repo("examples/eight_schools.stan")} {
		t.Run(name, func(t *testing.T) {
			w := newWorkspace(t)
			schools, means := readPerGroup(w, "eight_schools", "J"), map[string][]float64{}
			for _, out := range []int{0, 2, 4, 6} { // with the highest and the lowest estimate
				dir := fmt.Sprint("without", out)
				w.stanwvo("fit", program, w.write("seven.json", schools.where(func(k int) bool { return k != out })), "-o", dir, "--seed", fmt.Sprint(out))
				w.stanwvo("update", dir, w.write("one.json", schools.where(func(k int) bool { return k == out })), "--iter-sampling", "10000")
				for _, name := range []string{"mu", "tau"} {
					means[name] = append(means[name], w.summary(dir, name).Mean)
				}
			}
			for name, exact := range map[string]float64{"mu": 4.40, "tau": 3.60} {
				mean, sd := stat.MeanStdDev(means[name], nil)
				w.atMost("between-fold sd of "+name, sd, 0.05)
				w.atMost("error of "+name, math.Abs(mean-exact), 0.05)
			}
		})
	}
}

func TestEveryWayToWriteEightSchoolsGivesTheSameVirtualGroups(t *testing.T) {
	t.Parallel()
	const stated = "population: theta ~ normal(mu, tau)\n"
	for name, config := range map[string]string{"reversed": "", "multiplier": "", "inline": "", "deviations": "", "by_hand": stated} {
		t.Run(name, func(t *testing.T) {
			w := newWorkspace(t)
			schools := readPerGroup(w, "eight_schools", "J")
			w.stanwvo("fit", groupsProgram(name), w.write("data.json", schools.all()), "-o", "b", "--config", w.write("c.yaml", config),
				"--chains", "2", "--iter-warmup", "300", "--iter-sampling", "400")
			w.atMost("KL", w.trueKL("b", schoolsMarginal(schools), w.virtualGroups("b").normal(schoolsPopulation)), 2e-4)
		})
	}
}

func TestAStatedPopulationCarriesOver(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	schools, config := readPerGroup(w, "eight_schools", "J"), w.write("c.yaml", "population: theta ~ normal(mu, tau)")
	w.stanwvo("fit", groupsProgram("hidden"), w.write("a.json", schools.where(func(k int) bool { return k < 4 })), "-o", "a", "--config", config)
	w.stanwvo("fit", groupsProgram("hidden"), w.write("b.json", schools.where(func(k int) bool { return k >= 4 })), "-o", "b", "--like", "a")
	w.stanwvo("merge", "a", "b", "-o", "all")
	w.stanwvo("update", "all", w.write("none.json", schools.where(func(int) bool { return false })))
	w.atMost("KL", w.trueKL("all", schoolsMarginal(schools), w.virtualGroups("all").normal(schoolsPopulation)), 1e-3)
}

func TestAConstantBehindAHeldSummaryCannotChangeWhenGroupsAreDropped(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	program := strings.NewReplacer("int<lower=1> J;", "int<lower=1> J; real shift;", "mu ~ normal(0, 5)", "mu ~ normal(mean(y + shift), 5)").
		Replace(w.read(repo("examples/eight_schools.stan")))
	schools := readPerGroup(w, "eight_schools", "J")
	first, second := schools.where(func(k int) bool { return k < 6 }), schools.where(func(k int) bool { return k >= 6 })
	first["shift"], second["shift"] = 1, 2
	w.stanwvo("fit", w.write("m.stan", program), w.write("a.json", first), "-o", "b")
	w.refused("the constant shift is 1", "update", "b", w.write("b.json", second))
}

func ratsMarginal(g perGroup, weight func(k int) float64) marginal {
	return func(x standata.Data) (total float64) {
		for k, y := range g.columns["y"] {
			total += weight(k) * betaBinomial(x, y, g.columns["n"][k]-y)
		}
		return total
	}
}

func once(int) float64 { return 1 }

// The exact posterior is by quadrature.
func checkRats(w *workspace, dir string, limit float64) {
	w.t.Helper()
	for name, exact := range map[string][2]float64{"log_ratio": {-1.784, 0.109}, "log_size": {2.756, 0.344}} {
		w.atMost("error of "+name+", in sds", math.Abs(w.summary(dir, name).Mean-exact[0])/exact[1], limit)
	}
}

func TestRatsWithEveryThirdLaboratoryHeldBack(t *testing.T) {
	t.Parallel()
	w, program := newWorkspace(t), repo("examples/rats.stan")
	rats := readPerGroup(w, "rats", "K")
	third := w.write("third.json", rats.where(func(k int) bool { return k%3 == 2 }))
	w.stanwvo("fit", program, w.write("most.json", rats.where(func(k int) bool { return k%3 != 2 })), "-o", "most")
	w.stanwvo("fit", program, third, "-o", "third")
	w.stanwvo("update", "most", third, "-o", "updated")
	w.stanwvo("merge", "most", "third", "-o", "merged")
	w.stanwvo("update", "most", third, "-o", "faded", "--discount", "0.5")
	for dir, weight := range map[string]func(int) float64{"updated": once, "merged": once, "faded": func(k int) float64 { return 0.5 + 0.5*float64(k%3/2) }} {
		v := w.virtualGroups(dir)
		w.atMost(dir+": virtual groups", float64(len(v.Weight)), 20)
		w.atMost(dir+": KL", w.trueKL(dir, ratsMarginal(rats, weight), v.sum(func(x standata.Data, k int) float64 {
			return betaBinomial(x, v.Successes[k][0], v.Failures[k][0])
		})), 1e-3)
	}
	checkRats(w, "updated", 0.08)
	w.contains(w.stanwvo("show", "updated").stdout, "in place of 71 groups", "log_size")
	w.stanwvo("fit", program, third, "--draws", "third/draws", "-o", "again")
	w.atMost("change in alpha when a fit is reused, in sds", math.Abs(w.summary("again", "alpha").Mean-w.summary("third", "alpha").Mean)/w.summary("third", "alpha").SD, 0.2)
	w.refused("already absorbed", "update", "updated", third)
	w.refused("needs atoms", "update", "third", "most.json", "--method", "paper")
}

func TestACollapsedReconstructionIsNeverDelivered(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	data := w.write("rats.json", readPerGroup(w, "rats", "K").all())
	for seed := range 2 {
		dir := fmt.Sprint("five", seed)
		// With the limit on the KL lifted a little, it is the refit that stands guard.
		got := w.start(w.command("stanwvo", "fit", repo("examples/rats.stan"), data, "-o", dir, "--method", "paper", "--size", "5",
			"--seed", fmt.Sprint(seed), "--chains", "2", "--max-kl", "0.1"))()
		if w.exists(dir) {
			checkRats(w, dir, math.Sqrt(2*0.1))
		} else if w.contains(got.stderr, "the check failed"); got.code != 3 {
			t.Errorf("exit code %d, want 3", got.code)
		}
	}
}

func TestAttainment(t *testing.T) {
	t.Parallel()
	w, data := newWorkspace(t), repo("testdata/data/attainment.json")
	w.stanwvo("fit", groupsProgram("attainment"), data, "--groups", "beta,variance", "-o", "b", "--chains", "2", "--iter-warmup", "300", "--iter-sampling", "700")
	pupils := w.data(data, "")
	var schools []*regression
	for k := range int(pupils.scalars["K"]) {
		own := pupils.where(func(i int) bool { return pupils.columns["school"][i] == float64(k+1) }).columns
		var x [][]float64
		for i := range own["attain"] {
			x = append(x, []float64{1, own["female"][i], own["social"][i], own["verbal"][i]})
		}
		schools = append(schools, newRegression(x, own["attain"]))
	}
	exact := func(x standata.Data) (total float64) {
		for _, school := range schools {
			centre, spread := math.Log(school.squares/school.n), 5*math.Sqrt(2/school.n)
			total += logIntegral(centre-spread, centre+spread, 21, func(logVariance float64) float64 {
				return logDensity(logVariance, scalar(x, "mu_variance"), scalar(x, "sigma_variance")) +
					school.marginal(x["mu_beta"].Vals, variances(x["sigma_beta"].Vals...), math.Exp(logVariance))
			})
		}
		return total
	}
	v := w.virtualGroups("b")
	w.atMost("virtual groups", float64(len(v.Weight)), 19)
	// Importance weights turn draws of the exact posterior into draws of the reconstructed one.
	ratios, points := w.logRatios("b", 700, exact, v.normal(func(x standata.Data, _ int) ([]float64, *mat.SymDense) {
		return slices.Concat(x["mu_beta"].Vals, x["mu_variance"].Vals), variances(slices.Concat(x["sigma_beta"].Vals, x["sigma_variance"].Vals)...)
	}))
	mean := stat.Mean(ratios, nil)
	for i, r := range ratios {
		ratios[i] = math.Exp(r - mean)
	}
	for _, name := range []string{"mu_beta", "sigma_beta", "mu_variance", "sigma_variance"} {
		for j := range points[0][name].Vals {
			var column []float64
			for _, x := range points {
				column = append(column, x[name].Vals[j])
			}
			wantMean, wantSD := stat.PopMeanStdDev(column, nil)
			gotMean, gotSD := stat.PopMeanStdDev(column, ratios)
			w.atMost(fmt.Sprint("error of the mean of ", name, j+1), math.Abs(gotMean-wantMean)/wantSD, 0.1)
			w.atMost(fmt.Sprint("error of the sd of ", name, j+1), math.Abs(gotSD/wantSD-1), 0.1)
		}
	}
}

func TestCorrelatedCoefficients(t *testing.T) {
	t.Parallel()
	const groups, each = 10, 8
	random, data := rand.New(rand.NewPCG(1, 1)), map[string]any{"N": groups * each, "K": groups, "D": 2}
	var index []int
	var xs [][]float64
	var ys []float64
	var fits []*regression
	for k := range groups {
		a := random.NormFloat64()
		b := a + random.NormFloat64()
		for range each {
			x := random.NormFloat64()
			index, xs, ys = append(index, k+1), append(xs, []float64{1, x}), append(ys, a+b*x+random.NormFloat64())
		}
		fits = append(fits, newRegression(xs[k*each:], ys[k*each:]))
	}
	data["g"], data["x"], data["y"] = index, xs, ys
	population := func(x standata.Data, _ int) ([]float64, *mat.SymDense) {
		covariance, tau := variances(x["tau"].Vals...), x["tau"].Vals
		covariance.SetSym(0, 1, x["L"].Vals[2]*tau[0]*tau[1])
		return x["mu"].Vals, covariance
	}
	exact := func(x standata.Data) (total float64) {
		for _, fit := range fits {
			mean, covariance := population(x, 0)
			total += fit.marginal(mean, covariance, 1)
		}
		return total
	}
	for name, groups := range map[string]string{"correlated": "beta", "cholesky": "beta", "mixed_effects": "u"} {
		t.Run(name, func(t *testing.T) {
			w := newWorkspace(t)
			w.stanwvo("fit", groupsProgram(name), w.write("data.json", data), "--groups", groups, "-o", "b", "--chains", "2", "--iter-warmup", "300", "--iter-sampling", "500")
			w.atMost("KL", w.trueKL("b", exact, w.virtualGroups("b").normal(population)), 2e-4)
		})
	}
}

func TestAGammaPopulationByEachEstimateOfTheMarginal(t *testing.T) {
	t.Parallel()
	pumps := perGroup{"K", map[string][]float64{"y": {5, 1, 5, 14, 3, 0}, "t": {9, 4, 2, 12, 1, 3}}}
	exact := func(x standata.Data) (total float64) {
		for k, y := range pumps.columns["y"] {
			total += poissonGamma(x, y, pumps.columns["t"][k])
		}
		return total
	}
	for way, limit := range map[string]float64{"auto": 2e-4, "forward": 0.01, "self-consistent": 0.01} {
		t.Run(way, func(t *testing.T) {
			w := newWorkspace(t)
			w.stanwvo("fit", groupsProgram("pumps"), w.write("data.json", pumps.all()), "-o", "b", "--marginal", way, "--chains", "2", "--iter-sampling", "500")
			v := w.virtualGroups("b")
			w.atMost("KL", w.trueKL("b", exact, v.sum(func(x standata.Data, k int) float64 { return poissonGamma(x, v.Count[k][0], v.Exposure[k][0]) })), limit)
			w.atMost("KL from the estimate", w.show("b").Check.KL, limit)
		})
	}
}

func TestALikelihoodThatIsNotConjugateWithAPredictorForEachGroup(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	counts := perGroup{"K", map[string][]float64{"y": {0, 1, 0, 2, 0, 5, 0, 3, 9, 0, 14, 6}, "x": floats.Span(make([]float64, 12), -1.5, 1.8)}}
	w.stanwvo("fit", groupsProgram("trend"), w.write("a.json", counts.where(func(k int) bool { return k%2 == 0 })), "-o", "b", "--chains", "2", "--groups", "raw")
	w.stanwvo("update", "b", w.write("b.json", counts.where(func(k int) bool { return k%2 == 1 })))
	exact := func(x standata.Data) (total float64) {
		for k, y := range counts.columns["y"] {
			total += logIntegral(-12, 6, 300, func(z float64) float64 {
				return y*z - math.Exp(z) + logDensity(z, scalar(x, "slope")*counts.columns["x"][k], scalar(x, "tau"))
			})
		}
		return total
	}
	v := w.virtualGroups("b")
	w.atMost("KL", w.trueKL("b", exact, v.normal(func(x standata.Data, k int) ([]float64, *mat.SymDense) {
		return []float64{scalar(x, "slope") * v.X[k]}, variances(scalar(x, "tau"))
	})), 0.005)
}

func TestAnyOtherPopulationGetsAtoms(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	schools := perGroup{"J", map[string][]float64{"y": {-9, -3, 1, 4, 14}, "sigma": {2, 2, 2, 2, 2}}}
	fit := w.stanwvo("fit", groupsProgram("student"), w.write("a.json", schools.where(func(k int) bool { return k != 2 })), "-o", "b",
		"--atoms", "8", "--chains", "2", "--iter-warmup", "300", "--iter-sampling", "300")
	w.contains(fit.stderr, "point atoms")
	w.stanwvo("update", "b", w.write("b.json", schools.where(func(k int) bool { return k == 2 })))
	density := func(x standata.Data, z []float64) float64 {
		return distuv.StudentsT{Nu: 4, Mu: scalar(x, "mu"), Sigma: scalar(x, "tau")}.LogProb(z[0])
	}
	exact := func(x standata.Data) (total float64) {
		for _, y := range schools.columns["y"] {
			total += logIntegral(y-12, y+12, 200, func(z float64) float64 { return logDensity(y, z, 2) + density(x, []float64{z}) })
		}
		return total
	}
	w.atMost("KL", w.trueKL("b", exact, w.virtualGroups("b").atoms(density)), 0.01)
	w.refused("cannot change to 9", "update", "b", "b.json", "--atoms", "9", "--allow-repeat")
}

// With log_sigma integrated out, the likelihood of mu is (Σ(y − mu)²)^(−N/2).
func TestThePapersNormalModelWithAHyperprior(t *testing.T) {
	t.Parallel()
	y := []float64{-0.56, 0.81, -0.40, 1.10, -0.8, -0.35, -1.65, -0.37, -0.20, 2.49}
	density := func(x standata.Data, z []float64) float64 {
		return logDensity(z[0], scalar(x, "nu"), math.Exp(scalar(x, "log_tau")))
	}
	more := []float64{1, 2, 0, 3, 1, 2, 1, 2}
	exact := func(groups ...[]float64) func(standata.Data) float64 {
		return func(x standata.Data) (total float64) {
			for _, y := range groups {
				total += logIntegral(-5, 5, 1000, func(mu float64) float64 {
					return density(x, []float64{mu}) - float64(len(y))*math.Log(floats.Distance(y, slices.Repeat([]float64{mu}, len(y)), 2))
				})
			}
			return total
		}
	}
	for method, limit := range map[string]float64{"auto": 0.005, "paper": 0.05} {
		t.Run(method, func(t *testing.T) {
			w := newWorkspace(t)
			w.stanwvo("fit", groupsProgram("one_group"), w.write("y.json", map[string]any{"N": len(y), "y": y}), "--groups", "mu,log_sigma", "-o", "b",
				"--method", method, "--atoms", "30", "--seed", "2") // about one seed in six, the default among them, is refused for its k-hat
			w.atMost("KL", w.trueKL("b", exact(y), w.virtualGroups("b").atoms(density)), limit)
			w.stanwvo("update", "b", w.write("more.json", map[string]any{"N": len(more), "y": more}))
			w.atMost("KL after the update", w.trueKL("b", exact(y, more), w.virtualGroups("b").atoms(density)), limit)
			if got := w.show("b").Virtual; got.Unit != "group" || math.Abs(got.Weight-2) > 1e-9 {
				t.Errorf("after a second batch: %+v, want groups that weigh 2", got)
			}
		})
	}
}

func TestGroupsThatCannotBeDroppedAreRefused(t *testing.T) {
	t.Parallel()
	w, schools := newWorkspace(t), repo("testdata/data/eight_schools.json")
	radon := []string{"fit", repo("examples/radon.stan"), repo("testdata/data/radon.json"), "-o", "b", "--groups"}
	w.contains(w.expect(1, "stanwvo", append(radon, "alpha", "--method", "paper")...).stderr, "radon.stan:22:", "beta is shared by the groups", "keep the groups instead")
	w.refused(`no parameter named "alfa"`, append(radon, "alfa")...)
	w.refused("tied.stan:15:3: the groups of raw are not independent", "fit", groupsProgram("tied"), schools, "-o", "b")
	w.refused("state their distribution under population:", "fit", groupsProgram("hidden"), schools, "-o", "b", "--method", "paper")
	for stated, message := range map[string]string{
		"theta ~ normal(mu, 2 * tau)": "is not the one that the program gives",
		"mu ~ normal(0, 1)":           "is not about a variable of the groups",
		"theta ~ normal(mu":           "population:1:",
	} {
		w.refused(message, "fit", groupsProgram("hidden"), schools, "-o", "b", "--config", w.write("c.yaml", "population: "+stated))
	}
	if w.exists("b") {
		t.Error("a refused fit left its output behind")
	}
	w.contains(w.stanwvo("explain", groupsProgram("inline"), schools).stdout, "raw[j] ~ std_normal()", "through mu + tau * raw[j]")
}
