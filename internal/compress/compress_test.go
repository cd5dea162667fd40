package compress_test

import (
	"context"
	"math"
	"slices"
	"strings"
	"testing"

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

// job returns the compression of old rows and a batch of modeltest.Line, from exact draws.
func job(t *testing.T, old, batch []evidence.Row) (compress.Job, compress.Posterior) {
	p, m := modeltest.Read(t, modeltest.Line, modeltest.Batch(batch))
	j := compress.Job{Evidence: modeltest.Evidence(m, old, batch), Rewrite: p.Rewrite, Sampler: modeltest.Sampler()}
	j.Sampler.Candidates, j.Sampler.Compress = match.Data, "always"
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

// faulty is a route whose problem is changed afterwards, since the real ones seldom go wrong.
type faulty struct {
	route.Rewrite
	change func(*match.Problem)
}

func (f faulty) Problem(ctx context.Context, in match.Input) (*match.Problem, error) {
	p, err := f.Rewrite.Problem(ctx, in)
	if err == nil {
		f.change(p)
	}
	return p, err
}

// spoil returns a change to each match that a problem's search finds.
func spoil(change func(*match.Match)) func(*match.Problem) {
	return func(p *match.Problem) {
		honest := p.Strategies[0]
		p.Strategies[0] = func(ctx context.Context, m *match.Matcher) (*match.Match, error) {
			found, err := honest(ctx, m)
			if err == nil {
				change(found)
			}
			return found, err
		}
	}
}

func TestExactRowsPassWithNoLoss(t *testing.T) {
	batch := modeltest.Rows(100, 1)
	j, posterior := job(t, nil, batch)
	got := modeltest.Must(j.Checked(t.Context(), posterior))(t)
	if v := got.Verdict; !v.Passed() || len(v.Warnings) > 0 || v.Total > 1e-9 || got.Refit == nil || got.Parts.Twinned() != nil {
		t.Errorf("got %+v, with the parts %v", v, got.Parts)
	}
	if rows := got.Parts.Sampled(); len(rows) > 6 || !(modeltest.KL(batch, rows) < 1e-9) {
		t.Errorf("%d rows have a KL of %.2g", len(rows), modeltest.KL(batch, rows))
	}
}

func TestASmallBatchWaitsAndLeavesTheVirtualRowsAlone(t *testing.T) {
	old, batch := evidence.Sorted(evidence.Scaled(modeltest.Rows(10, 2), 10)), modeltest.Rows(20, 1)
	j, posterior := job(t, old, batch)
	twin := shifted(old, 0.001)
	j.Sampler.Compress, j.Parts = "auto", append(j.Parts, evidence.Part{State: evidence.Twin, Rows: twin})
	got := modeltest.Must(j.Checked(t.Context(), posterior))(t)
	if !got.Verdict.Passed() || got.Match != nil || got.Refit != nil || len(got.Notes) != 1 {
		t.Errorf("got %+v", got)
	}
	for state, want := range map[evidence.State][]evidence.Row{evidence.Virtual: old, evidence.Twin: twin, evidence.Pending: evidence.Sorted(batch)} {
		if rows := got.Parts.In(state).Rows(); slices.CompareFunc(rows, want, evidence.Compare) != 0 {
			t.Errorf("the state %d has %v, want %v", state, rows, want)
		}
	}
}

func TestAReserveIsKeptOnlyWhereTheUserLeavesThatOpen(t *testing.T) {
	old := evidence.Scaled(modeltest.Rows(10, 2), 10)
	j, posterior := job(t, old, modeltest.Rows(20, 1))
	j.Parts[0].Reserve, j.KeepWhole = [2][]evidence.Row{old, old}, "the test needs no search"
	for _, c := range []struct {
		size       int
		candidates string
		kept       bool
	}{{0, match.Auto, true}, {100, match.Auto, false}, {0, match.Synthetic, false}} {
		j.Sampler.Size, j.Sampler.Candidates = c.size, c.candidates
		if _, kept := modeltest.Must(j.Checked(t.Context(), posterior))(t).Parts.Reserve(); kept != c.kept {
			t.Errorf("%+v: the reserve is kept: %v", c, kept)
		}
	}
}

// The posterior has a near 1, and the virtual rows are known to hold only below 0.
func TestAWokenReserveIsJudgedByItsOwnRegion(t *testing.T) {
	old := evidence.Scaled(modeltest.Rows(10, 2), 10)
	below := func(upper float64) *region.Region {
		return &region.Region{Limits: []region.Limit{{Of: []string{"a"}, Lower: -5, Upper: upper}}}
	}
	for upper, holds := range map[float64]bool{0.1: false, 5: true} {
		j, posterior := job(t, old, modeltest.Rows(100, 1))
		j.Parts[0].Reserve, j.Parts[0].Region = [2][]evidence.Row{old, old}, below(0)
		j.Parts[0].Region.Reserve, j.Parts = below(upper), append(j.Parts, evidence.Part{State: evidence.Twin, Rows: old})
		j = modeltest.Must(j.Wake(t.Context(), posterior.All))(t)
		if v := modeltest.Must(j.Checked(t.Context(), posterior))(t).Verdict; j.Woken != holds || v.Passed() != holds || v.Outside == holds {
			t.Errorf("with a reserve that holds below %g, it is woken: %v, and the verdict is %+v", upper, j.Woken, v)
		}
	}
}

func TestWhatARouteGetsWrongIsCaught(t *testing.T) {
	batch := modeltest.Rows(100, 1)
	j, posterior := job(t, nil, batch)
	honest := j.Rewrite
	checked := func(change func(*match.Problem), mayKeep bool) *compress.Outcome {
		j.Rewrite = faulty{honest, func(p *match.Problem) {
			change(p)
			if !mayKeep {
				p.Whole = nil
			}
		}}
		return modeltest.Must(j.Checked(t.Context(), posterior))(t)
	}
	// These rows are off by five sds in the intercept, and their held-out residual does not show it.
	unseen := spoil(func(m *match.Match) { m.Rows = shifted(m.Rows, 0.5) })
	failed := func(p *match.Problem) { p.Flaw.Failure = &check.Failure{Problem: "too long", Remedy: "cut it"} }
	for want, change := range map[string]func(*match.Problem){
		"the held-out KL is":                   spoil(func(m *match.Match) { m.Residual[0] = 10 }),
		"the weighted program puts mass where": unseen,
		"is too rough: it costs a KL of 1, above the limit of 0.05; use more nodes": func(p *match.Problem) { p.Flaw.Noise, p.Flaw.NoiseRemedy = 1, "use more nodes" },
		"total KL 0.2":     func(p *match.Problem) { p.Flaw.Bias = 0.2 },
		"too long; cut it": failed,
	} {
		if failures := checked(change, false).Verdict.Failures; len(failures) == 0 || !strings.Contains(failures[0].Problem+"; "+failures[0].Remedy, want) {
			t.Errorf("got %q, want %q", failures, want)
		}
	}
	for why, change := range map[string]func(*match.Problem){
		"with fewer, the weighted program puts mass": unseen,
		"too long":    failed,
		"lose 1 nats": spoil(func(m *match.Match) { m.KL = 1 }),
		compress.Unrunnable: func(p *match.Problem) {
			p.Prepare = func(context.Context) error { return &model.Rejection{} }
		},
	} {
		got := checked(change, true)
		if !got.Verdict.Passed() || got.Match != nil || modeltest.KL(batch, got.Parts.Sampled()) > 1e-12 || !strings.Contains(got.Notes[0], why) {
			t.Errorf("the rows should be kept as they are, since %s: got %q, %+v", why, got.Notes, got.Verdict)
		}
	}
}

// The inherited error is the KL between the posteriors that the old rows and their twin give.
func TestTheTwinTellsTheInheritedError(t *testing.T) {
	old, batch := evidence.Scaled(modeltest.Rows(10, 2), 10), modeltest.Rows(100, 1)
	j, posterior := job(t, old, batch)
	j.Parts = append(j.Parts, evidence.Part{State: evidence.Twin})
	virtual, twin := &j.Parts[0], &j.Parts[1]
	for _, c := range []struct {
		shift            float64
		passes, warnings bool
	}{{0.01, true, false}, {0.03, true, true}, {0.1, false, false}} {
		twin.Rows = shifted(old, c.shift)
		got := modeltest.Must(j.Checked(t.Context(), posterior))(t)
		v, want := got.Verdict, modeltest.KL(slices.Concat(old, batch), slices.Concat(twin.Rows, batch))
		if math.Abs(v.Total/want-1) > 0.3 { // a variance over 200 draws has an error of 10%
			t.Errorf("the total KL is %.3g, want %.3g", v.Total, want)
		}
		if v.Passed() != c.passes || got.Stale() == c.passes || len(v.Warnings) > 0 != c.warnings {
			t.Errorf("a total KL of %.2g gives %q and %q", v.Total, v.Failures, v.Warnings)
		}
		if c.passes && modeltest.KL(slices.Concat(twin.Rows, batch), got.Parts.Twinned().Sampled()) > 1e-9 {
			t.Error("the new twin does not stand for the old twin and the batch")
		}
	}

	// Half of it is the twin's own, if an earlier step measured as much. The old rows have half the weight.
	twin.Rows = shifted(old, 0.01)
	apart := modeltest.KL(slices.Concat(old, batch), slices.Concat(twin.Rows, batch))
	virtual.Loss = evidence.Loss{Local: apart, Weight: 100}
	if got := modeltest.Must(j.Checked(t.Context(), posterior))(t).Verdict.Total; math.Abs(got/apart-0.5) > 0.3 {
		t.Errorf("the total KL is %.3g, want %.3g", got, apart/2)
	}

	// What an earlier step measured counts for the old rows' share of the weight.
	j.Parts, virtual.Loss = j.Parts[:1], evidence.Loss{Local: 0.004, Bias: 0.002, Weight: 100}
	got := modeltest.Must(j.Checked(t.Context(), posterior))(t)
	if loss := got.Parts[0].Loss; math.Abs(got.Verdict.Total-0.003) > 1e-9 || math.Abs(loss.Local-0.002) > 1e-9 || math.Abs(loss.Bias-0.001) > 1e-9 {
		t.Errorf("the total KL is %v, and the loss %+v", got.Verdict.Total, loss)
	}
}
