package e2e

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
	"github.com/stanwvo/stanwvo/internal/testkit/oracle"
)

// grouped is data whose rows come in groups of one size, with every way to say so.
type grouped struct {
	each int
	x, y []float64
}

func (d grouped) MarshalJSON() ([]byte, error) {
	groups := len(d.y) / d.each
	var index, ends []int
	for j := range groups {
		index, ends = append(index, slices.Repeat([]int{j + 1}, d.each)...), append(ends, (j+1)*d.each)
	}
	return json.Marshal(map[string]any{"N": len(d.y), "J": groups, "T": d.each, "g": index, "length": slices.Repeat([]int{d.each}, groups), "last": ends,
		"x": d.x, "y": d.y, "X": slices.Collect(slices.Chunk(d.x, d.each)), "Y": slices.Collect(slices.Chunk(d.y, d.each))})
}

// The expected posterior is a long run of the unchanged program on both batches.
func TestGroupsBesideSharedParametersAreDropped(t *testing.T) {
	t.Parallel()
	bernoulli := func(r *rand.Rand, x, a, _ float64) float64 {
		return distuv.Bernoulli{P: 1 / (1 + math.Exp(-0.3-0.7*x-a)), Src: r}.Rand()
	}
	for name, c := range map[string]struct {
		groups, each int
		flags        []string
		draw         func(r *rand.Rand, x, a, b float64) float64
	}{
		"logistic": {100, 5, []string{"--groups", "z"}, bernoulli},
		"padded":   {100, 5, nil, bernoulli},
		"slopes":   {70, 8, []string{"--groups", "z"}, func(r *rand.Rand, x, a, b float64) float64 { return 1 + a + (1+b)*x + r.NormFloat64() }},
		"ragged":   {60, 4, []string{"--groups", "level"}, func(r *rand.Rand, x, a, _ float64) float64 { return 2*math.Exp(a/2) + x + r.NormFloat64() }},
		"overdispersed": {150, 1, nil, func(r *rand.Rand, x, a, _ float64) float64 {
			return distuv.Poisson{Lambda: math.Exp(1 + 0.4*x + a/2), Src: r}.Rand()
		}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w, program, r, all := newWorkspace(t).compressing(), repo("e2e/testdata/nodes/"+name+".stan"), rand.New(rand.NewPCG(16, 0)), grouped{each: c.each}
			for range 2 * c.groups {
				a, b := r.NormFloat64(), 0.7*r.NormFloat64()
				for range c.each {
					x := r.NormFloat64()
					all.x, all.y = append(all.x, x), append(all.y, c.draw(r, x, a, b))
				}
			}
			half := c.groups * c.each
			w.stanwvo(brief(append([]string{"fit", program, w.write("1.json", grouped{c.each, all.x[:half], all.y[:half]}), "-o", "b"}, c.flags...)...)...)
			w.stanwvo("update", "b", w.write("2.json", grouped{c.each, all.x[half:], all.y[half:]}), "--iter-sampling", "1000",
				"--answer", "groups=new") // where the program does not read last, that looks like a label
			b, err := belief.Read(w.path("b"))
			w.must(err)
			if b.Virtual.Source != "quadrature" || b.Virtual.Count > c.groups*2/3 {
				t.Errorf("the belief has %+v", b.Virtual)
			}
			file, data := w.programAndData(program, all)
			want, err := oracle.Refit(t.Context(), enginetest.Embedded(t), file.Src, data, 1500)
			w.must(err)
			shift, scale, worst := want.Worst(b)
			w.atMost("error of the mean of "+worst+", in sds", shift, 0.2) // both fits have Monte Carlo error
			w.atMost("relative error of an sd", scale, 0.12)
		})
	}
}

