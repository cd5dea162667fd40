package match_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stanwvo/stanwvo/internal/compress/match"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
	"github.com/stanwvo/stanwvo/internal/testkit/modeltest"
)

func TestMain(m *testing.M) { enginetest.Main(m) }

// input returns old rows and a batch of modeltest.Line, with exact draws of their posterior.
func input(t *testing.T, old, batch []evidence.Row) match.Input {
	_, m := modeltest.Read(t, modeltest.Line, modeltest.Batch(batch))
	chains := modeltest.Draws(slices.Concat(old, batch), 700)
	return match.Input{Evidence: modeltest.Evidence(m, old, batch), Settings: modeltest.Sampler().Settings, Chains: chains, Lasting: chains, Seed: 1}
}

// The log likelihood is a quadratic in two parameters, so five weights and their sum match it everywhere.
func TestAFewRowsGiveTheExactPosteriorEvenAfterItMoves(t *testing.T) {
	old, batch := evidence.Scaled(modeltest.Rows(5, 2), 20), modeltest.Rows(300, 1)
	all, in := slices.Concat(old, batch), input(t, old, batch)
	farOff := []evidence.Row{modeltest.Row(1, 30, 400)}
	for _, in.Candidates = range []string{match.Predictive, match.Data} {
		got := modeltest.Must(match.Observations(in).Find(t.Context()))(t)
		if len(got.Rows) > in.Need()+1 || math.Abs(evidence.Total(got.Rows)-400) > 1e-9 || got.Source != in.Candidates {
			t.Errorf("%s: %d rows from %s have a weight of %v", in.Candidates, len(got.Rows), got.Source, evidence.Total(got.Rows))
		}
		if now, later := modeltest.KL(all, got.Rows), modeltest.KL(slices.Concat(all, farOff), slices.Concat(got.Rows, farOff)); !(max(now, later) < 1e-9) {
			t.Errorf("%s: the KL is %.2g, and %.2g after a move", in.Candidates, now, later)
		}
		for _, row := range got.Rows {
			if inBatch := slices.ContainsFunc(batch, func(r evidence.Row) bool { return r.Key() == row.Key() }); row.Real != inBatch || inBatch && in.Candidates == match.Predictive {
				t.Errorf("%s: %+v is in the batch: %v", in.Candidates, row, inBatch)
			}
		}
		if twin := modeltest.Must(got.Twin(t.Context()))(t); twin != nil {
			t.Errorf("%s: an exact result has a twin", in.Candidates)
		}
	}
}

func TestTooSmallASizeIsKeptToAndGetsABetterTwin(t *testing.T) {
	batch := modeltest.Rows(100, 1)
	in := input(t, nil, batch)
	in.Size = 2
	got := modeltest.Must(match.Observations(in).Find(t.Context()))(t)
	twin := modeltest.Must(got.Twin(t.Context()))(t)
	if len(got.Rows) != 2 || match.Observations(in).Whole != nil || modeltest.KL(batch, twin) > modeltest.KL(batch, got.Rows)/100 {
		t.Errorf("got %v with the twin %v", got.Rows, twin)
	}
	point := []float64{3, -1}
	residual := modeltest.Must(got.ResidualAt(t.Context(), modeltest.Points(point)))(t)[0]
	if want := modeltest.LogLik(got.Rows, point) - modeltest.LogLik(batch, point); math.Abs(residual-want) > 1e-8 {
		t.Errorf("the residual is %v, want %v", residual, want)
	}
}

func TestPendingRowsAreMatchedLikeTheBatch(t *testing.T) {
	pending, batch := evidence.Scaled(modeltest.Rows(200, 2), 0.5), modeltest.Rows(50, 1)
	in := input(t, pending, batch)
	in.Parts[0].State, in.Candidates = evidence.Pending, match.Predictive
	got := modeltest.Must(match.Observations(in).Find(t.Context()))(t)
	if kl := modeltest.KL(slices.Concat(pending, batch), got.Rows); !(kl < 1e-9) || math.Abs(evidence.Total(got.Rows)-150) > 1e-9 {
		t.Errorf("rows of weight %v have a KL of %.2g", evidence.Total(got.Rows), kl)
	}
	for _, row := range got.Rows {
		if slices.ContainsFunc(pending, func(r evidence.Row) bool { return r.Key() == row.Key() }) {
			t.Errorf("the real row %v is kept among predictive ones", row)
		}
	}
}

