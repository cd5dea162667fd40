package compress_test

import (
	"context"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/compress"
	"github.com/stanwvo/stanwvo/internal/compress/match"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/evidence/region"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
	"github.com/stanwvo/stanwvo/internal/testkit/modeltest"
)

func TestMain(m *testing.M) { enginetest.Main(m) }

// job returns the reconstruction of old rows and a batch of modeltest.Line, from exact draws.
func job(t *testing.T, old, batch []evidence.Row) (compress.Job, compress.Posterior) {
	p, m := modeltest.Read(t, modeltest.Line, modeltest.Batch(batch))
	j := compress.Job{Evidence: model.Evidence{Model: m, Old: old, Batch: modeltest.Batch(batch)}, Rewrite: p.Rewrite, Sampler: modeltest.Sampler()}
	j.Sampler.Candidates = match.Data
	fit := modeltest.Must(j.Sampler.Read(t.Context(), j.Evidence, modeltest.DrawFiles(t, slices.Concat(old, batch), 700)))(t)
	return j, modeltest.Must(j.Posterior(t.Context(), fit))(t)
}

// shifted returns the rows with their outcomes raised, which raises the intercept by as much.
func shifted(rows []evidence.Row, by float64) (out []evidence.Row) {
	for _, row := range rows {
		out = append(out, modeltest.Row(row.Vals[0], row.Vals[1]+by, row.Weight))
	}
	return out
}

// faulty is a route whose compression is changed afterwards, since the real ones seldom go wrong.
type faulty struct {
	route.Rewrite
	change func(*match.Compression)
}

func (f faulty) Compress(ctx context.Context, in match.Input) (*match.Compression, error) {
	compression, err := f.Rewrite.Compress(ctx, in)
	if err == nil {
		f.change(compression)
	}
	return compression, err
}

func TestExactRowsPassWithNoLoss(t *testing.T) {
	batch := modeltest.Rows(100, 1)
	j, posterior := job(t, nil, batch)
	got := modeltest.Must(j.Checked(t.Context(), posterior))(t)
	if v := got.Verdict; !v.Passed() || len(v.Warnings) > 0 || v.Total > 1e-9 || got.Refit == nil || got.Twin.Rows != nil {
		t.Errorf("got %+v, with the twin %v", v, got.Twin)
	}
	if kl := modeltest.KL(batch, got.Rows); got.Whole || !(kl < 1e-9) {
		t.Errorf("%d rows have a KL of %.2g", len(got.Rows), kl)
	}
}

func TestWhatARouteGetsWrongIsCaught(t *testing.T) {
	batch := modeltest.Rows(100, 1)
	j, posterior := job(t, nil, batch)
	honest := j.Rewrite
	checked := func(change func(*match.Compression)) *compress.Outcome {
		j.Rewrite = faulty{honest, change}
		return modeltest.Must(j.Checked(t.Context(), posterior))(t)
	}
	// These rows are off by five sds in the intercept, and their held-out residual does not show it.
	blind := func(c *match.Compression) { c.Choices[0].Rows = shifted(c.Choices[0].Rows, 0.5) }
	for want, change := range map[string]func(*match.Compression){
		"the held-out KL is": func(c *match.Compression) { c.Choices[0].Residual[0] = 10 },
		"the weighted program puts mass where": func(c *match.Compression) {
			blind(c)
			c.Whole = nil
		},
		"is too rough: it costs a KL of 1, above the limit of 0.05; use more nodes": func(c *match.Compression) { c.Noise, c.NoiseRemedy = 1, "use more nodes" },
		"total KL 0.2":     func(c *match.Compression) { c.Bias = 0.2 },
		"too long; cut it": func(c *match.Compression) { c.Failure = &check.Failure{Problem: "too long", Remedy: "cut it"} },
	} {
		if failures := checked(change).Verdict.Failures; len(failures) == 0 || !strings.Contains(failures[0].Problem+"; "+failures[0].Remedy, want) {
			t.Errorf("got %q, want %q", failures, want)
		}
	}
	if got := checked(blind); !got.Verdict.Passed() || !got.Whole || modeltest.KL(batch, got.Rows) > 1e-12 {
		t.Errorf("the rows should be kept as they are when only the refit fails: got %d, %+v", len(got.Rows), got.Verdict)
	}
}

// The inherited error is the KL between the posteriors that the old rows and their twin give.
func TestTheTwinTellsTheInheritedError(t *testing.T) {
	old, batch := evidence.Scaled(modeltest.Rows(10, 2), 10), modeltest.Rows(100, 1)
	j, posterior := job(t, old, batch)
	j.Parents = []*belief.Belief{{Manifest: belief.Manifest{Virtual: belief.Virtual{Weight: 100}, Twin: &belief.Twin{}, Region: &region.Region{}}}}
	for _, c := range []struct {
		shift            float64
		passes, warnings bool
	}{{0.01, true, false}, {0.03, true, true}, {0.1, false, false}} {
		j.Twin = shifted(old, c.shift)
		got := modeltest.Must(j.Checked(t.Context(), posterior))(t)
		v, want := got.Verdict, modeltest.KL(slices.Concat(old, batch), slices.Concat(j.Twin, batch))
		if math.Abs(v.Total/want-1) > 0.3 { // a variance over 200 draws has an error of 10%
			t.Errorf("the total KL is %.3g, want %.3g", v.Total, want)
		}
		if v.Passed() != c.passes || len(v.Warnings) > 0 != c.warnings {
			t.Errorf("a total KL of %.2g gives %q and %q", v.Total, v.Failures, v.Warnings)
		}
		if c.passes && modeltest.KL(slices.Concat(j.Twin, batch), got.Twin.Rows) > 1e-9 {
			t.Error("the new twin does not stand for the old twin and the batch")
		}
	}

	// Half of it is the twin's own, if an earlier step measured as much. The old rows have half the weight.
	j.Twin = shifted(old, 0.01)
	apart := modeltest.KL(slices.Concat(old, batch), slices.Concat(j.Twin, batch))
	j.Parents[0].Twin = &belief.Twin{Local: belief.Round(apart, 3)}
	if got := modeltest.Must(j.Checked(t.Context(), posterior))(t).Verdict.Total; math.Abs(got/apart-0.5) > 0.3 {
		t.Errorf("the total KL is %.3g, want %.3g", got, apart/2)
	}

	// What an earlier step measured counts for the old rows' share of the weight.
	j.Twin, j.Parents[0].Twin = nil, &belief.Twin{Local: 0.004, Bias: 0.002}
	if got := modeltest.Must(j.Checked(t.Context(), posterior))(t); math.Abs(got.Verdict.Total-0.003) > 1e-9 || got.Twin.Local != 0.002 || got.Twin.Bias != 0.001 {
		t.Errorf("the total KL is %v, and the twin %+v", got.Verdict.Total, got.Twin)
	}
}
