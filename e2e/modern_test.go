package e2e

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/cmdstan"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
)

// tuples returns the two columns as an array of tuples.
func tuples(d dataset, first, second string) (rows []map[string]float64) {
	for i := range d.len() {
		rows = append(rows, map[string]float64{"1": d.columns[first][i], "2": d.columns[second][i]})
	}
	return rows
}

func TestTuplesAreRows(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t).compressing()
	w.write("m.stan", `data { int N; array[N] tuple(real, real) point; }
parameters { real a; real b; }
model { for (p in point) p.2 ~ normal(a + b * p.1, 1); }`)
	first, second := lineBatch(200, 1), lineBatch(100, 2)
	w.stanwvo("fit", "m.stan", w.write("1.json", map[string]any{"point": tuples(first, "x", "y")}))
	w.stanwvo("update", "m.wvo", w.write("2.json", map[string]any{"point": tuples(second, "x", "y")}))
	slope, sd, _, _ := leastSquares(first.join(second))
	w.hasPosterior("m.wvo", "b", slope, sd)
	w.atMost("virtual rows", float64(w.virtual("m.wvo").len()), 30)
}

// leastSquares returns the posterior of the slope and the intercept of y on x, with flat priors and
// noise of sd 1.
func leastSquares(d dataset) (slope, slopeSD, intercept, interceptSD float64) {
	x, n := d.columns["x"], float64(d.len())
	intercept, slope = stat.LinearRegression(x, d.columns["y"], nil, false)
	slopeSD = 1 / math.Sqrt(n*stat.PopVariance(x, nil))
	return slope, slopeSD, intercept, slopeSD * math.Sqrt(floats.Dot(x, x)/n)
}

func TestComplexNumbersAreRows(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t).compressing().withCmdStan()
	w.write("m.stan", `data { int N; complex_vector[N] sent; array[N] complex heard; }
parameters { complex gain; }
model {
  get_real(heard) ~ normal(get_real(gain * sent), 1);
  for (n in 1:N) get_imag(heard[n] - gain * sent[n]) ~ std_normal();
}`)
	r := rand.New(rand.NewPCG(1, 1))
	var cross, power complex128
	for _, name := range []string{"1.json", "2.json"} {
		var sent, heard [][]float64
		for range 200 {
			x := complex(r.NormFloat64(), 1+r.NormFloat64())
			y := (2-3i)*x + complex(r.NormFloat64(), r.NormFloat64())
			sent, heard = append(sent, []float64{real(x), imag(x)}), append(heard, []float64{real(y), imag(y)})
			cross, power = cross+cmplx.Conj(x)*y, power+cmplx.Conj(x)*x
		}
		w.write(name, map[string]any{"sent": sent, "heard": heard})
	}
	w.stanwvo("fit", "m.stan", "1.json")
	w.stanwvo("update", "m.wvo", "2.json")
	gain, sd := cross/power, 1/math.Sqrt(real(power)) // by complex least squares
	w.hasPosterior("m.wvo", "gain.real", real(gain), sd)
	w.hasPosterior("m.wvo", "gain.imag", imag(gain), sd)
	w.atMost("virtual rows", decode[map[string]any](w, "m.wvo/data.json")["wvo_N"].(float64), 30)
}

func TestTodaysStanIsFittedUpdatedAndReused(t *testing.T) {
	t.Parallel()
	w, program := newWorkspace(t).compressing().withCmdStan(), repo("e2e/testdata/modern.stan")
	all := simulate(400, 1, func(r *rand.Rand) map[string]float64 {
		x := 1 + r.NormFloat64()
		return map[string]float64{"x": x, "y": 1 + 2*x + r.NormFloat64(), "k": float64(1 + r.IntN(2) + r.IntN(2))}
	})
	halves := all.split(2)
	for i, name := range []string{"1.json", "2.json"} {
		var X [][]float64
		for _, x := range halves[i].columns["x"] {
			X = append(X, []float64{x})
		}
		w.write(name, map[string]any{"N": len(X), "X": X, "seen": tuples(halves[i], "y", "k")})
	}
	// By conjugacy: P[2,2] is beta and the rate is gamma.
	exact := func(dir string, d dataset) {
		t.Helper()
		n, total := float64(d.len()), floats.Sum(d.columns["k"])
		twos := float64(d.where(func(i int) bool { return d.columns["k"][i] == 2 }).len())
		p := (twos + 1) / (n + 3)
		slope, slopeSD, intercept, interceptSD := leastSquares(d)
		w.hasPosterior(dir, "P[2,2]", p, math.Sqrt(p*(1-p)/(n+4)))
		w.hasPosterior(dir, "theta.1", math.Log((total+0.5)/(n+1)), 1/math.Sqrt(total+0.5)) // digamma and trigamma, to 1e-6
		w.hasPosterior(dir, "z.real", intercept, interceptSD)
		got := w.draws(dir + "/draws/*.csv").Column("slope")
		w.atMost("error of the slope, in sds", math.Abs(stat.Mean(got, nil)-slope)/slopeSD, 0.12)
	}
	w.stanwvo("fit", program, "1.json", "-o", "own")
	w.stanwvo("update", "own", "2.json")
	exact("own", all)

	// CmdStan alone, with rounded numbers and every side file that it can write.
	install, err := cmdstan.FindIn(enginetest.CmdStanDir(t))
	w.must(err)
	plain, err := install.Build(t.Context(), w.read(program), cmdstan.BuildOptions{})
	w.must(err)
	run := func(dir, method, output string) {
		w.must(os.Mkdir(w.path(dir), 0o755))
		w.expect(0, plain.Path, strings.Fields(method+" random seed=1 data file=1.json output sig_figs=6 file="+dir+"/fit.csv "+
			"profile_file="+dir+"/profile.csv "+output)...)
	}
	run("mode", "optimize jacobian=1", "")
	run("nuts", "sample num_chains=4", "diagnostic_file=nuts/diagnostic.csv")
	run("laplace", "laplace mode=mode/fit.csv calculate_lp=0", "")
	run("pathfinder", "pathfinder num_paths=1 calculate_lp=0", "")
	for _, dir := range []string{"nuts", "laplace", "pathfinder"} {
		r := w.stanwvo("fit", program, "1.json", "--draws", dir, "-o", dir+".wvo")
		if approximate := strings.Contains(r.stderr, "draws are approximate"); approximate == (dir == "nuts") {
			t.Errorf("%s: %s", dir, r.stderr)
		}
		w.stanwvo("update", dir+".wvo", "2.json")
		exact(dir+".wvo", all)
	}
	w.refused("this is a profile file", "fit", program, "1.json", "--draws", "nuts/profile.csv")
}
