package pipeline_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/pipeline"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
	"github.com/stanwvo/stanwvo/internal/testkit/modeltest"
)

// sampled is a belief that is made with two short chains.
type sampled struct {
	t    *testing.T
	opts pipeline.Options
}

type data = map[string]any

func jsonFile(t *testing.T, d data) string {
	return modeltest.File(t, "data.json", string(modeltest.Must(json.Marshal(d))(t)))
}

func start(t *testing.T, program string, first data, dropped ...string) sampled {
	t.Helper()
	s := prepare(t, dropped...)
	if err := s.fit(program, first); err != nil {
		t.Fatal(err)
	}
	return s
}

func prepare(t *testing.T, dropped ...string) sampled {
	return sampled{t, pipeline.Options{Opened: enginetest.Embedded(t), Output: filepath.Join(t.TempDir(), "belief"), AllowRepeat: true,
		Reading: setting.Values{"groups": dropped}, Adjust: func(s *setting.Settings) { s.Chains, s.IterWarmup, s.IterSampling, s.Compress = 2, 250, 500, "always" }}}
}

func (s sampled) fit(program string, first data) error {
	_, err := pipeline.Fit(s.t.Context(), pipeline.Source{Program: modeltest.File(s.t, "m.stan", program), Data: jsonFile(s.t, first)}, s.opts)
	return err
}

func (s sampled) update(batch data, discount float64) error {
	_, err := pipeline.Update(s.t.Context(), s.opts.Output, jsonFile(s.t, batch), discount, s.opts)
	return err
}

func (s sampled) read() *belief.Belief { return modeltest.Must(belief.Read(s.opts.Output))(s.t) }

// has allows for the Monte Carlo error of 1,000 draws.
func (s sampled) has(name string, mean, sd float64) {
	s.t.Helper()
	posterior := s.read().Posterior
	got := posterior[slices.IndexFunc(posterior, func(p belief.Marginal) bool { return p.Name == name })]
	if math.Abs(float64(got.Mean)-mean) > 0.25*sd || math.Abs(float64(got.SD)/sd-1) > 0.2 {
		s.t.Errorf("%s is %.5g ± %.2g, want %.5g ± %.2g", name, got.Mean, got.SD, mean, sd)
	}
}

func leftTheRegion(t *testing.T, err error, what string) {
	t.Helper()
	failed, ok := errors.AsType[*pipeline.CheckError](err)
	if !ok || !strings.Contains(fmt.Sprint(failed.Failures), "were matched: "+what) {
		t.Errorf("got %v, want a failed check that names %s", err, what)
	}
}

// around returns n values within 1 of a centre.
func around(centre float64, n int) []float64 {
	y, random := make([]float64, n), rand.New(rand.NewPCG(uint64(n), math.Float64bits(centre)))
	for i := range y {
		y[i] = centre + 2*random.Float64() - 1
	}
	return y
}

// huber is a loss that is quadratic up to 12, so that a few rows are exact at every draw and rung.
const huber = "functions { real huber(real r) { real q = fmin(abs(r), 12); return q * (q / 2 - abs(r)); } }\n"

const robustMean = huber + `data { int N; vector[N] y; }
parameters { real mu; }
model { mu ~ normal(0, 100); for (n in 1:N) target += huber(y[n] - mu); }`

func TestExactAtTheDrawsIsNotExactEverywhere(t *testing.T) {
	t.Parallel()
	first := around(0, 1000)
	s := start(t, robustMean, data{"y": first})
	leftTheRegion(t, s.update(data{"y": around(24, 1000)}, 0), "mu")

	other, merging := start(t, robustMean, data{"y": around(24, 1000)}), s.opts
	merging.Output = filepath.Join(t.TempDir(), "merged")
	_, err := pipeline.Merge(t.Context(), []string{s.opts.Output, other.opts.Output}, merging)
	leftTheRegion(t, err, "mu")

	// Each of these steps is small. The first rows must not be forgotten on the way.
	all := first
	for _, centre := range []float64{4, 8, 12, 16, 20, 24, 28} {
		y := around(centre, 1000)
		if err = s.update(data{"y": y}, 0); err != nil {
			break
		}
		if all = append(all, y...); centre <= 8 { // no row is yet beyond the quadratic part
			s.has("mu", floats.Sum(all)/float64(len(all)), 1/math.Sqrt(float64(len(all))))
		}
	}
	leftTheRegion(t, err, "mu")
	if len(all) < 3000 {
		t.Errorf("the check failed after only %d rows", len(all))
	}

	forced := s.opts
	forced.Force, forced.Output = true, merging.Output
	claim := modeltest.Must(pipeline.Update(t.Context(), s.opts.Output, jsonFile(t, data{"y": around(60, 1000)}), 0, forced))(t).Belief.Accuracy()
	if !strings.Contains(claim, "any distance") {
		t.Errorf("when it is forced, the belief claims that %s", claim)
	}
	if err := s.update(data{"y": around(60, 1000)}, 1e-7); err != nil {
		t.Errorf("old rows that have no say still fail the check: %v", err)
	}
}

