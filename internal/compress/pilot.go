package compress

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/compress/match"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/sample"
	"github.com/stanwvo/stanwvo/internal/posterior/space"
	"github.com/stanwvo/stanwvo/wvo"
)

// PilotRows returns the number of rows for a pilot, if a batch is tall enough for one to save time, and else 0.
func (j Job) PilotRows() int {
	// With rowsEach for a parameter the pilot's posterior has about the right shape. It is sampled more briefly than
	// the batch would be, so with one row in share it takes a tenth of the time, although its rows are weighted.
	const fewest, rowsEach, share = 2000, 40, 5
	m, s := j.Model, j.Sampler
	parameters, known := space.Columns(m.Sized, m.Data(j.Batch, nil), m.ParameterNames())
	n := max(fewest, rowsEach*len(parameters))
	if !m.Plan.Units.Exchangeable || !known || j.OwnDraws || s.Size > 0 || s.Method == match.Paper || j.KeepWhole != "" ||
		m.Text.Real.Table(j.Batch).CountDistinct(share*n) < share*n {
		return 0
	}
	return n
}

// Pilot returns rough draws from n rows of the batch, which are weighted to stand for all of it. The
// draws then have about the right spread, and the ladder reaches from them to the right place.
func (j Job) Pilot(ctx context.Context, n int, warm sample.Warm) (*sample.Fit, error) {
	const warmup, samples = 300, 250
	brief := j.Sampler
	brief.Rough = true
	brief.IterWarmup, brief.IterSampling = cmp.Or(brief.Given.IterWarmup, min(brief.IterWarmup, warmup)), min(brief.IterSampling, samples)
	return brief.Posterior(ctx, j.sampleOf(n), warm)
}

// sampleOf returns the evidence with n random rows in place of the batch, weighted to stand for all of it.
func (j Job) sampleOf(n int) model.Evidence {
	e, text := j.Evidence, j.Model.Text
	all := text.Real.Len(j.Batch)
	if n >= all {
		return e
	}
	picked := text.Real.Table(text.Whole.Sample(j.Batch, n, j.Sampler.Random(sample.ForSampling))).All()
	some := evidence.Part{State: evidence.Pending, Rows: evidence.Scaled(picked, float64(all)/float64(n))}
	e.Parts, e.Batch = append(slices.Clip(j.Parts), some), text.Whole.Take(j.Batch, nil)
	return e
}

const (
	// maxRefinements bounds the rounds of Refine. Each is like a step of Newton's method, so few are needed.
	maxRefinements = 4
	// Each probe is a pass over all the rows, so there are just enough to show that slope.
	fewestProbes, probesEach = 30, 3
)

// draftRows returns the size of a sample of all the rows of which only the slope needs correcting, and that only once.
//
// For p parameters, n rows have the curvature of all to a KL of about p²/n. Their posterior is √(p·all/n) sds away, so
// a slope that is measured there leaves a KL of about p²·all/(2n²). Both must be well within match.NearEnough.
func draftRows(p, all int) int {
	const goal = match.NearEnough / 4
	return int(max(float64(p*p)/goal, float64(p)*math.Sqrt(float64(all)/(2*goal))))
}

// Refine turns approximate draws into good ones without sampling the batch: it matches the data roughly
// around them and samples the result, until the real rows' likelihood agrees at the new draws. It
// returns nil if that does not happen, or if compressing would not pay and is not insisted on.
func (j Job) Refine(ctx context.Context, rough *sample.Fit, insist bool) (*sample.Fit, error) {
	m := j.Model
	if !m.Plan.Units.Exchangeable { // then the rows themselves must be sampled
		return nil, nil
	}
	problem, err := j.Rewrite.Problem(ctx, j.input(Posterior{All: rough, Lasting: rough, Rough: insist}))
	if err != nil || problem.Futile() != nil {
		return nil, err
	}
	p, batch := len(rough.Summaries), m.Text.Real.Table(j.Batch)
	some, tilt := j.sampleOf(draftRows(p, batch.Len())), make([]float64, p)
	for range maxRefinements {
		draft, err := j.draft(ctx, some, tilt, rough)
		if draft == nil {
			return nil, err
		}
		if rough, err = j.Sampler.Posterior(ctx, j.only(draft), rough.Warm()); err != nil {
			return nil, err
		}
		points := draws.Stack(rough.Points(sample.TrialPoints), rough.Points(max(fewestProbes, probesEach*p)))
		residual, err := m.Total(ctx, draft, evidence.View{}, points)
		if err != nil {
			return nil, err
		}
		truth, err := m.Total(ctx, j.Parts.Sampled(), batch, points)
		if err != nil {
			return nil, err
		}
		if floats.Sub(residual, truth); wvo.KL(residual) <= match.NearEnough && rough.Verdict.Passed() {
			floats.Sub(rough.LogDensity, residual[:sample.TrialPoints])
			return rough, nil
		}
		if m.Text.Real.Len(some.Batch) == 0 {
			// The next draft is matched here, so only the sample's own error is to be corrected, and not this draft's.
			sampled, err := m.Total(ctx, some.Parts.Sampled(), evidence.View{}, points)
			if err != nil {
				return nil, err
			}
			tilt = slope(points, floats.SubTo(truth, truth, sampled))
		}
	}
	return nil, nil
}

// draft returns a rough match of some evidence, whose log likelihood has been given more slope. It returns nil if
// there is none.
func (j Job) draft(ctx context.Context, some model.Evidence, tilt []float64, rough *sample.Fit) ([]evidence.Row, error) {
	in := j.input(Posterior{All: rough, Lasting: rough, Rough: true})
	in.Evidence, in.Draft = some, true
	problem, err := j.Rewrite.Problem(ctx, in)
	if err != nil {
		return nil, err
	}
	if target := problem.Target; target != nil {
		problem.Target = func(ctx context.Context, points *draws.Table) ([]float64, error) {
			values, err := target(ctx, points)
			for i := range values {
				values[i] += floats.Dot(tilt, points.Rows[i])
			}
			return values, err
		}
	}
	found, err := find(ctx, problem)
	if _, vain := errors.AsType[match.InVain](err); vain {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	return found.Rows, nil
}

// slope regresses some values on the points. It has none along a direction in which those do not vary.
func slope(points *draws.Table, values []float64) []float64 {
	const flat = 1e-8
	x := mat.NewDense(len(points.Rows), len(points.Names), slices.Concat(points.Rows...))
	scales := make([]float64, len(points.Names))
	for j := range scales {
		column := mat.Col(nil, j, x)
		if floats.Min(column) < floats.Max(column) {
			scales[j] = 1 / stat.StdDev(column, nil)
		}
		floats.AddConst(-stat.Mean(column, nil), column)
		x.SetCol(j, floats.ScaleTo(column, scales[j], column))
	}
	var svd mat.SVD
	var fitted mat.VecDense
	if slices.ContainsFunc(values, match.NotFinite) || !svd.Factorize(x, mat.SVDThin) || svd.Rank(flat) == 0 {
		return make([]float64, len(scales))
	}
	floats.AddConst(-stat.Mean(values, nil), values)
	svd.SolveVecTo(&fitted, mat.NewVecDense(len(values), values), svd.Rank(flat))
	return floats.MulTo(scales, scales, fitted.RawVector().Data)
}