// brms centres its predictors, and gives the intercept on their own scale as a generated quantity.
func TestDroppedGroupsFollowSummariesAndGeneratedQuantities(t *testing.T) {
	t.Parallel()
	w, r := newWorkspace(t).compressing(), rand.New(rand.NewPCG(3, 0))
	site := func(centre float64) grouped {
		d := grouped{each: 3}
		for range 20 {
			for a, i := r.NormFloat64(), 0; i < d.each; i++ {
				x := centre + r.NormFloat64()
				d.x, d.y = append(d.x, x), append(d.y, a+x+r.NormFloat64())
			}
		}
		return d
	}
	d, other := site(5), site(7)
	w.write("m.stan", `data { int N; int J; array[N] int g; vector[N] x; vector[N] y; }
transformed data { real centre = mean(x); }
parameters { real a; real b; real<lower=0> tau; vector[J] z; }
model { tau ~ normal(0, 1); z ~ std_normal(); y ~ normal(a + b * (x - centre) + tau * z[g], 1); }
generated quantities { real at_zero = a - b * centre; }`)
	w.stanwvo(brief("fit", "m.stan", w.write("d.json", d), "--groups", "z")...)
	w.stanwvo("update", "m.wvo", w.write("other.json", other), "-o", "other", "--answer", "groups=new")
	saved := w.draws("other/draws/*.csv").Select("a", "b", "at_zero")
	for _, row := range saved.Rows {
		if len(row) != 3 || math.Abs(row[0]-row[1]*stat.Mean(append(d.x, other.x...), nil)-row[2]) > 1e-9 {
			t.Fatalf("%v are %v, which is not at_zero = a - b * the mean(x) of both sites", saved.Names, row)
		}
	}
}

func TestFewGroupsAreKeptWholeWithANote(t *testing.T) {
	t.Parallel()
	w, few := newWorkspace(t), grouped{2, []float64{-1, 1, -1, 1}, []float64{0, 1, 1, 1}}
	fitted := w.stanwvo("fit", repo("e2e/testdata/nodes/logistic.stan"), w.write("d.json", few), "--groups", "z")
	w.contains(fitted.stderr, "the groups are kept as they are: there is too little to gain")
}

func TestThreeEffectsThatAreNotNormalAreNeverIntegratedOut(t *testing.T) {
	t.Parallel()
	w, few := newWorkspace(t), grouped{2, slices.Repeat([]float64{-1, 1}, 8), slices.Repeat([]float64{0, 1, 1, 1}, 4)}
	w.write("m.stan", `data { int N; int J; array[N] int g; vector[N] x; array[N] int y; }
parameters { real b; real<lower=0> tau; matrix[J, 3] z; }
model { tau ~ normal(0, 1); b ~ normal(0, 1); to_vector(z) ~ std_normal(); y ~ bernoulli_logit(tau * (z[g, 1] + z[g, 2] .* x) + b * z[g, 3] + b * x); }`)
	w.refused("more than 2 effects", brief("fit", "m.stan", w.write("d.json", few), "--groups", "z", "--size", "4")...)
}

func TestASecondFactorStaysWithAWarning(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	w.write("m.stan", `data { int N; int J; int K; array[N] int g; array[N] int h; vector[N] y; }
parameters { real<lower=0> tau; vector[J] u; vector[K] v; }
model { tau ~ normal(0, 1); u ~ std_normal(); v ~ std_normal(); y ~ normal(tau * u[g] + v[h], 1); }`)
	data := w.write("d.json", `{"N": 4, "J": 2, "K": 2, "g": [1, 1, 2, 2], "h": [1, 2, 1, 2], "y": [0.1, 0.5, -1, 2]}`)
	w.contains(w.stanwvo("fit", "m.stan", data, "--groups", "u,v").stderr, "m.stan:2:46: v stays, since it has K groups")
}

// The expected posterior is a long run of the unchanged program.
func TestEightSchoolsWithAStudentPopulation(t *testing.T) {
	t.Parallel()
	w, schools := newWorkspace(t).compressing(), repo("testdata/data/eight_schools.json")
	w.stanwvo("fit", groupsProgram("student"), schools, "-o", "b", "--adapt-delta", "0.95")
	file, data := w.programAndData(groupsProgram("student"), w.read(schools))
	want, err := oracle.Refit(t.Context(), enginetest.Embedded(t), file.Src, data, 5000)
	w.must(err)
	w.hasPosterior("b", "mu", want["mu"][0], want["mu"][1])
	w.hasPosterior("b", "tau", want["tau"][0], want["tau"][1])
}

func TestNothingStaysWhenEachBatchIsOneGroup(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	w.write("m.stan", `data { int N; int K; array[N] int h; vector[N] y; }
parameters { real mu; real a; vector[K] v; }
model { mu ~ std_normal(); a ~ normal(mu, 1); v ~ normal(mu, 1); y ~ normal(a + v[h], 1); }`)
	data := w.write("d.json", `{"N": 4, "K": 2, "h": [1, 2, 1, 2], "y": [0.1, 0.5, -1, 2]}`)
	if said := w.stanwvo("fit", "m.stan", data, "--groups", "a,v").stderr; strings.Contains(said, "v stays") {
		t.Errorf("v is dropped, but the command said: %s", said)
	}
}
