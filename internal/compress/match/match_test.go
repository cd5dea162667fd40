package match_test

import (
	"context"
	"math"
	"slices"
	"testing"

	"github.com/stanwvo/stanwvo/internal/compress/match"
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
	return match.Input{Evidence: model.Evidence{Model: m, Old: old, Batch: modeltest.Batch(batch)},
		Settings: modeltest.Sampler().Settings, Chains: chains, Lasting: chains, Seed: 1}
}

// The log likelihood is a quadratic in two parameters, so five weights and their sum match it everywhere.
func TestAFewRowsGiveTheExactPosteriorEvenAfterItMoves(t *testing.T) {
	old, batch := evidence.Scaled(modeltest.Rows(5, 2), 20), modeltest.Rows(300, 1)
	all, in := slices.Concat(old, batch), input(t, old, batch)
	farOff := []evidence.Row{modeltest.Row(1, 30, 400)}
	for _, in.Candidates = range []string{match.Predictive, match.Data} {
		compression := modeltest.Must(match.Observations(t.Context(), in))(t)
		got := compression.Choices[0]
		if len(got.Rows) > match.Need(2)+1 || math.Abs(evidence.Total(got.Rows)-400) > 1e-9 || got.Source != in.Candidates {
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
		if twin := modeltest.Must(compression.Twin(t.Context(), got))(t); twin != nil {
			t.Errorf("%s: an exact result has a twin", in.Candidates)
		}
	}
}

func TestTooSmallASizeIsKeptToAndGetsABetterTwin(t *testing.T) {
	batch := modeltest.Rows(100, 1)
	in := input(t, nil, batch)
	in.Size = 2
	compression := modeltest.Must(match.Observations(t.Context(), in))(t)
	got := compression.Choices[0]
	twin := modeltest.Must(compression.Twin(t.Context(), got))(t)
	if len(got.Rows) != 2 || compression.Whole != nil || modeltest.KL(batch, twin) > modeltest.KL(batch, got.Rows)/100 {
		t.Errorf("got %v with the twin %v", got.Rows, twin)
	}
	point := []float64{3, -1}
	residual := modeltest.Must(got.ResidualAt(t.Context(), modeltest.Points(point)))(t)[0]
	if want := modeltest.LogLik(got.Rows, point) - modeltest.LogLik(batch, point); math.Abs(residual-want) > 1e-8 {
		t.Errorf("the residual is %v, want %v", residual, want)
	}
}

func TestRowsThatAreTooFewAreKeptWithANote(t *testing.T) {
	batch := modeltest.Rows(3, 1)
	in := input(t, nil, batch)
	in.Candidates = match.Data
	got := modeltest.Must(match.Observations(t.Context(), in))(t).Choices[0]
	if !got.Whole || got.Source != match.Kept || len(got.Notes) != 1 || modeltest.KL(batch, got.Rows) > 1e-12 {
		t.Errorf("got %+v", got)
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
	search := func(ctx context.Context, m *match.Matcher) ([]*match.Proposal, error) {
		judged := modeltest.Must(m.Judge(ctx, shifted))(t)
		if math.Abs(judged.KL/want-1) > 0.25 { // a variance over 400 draws has an error of 7%
			t.Errorf("the held-out KL is %.3g, want %.3g", judged.KL, want)
		}
		return []*match.Proposal{m.Result(judged, match.Data)}, nil
	}
	modeltest.Must(match.Compress(t.Context(), in, match.Problem{Batch: target, Weight: 100, Search: search, Random: in.Stream(match.SearchStream)}))(t)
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
	_, err := match.Observations(t.Context(), in)
	modeltest.Refused(t, err, "not finite at some of the posterior draws")
}