// The line is known ten times better at x = 6 than at 0, so the intercept moves by only some tens of sds.
func TestAMoveAlongANarrowDirectionIsSeen(t *testing.T) {
	t.Parallel()
	s := start(t, huber+`data { int N; vector[N] x; vector[N] y; }
parameters { real a; real b; }
model { a ~ normal(0, 100); b ~ normal(0, 100); for (n in 1:N) target += huber(y[n] - a - b * x[n]); }`, data{"x": around(6, 1000), "y": around(0, 1000)})
	leftTheRegion(t, s.update(data{"x": around(6, 1000), "y": around(24, 1000)}, 0), "a combination of a, b")
}

func TestGroupsThatAreConjugateOnlyAtTheDrawsAreNotTakenFar(t *testing.T) {
	t.Parallel()
	program := func(likelihood string) string {
		return huber + `data { int J; vector[J] y; }
parameters { real mu; vector[J] theta; }
model { mu ~ normal(0, 100); theta ~ normal(mu, 1); for (j in 1:J) target += ` + likelihood + `; }`
	}
	first, second := around(0, 12), around(60, 12)
	leftTheRegion(t, start(t, program("huber(y[j] - theta[j])"), data{"y": first}, "theta").update(data{"y": second}, 0), "mu")

	s := start(t, program("normal_lpdf(y[j] | theta[j], 1)"), data{"y": first})
	if err := s.update(data{"y": second}, 0); err != nil {
		t.Fatal(err)
	}
	s.has("mu", (floats.Sum(first)+floats.Sum(second))/24, math.Sqrt(2.0/24))
}

func TestSufficientStatisticsHoldAfterAHugeMove(t *testing.T) {
	t.Parallel()
	// With flat priors the mean has a Student-t posterior around that of the rows.
	first, second := around(0, 400), around(300, 400)
	s := start(t, "data { int N; vector[N] y; } parameters { real mu; real<lower=0> sigma; } model { y ~ normal(mu, sigma); }", data{"y": first})
	if err := s.update(data{"y": second}, 0); err != nil {
		t.Fatal(err)
	}
	s.has("mu", (floats.Sum(first)+floats.Sum(second))/800, 150/math.Sqrt(800))

	// The posterior is beta(1 + 50,100, 1 + 100), some 40 of the first sds away on the logit scale.
	s = start(t, "data { int N; array[N] int y; } parameters { real<lower=0, upper=1> p; } model { y ~ bernoulli(p); }", data{"y": slices.Repeat([]int{0, 1}, 100)})
	if err := s.update(data{"y": slices.Repeat([]int{1}, 50_000)}, 0); err != nil {
		t.Fatal(err)
	}
	s.has("p", 50_101.0/50_202, math.Sqrt(101)/50_202)
}

// The centred intercept moves by hundreds of sds, but only because its meaning does.
func TestTheRegionFollowsASummary(t *testing.T) {
	t.Parallel()
	batch := func(centre float64) data {
		x, y := around(centre, 300), around(0, 301)[:300]
		for i := range y {
			y[i] = y[i]/100 + x[i]
		}
		return data{"x": x, "y": y}
	}
	s := start(t, `data { int N; vector[N] x; vector[N] y; }
parameters { real a; real b; }
model { y ~ student_t(4, a + b * (x - mean(x)), 0.006); }`, batch(0))
	if err := s.update(batch(0.5), 0); err != nil {
		t.Fatal(err)
	}
	if a := s.read().Posterior[0]; math.Abs(float64(a.Mean)-(floats.Sum(around(0, 300))+floats.Sum(around(0.5, 300)))/600) > 0.002 {
		t.Errorf("the line is y = x, but its height at the mean of x is %v", a.Mean)
	}
}

// The sites give North other numbers, and the means are a thousand sds apart.
func TestTheRegionFollowsLabelsInAMerge(t *testing.T) {
	t.Parallel()
	const program = `data { int N; int J; array[N] int<lower=1, upper=J> g; vector[N] y; }
parameters { vector[J] a; }
model { a ~ normal(0, 100); y ~ student_t(4, a[g], 0.6); }`
	centres := map[string]float64{"East": 0, "North": 50, "West": -50}
	var sites []string
	for i, labels := range [][]string{{"North", "West"}, {"East", "North"}} {
		text := "g,y\n"
		for _, label := range labels {
			for _, y := range around(centres[label], 150+i) {
				text += fmt.Sprintf("%s,%v\n", label, y)
			}
		}
		s := prepare(t)
		source := pipeline.Source{Program: modeltest.File(t, "m.stan", program), Data: modeltest.File(t, "site.csv", text)}
		modeltest.Must(pipeline.Fit(t.Context(), source, s.opts))(t)
		sites = append(sites, s.opts.Output)
	}
	for _, got := range modeltest.Must(pipeline.Merge(t.Context(), sites, prepare(t).opts))(t).Belief.Posterior {
		if want := centres[strings.Trim(got.Label, "a[]")]; math.Abs(float64(got.Mean)-want) > 0.25 {
			t.Errorf("%s is %v, want %v", got.Label, got.Mean, want)
		}
	}
}