// A pool whose outcomes are all too high cannot match the data at any weights.
func TestASearchWidensAPoolThatFallsShort(t *testing.T) {
	batch := modeltest.Rows(100, 1)
	p, widths := match.Observations(input(t, nil, batch)), []int{}
	p.Compress = "always"
	p.Strategies = []match.Strategy{func(ctx context.Context, m *match.Matcher) (*match.Match, error) {
		return m.Search(ctx, match.Effort{Draws: 2000, Candidates: 100}, func(e match.Effort) ([]evidence.Row, error) {
			widths = append(widths, e.Widened)
			if e.Widened == match.Widest {
				return batch, nil
			}
			return []evidence.Row{modeltest.Row(-1, 4, 1), modeltest.Row(1, 8, 1), modeltest.Row(0, 6, 1)}, nil
		})
	}}
	got := modeltest.Must(p.Find(t.Context()))(t)
	if kl := modeltest.KL(batch, got.Rows); !slices.Equal(widths, []int{0, 1, 2}) || !(kl < 1e-9) {
		t.Errorf("pools of the widths %v give a KL of %.2g", widths, kl)
	}
}

func TestStrategiesAreTriedUntilOneIsWorthItsLoss(t *testing.T) {
	batch := modeltest.Rows(100, 1)
	p := match.Observations(input(t, nil, batch))
	vain := func(context.Context, *match.Matcher) (*match.Match, error) { return nil, match.InVain("no luck") }
	poor := func(ctx context.Context, m *match.Matcher) (*match.Match, error) {
		return m.Judge(ctx, evidence.Scaled(batch[:4], 25))
	}
	never := func(context.Context, *match.Matcher) (*match.Match, error) {
		return nil, errors.New("tried after a good one")
	}
	p.Strategies = []match.Strategy{vain, poor, p.Strategies[0], never}
	if got := modeltest.Must(p.Find(t.Context()))(t); !(modeltest.KL(batch, got.Rows) < 1e-9) {
		t.Errorf("got %v", got.Rows)
	}
	p.Strategies = []match.Strategy{poor, vain}
	if got := modeltest.Must(p.Find(t.Context()))(t); len(got.Rows) != 4 || p.Declines(got) == nil {
		t.Errorf("the best that there is should come back, to be declined: got %v", got.Rows)
	}
	p.Strategies = []match.Strategy{vain}
	_, err := p.Find(t.Context())
	modeltest.Refused(t, err, "no luck")
}

// Five rows match a line everywhere. One matches it nowhere, so nothing is known beyond the draws themselves.
func TestTheReachEndsWhereTheMatchDoes(t *testing.T) {
	batch := modeltest.Rows(100, 1)
	a, in := modeltest.Posterior(batch).MarginalNormalSingle(0, nil), input(t, nil, batch)
	sds := func() float64 {
		got := modeltest.Must(match.Observations(in).Find(t.Context()))(t)
		return (slices.Max(modeltest.Must(got.Reach(t.Context(), nil))(t).Column("a")) - a.Mu) / a.Sigma
	}
	if got := sds(); got < 1e4 {
		t.Errorf("an exact match reaches %.3g sds", got)
	}
	in.Size = 1
	if got := sds(); got > 5 {
		t.Errorf("a poor match reaches %.3g sds", got)
	}
}

