package pipeline_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/stanwvo/stanwvo/internal/data/datafile"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/pipeline"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/testkit/modeltest"
	"github.com/stanwvo/stanwvo/internal/testkit/oracle"
)

func (s sampled) must(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

// isRefit compares the belief with the unchanged program on all the data. Both have Monte Carlo error.
func (s sampled) isRefit(program string, all data) {
	s.t.Helper()
	file := modeltest.Must(datafile.Read(jsonFile(s.t, all)))(s.t)
	joined := modeltest.Must(file.Conform(modeltest.Request(s.t, program, nil).Program.Decls(syntax.Data), nil))(s.t)
	want := modeltest.Must(oracle.Refit(s.t.Context(), s.opts.Opened, program, joined, 500))(s.t)
	if shift, scale, name := want.Worst(s.read()); !(shift <= 0.3 && scale <= 0.2) {
		s.t.Errorf("a mean is off by %.2f sd and an sd by %.0f%%; see %s", shift, 100*scale, name)
	}
}

// studies simulates trials that each compare some of the treatments. It returns a function that gives those
// from first up to end, which have so many treatments between them.
func studies(arms int, treatments ...int) func(first, end int) data {
	random := rand.New(rand.NewPCG(2, 0))
	var arm, events [][]int
	var y []float64
	for _, count := range treatments {
		picked, base := random.Perm(count)[:arms], random.NormFloat64()/2
		slices.Sort(picked)
		counts := make([]int, arms)
		for k, treatment := range picked {
			logOdds := base + 0.4*float64(treatment) + 0.4*random.NormFloat64()
			picked[k], counts[k] = treatment+1, int(distuv.Binomial{N: 30, P: 1 / (1 + math.Exp(-logOdds)), Src: random}.Rand())
		}
		arm, events, y = append(arm, picked), append(events, counts), append(y, float64(counts[1]-counts[0])/7)
	}
	return func(first, end int) data {
		return data{"S": end - first, "A": arms, "T": treatments[end-1], "arm": arm[first:end], "events": events[first:end], "y": y[first:end]}
	}
}

const network = `data { int S; int A; int T; array[S, A] int<lower=1, upper=T> arm; array[S, A] int events; }
parameters { vector[S] base; matrix[S, A - 1] z; vector[T - 1] effect; real<lower=0> tau; }
model {
  vector[T] d = append_row(0, effect);
  base ~ normal(0, 3); to_vector(z) ~ std_normal(); effect ~ normal(0, 2); tau ~ normal(0, 0.5);
  for (s in 1:S) {
    events[s, 1] ~ binomial_logit(30, base[s]);
    for (k in 2:A) events[s, k] ~ binomial_logit(30, base[s] + d[arm[s, k]] - d[arm[s, 1]] + tau * z[s, k - 1]);
  }
}`

func TestANetworkOfFewStudiesIsKeptWholeAndGainsATreatment(t *testing.T) {
	t.Parallel()
	for _, arms := range []int{2, 3} {
		some := studies(arms, slices.Concat(slices.Repeat([]int{3}, 8), slices.Repeat([]int{4}, 6))...)
		s := start(t, network, some(0, 8))
		if arms == 2 {
			s.must(s.update(some(8, 14), 0))
		} else {
			sites := []string{s.opts.Output, start(t, network, some(8, 14)).opts.Output}
			s.opts.Output = filepath.Join(t.TempDir(), "merged")
			modeltest.Must(pipeline.Merge(t.Context(), sites, s.opts))(t)
		}
		if b := s.read(); !b.Whole() || b.Virtual.Count != 14 {
			t.Errorf("with %d arms the belief has %+v", arms, b.Virtual)
		}
		s.isRefit(network, some(0, 14))
	}
}

func TestConjugateGroupsMayPickParametersByAMatrix(t *testing.T) {
	t.Parallel()
	const contrasts = `data { int S; int T; array[S, 2] int<lower=1, upper=T> arm; vector[S] y; }
parameters { vector[S] z; vector[T - 1] effect; }
model {
  vector[T] d = append_row(0, effect);
  z ~ std_normal(); effect ~ normal(0, 2);
  for (s in 1:S) y[s] ~ normal(d[arm[s, 2]] - d[arm[s, 1]] + 0.3 * z[s], 0.5);
}`
	some := studies(2, 2, 2, 2, 2, 3, 3, 3, 3)
	s := start(t, contrasts, some(0, 4))
	s.must(s.update(some(4, 8), 0))
	if source := s.read().Virtual.Source; source != "conjugate" {
		t.Errorf("the groups are %s", source)
	}
	s.isRefit(contrasts, some(0, 8))

	// With the last treatment as the reference, a new one changes what the old studies compared.
	last := start(t, strings.Replace(contrasts, "(0, effect)", "(effect, 0)", 1), some(0, 4))
	modeltest.Refused(t, last.update(some(4, 8), 0), "T cannot grow")
}

// With z integrated out, each y is normal(mu, √2). Written by hand, it is not seen to be conjugate.
const noisy = `data { int J; vector[J] y; }
parameters { real mu; vector[J] z; }
model { z ~ std_normal(); for (j in 1:J) target += -square(y[j] - mu - z[j]) / 2; }`

func TestWholeGroupsAreIntegratedOutOnceThatPaysOrTheyFade(t *testing.T) {
	t.Parallel()
	first, second := around(0, 3), around(1, 60)
	s := start(t, noisy, data{"y": first})
	if !s.read().Whole() {
		t.Errorf("three groups became %+v", s.read().Virtual)
	}
	dir, faded := s.opts.Output, s
	faded.opts.Output = filepath.Join(t.TempDir(), "faded")
	modeltest.Must(pipeline.Update(t.Context(), dir, jsonFile(t, data{"y": []float64{5}}), 0.25, faded.opts))(t)
	faded.has("mu", (floats.Sum(first)/4+5)/1.75, math.Sqrt(2/1.75))

	s.must(s.update(data{"y": second}, 0))
	if v := s.read().Virtual; v.Source != "quadrature" || v.Count > 6 || math.Abs(v.Weight-63) > 1e-6 {
		t.Errorf("63 groups became %+v", v)
	}
	s.has("mu", (floats.Sum(first)+floats.Sum(second))/63, math.Sqrt(2.0/63))
}

// limited is an engine that cannot sample a program of ours on some data. The real ones have such limits,
// but we write around each that is known.
type limited struct {
	engine.Engine
	fails func(standata.Data) bool
}

type limitedModel struct {
	engine.Compiled
	fails func(standata.Data) bool
}

func (e limited) Compile(ctx context.Context, name, source string) (engine.Compiled, error) {
	m, err := e.Engine.Compile(ctx, name, source)
	return limitedModel{m, e.fails}, err
}

func (m limitedModel) Sample(ctx context.Context, d standata.Data, opts engine.SampleOptions) ([]engine.Chain, error) {
	if _, ours := d["wvo_weight"]; ours && m.fails(d) {
		return nil, &engine.ProgramError{Message: "unsupported expression"}
	}
	return m.Compiled.Sample(ctx, d, opts)
}

func TestGroupsAreKeptWholeIfOurCodeCannotRun(t *testing.T) {
	t.Parallel()
	y := around(0, 30)
	conjugate := strings.Replace(noisy, "target += -square(y[j] - mu - z[j]) / 2", "y[j] ~ normal(mu + z[j], 1)", 1)
	for _, program := range []string{noisy, conjugate} {
		s := prepare(t)
		s.opts.Opened = limited{s.opts.Opened, func(d standata.Data) bool {
			return slices.ContainsFunc(d["wvo_weight"].Vals, func(w float64) bool { return w != 1 }) || len(d["wvo_estimate"].Vals) > 0
		}}
		s.must(s.fit(program, data{"y": y}))
		if !s.read().Whole() {
			t.Errorf("the belief has %+v", s.read().Virtual)
		}
		s.has("mu", floats.Sum(y)/30, math.Sqrt(2.0/30))
	}
}

func TestAFailureOfOurCodeIsNotCalledTheUsers(t *testing.T) {
	t.Parallel()
	const program = `data { int N; vector[N] y; array[N] int k; } parameters { vector[2] mu; } model { for (n in 1:N) y[n] ~ normal(mu[k[n]], 1); }`
	batch := data{"y": []float64{1, 2, 3}, "k": []int{1, 2, 2}}
	s := start(t, program, batch)
	if err := s.update(data{"y": []float64{1}, "k": []int{3}}, 0); err == nil || strings.Contains(err.Error(), "fault in stanwvo") {
		t.Errorf("an index out of range gives: %v", err)
	}
	s.opts.Opened = limited{s.opts.Opened, func(standata.Data) bool { return true }}
	for _, err := range []error{s.update(batch, 0), s.fit(program, batch)} {
		if !strings.HasPrefix(fmt.Sprint(err), "this is a fault in stanwvo") {
			t.Errorf("got %v", err)
		}
	}
}