// Each group's likelihood is a quadratic in its own mean, which three rows match.
func TestManyGroupsAreMatchedOneByOne(t *testing.T) {
	const groups, each, program = 130, 12, `data { int N; int J; array[N] int<lower=1, upper=J> g; vector[N] y; }
		parameters { vector[J] a; } model { a ~ normal(0, 100); y ~ normal(a[g], 1); }`
	random, sums := rand.New(rand.NewPCG(1, 2)), make([]float64, groups)
	g, y, chain := standata.Value{Dims: []int{groups * each}, Int: true}, []float64{}, &draws.Table{}
	for i := range groups * each {
		g.Vals, y = append(g.Vals, float64(1+i%groups)), append(y, float64(i%groups)+random.NormFloat64())
		sums[i%groups] += y[i]
	}
	chain.Rows = make([][]float64, 1500)
	for k, sum := range sums {
		chain.Names = append(chain.Names, fmt.Sprint("a.", k+1))
		for i := range chain.Rows {
			chain.Rows[i] = append(chain.Rows[i], sum/each+random.NormFloat64()/math.Sqrt(each))
		}
	}
	batch := standata.Data{"N": standata.Int(len(y)), "J": standata.Int(groups), "g": g, "y": standata.Vector(y)}
	_, m := modeltest.Read(t, program, batch)
	in := match.Input{Evidence: model.Evidence{Model: m, Batch: batch}, Settings: modeltest.Sampler().Settings, Lasting: []*draws.Table{chain}}
	got := modeltest.Must(match.Observations(in).Find(t.Context()))(t)
	weights := make([]float64, groups)
	for _, row := range got.Rows {
		k := int(row.Vals[0]) - 1
		weights[k], sums[k] = weights[k]+row.Weight, sums[k]-row.Weight*row.Vals[1]
	}
	for k := range groups {
		if math.Abs(weights[k]-each) > 1e-6 || math.Abs(sums[k]) > 1e-4 || len(got.Rows) > 3*groups {
			t.Fatalf("with %d rows, group %d has the weight %v, and its sum is off by %v", len(got.Rows), k+1, weights[k], sums[k])
		}
	}
}

func TestTheHeldOutKLIsNearTheTrueOne(t *testing.T) {
	batch := modeltest.Rows(100, 1)
	shifted := make([]evidence.Row, len(batch))
	for i, row := range batch {
		shifted[i] = modeltest.Row(row.Vals[0], row.Vals[1]+0.02, 1)
	}
	in, want := input(t, nil, batch), modeltest.KL(batch, shifted)
	target := func(_ context.Context, points *draws.Table) (values []float64, _ error) {
		for _, point := range points.Rows {
			values = append(values, modeltest.LogLik(batch, point))
		}
		return values, nil
	}
	judge := func(ctx context.Context, m *match.Matcher) (*match.Match, error) { return m.Judge(ctx, shifted) }
	p := match.Problem{Input: in, Target: target, Weight: 100, Strategies: []match.Strategy{judge}, Random: in.Stream(match.SearchStream)}
	if got := modeltest.Must(p.Find(t.Context()))(t).KL; math.Abs(got/want-1) > 0.25 { // a variance over 400 draws has an error of 7%
		t.Errorf("the held-out KL is %.3g, want %.3g", got, want)
	}
}

// At the scale s, a normal posterior's squared distance has a mean of s² for each parameter. And an error
// of 0.2 for each sd of one parameter is a KL of 0.02, wherever the posterior goes.
func TestProbesLieAtTheirScales(t *testing.T) {
	batch := modeltest.Rows(100, 1)
	posterior := modeltest.Posterior(batch)
	a, probes := posterior.MarginalNormalSingle(0, nil), match.Probes(input(t, nil, batch), 1e6, 400)
	if top := probes[len(probes)-1].Scale; probes[0].Scale != 1 || math.Abs(top-100) > 1e-9 || len(probes) != 5 {
		t.Fatalf("%d probes run from %v to %v", len(probes), probes[0].Scale, top)
	}
	for _, probe := range probes {
		var squared float64
		misses := []float64{math.NaN()}
		for _, point := range probe.Rows {
			squared += 2 * (posterior.LogProb(posterior.Mean(nil)) - posterior.LogProb(point)) / float64(len(probe.Rows))
			misses = append(misses, 0.2*point[0]/a.Sigma)
		}
		if ratio, loss := squared/(2*probe.Scale*probe.Scale), probe.Loss(misses); math.Abs(ratio-1) > 0.2 || !(math.Abs(loss-0.02) < 0.005) {
			t.Errorf("at the scale %.3g the squared distance is %.2f of its due, and the loss %.3g", probe.Scale, ratio, loss)
		}
	}
}

func TestATargetThatIsNotFiniteIsRefused(t *testing.T) {
	in := input(t, nil, modeltest.Rows(20, 1))
	in.Batch["y"].Vals[0] = 1e200
	_, err := match.Observations(in).Find(t.Context())
	modeltest.Refused(t, err, "not finite at some of the posterior draws")
}
