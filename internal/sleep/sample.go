package sleep

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/sample"
	"github.com/stanwvo/stanwvo/internal/posterior/space"
	"github.com/stanwvo/stanwvo/internal/sleep/surface"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
	"github.com/stanwvo/stanwvo/wvo"
)

// Design is the groups' likelihood at some points of the shared parameters.
type Design struct {
	Points *draws.Table
	Values []float64
}

// Earlier is what is known of the groups before a batch.
type Earlier struct {
	Design
	check.Record // of NUTS on some of the groups
	// If Values is not nil, it is of so many of the groups and of the rows, under these values of the summaries that have since moved.
	Groups, Rows int
	Summaries    standata.Data
}

// Result is the posterior of the shared parameters.
type Result struct {
	Design
	Fit   *sample.Fit // with all that is computed from them alone
	KL    float64     // that the surface loses
	Woken int         // the number of groups that were integrated anew
}

const (
	// The points are narrowed until the KL is below aim. It may then be up to limit, which is a tenth of an sd in one mean.
	aim, limit = 5e-4, 0.005
	// mostRounds bounds how often the points are laid anew. Each time is like a step of Newton's method.
	mostRounds = 6
)

// Sample returns the posterior of the shared parameters. Draws that fail their check are an error.
func (g *Groups) Sample(ctx context.Context, s sample.Sampler, earlier Earlier) (r *Result, err error) {
	t := &trial{Groups: g, sampler: s, sizes: surface.Sizes(g.quantities()), points: earlier.Points, record: earlier.Record}
	if columns, _ := space.Columns(g.model.Sized, g.model.Base, g.shared); t.points != nil && !slices.Equal(t.points.Names, columns) {
		t.points, earlier.Values = nil, nil
	}
	for len(t.sizes) > 1 && t.points != nil && len(t.points.Rows) > t.sizes[0] {
		t.sizes = t.sizes[1:]
	}
	if earlier.Values != nil {
		r, err = t.update(ctx, earlier)
	} else if t.points == nil {
		err = t.pilot(ctx)
	}
	for round := 0; r == nil && err == nil; round++ {
		if round == mostRounds {
			return nil, errRough
		}
		r, err = t.afresh(ctx, round == 0)
	}
	if err == nil && !r.Fit.Verdict.Passed() {
		return nil, errors.New(r.Fit.Verdict.Failures[0].Problem)
	}
	return r, err
}

var errRough = errors.New("no polynomial gives their likelihood well enough")

// trial is a search for points that serve.
type trial struct {
	*Groups
	sampler sample.Sampler
	record  check.Record
	sizes   []int        // the numbers of points that are left to try
	points  *draws.Table // to try next
}

// afresh computes the likelihood of all the groups at the points.
func (t *trial) afresh(ctx context.Context, prove bool) (*Result, error) {
	all := slicex.Indices(t.count)
	shared, err := t.program.Unconstrain(ctx, t.none.data, t.points)
	if err == nil && prove {
		err = t.prove(ctx, all, shared, t.sampler.Random(sample.ForProof))
	}
	if err != nil {
		return nil, err
	}
	values, err := t.likelihood(ctx, all, len(t.rows), shared)
	if err != nil {
		return nil, err
	}
	return t.try(ctx, shared, values, t.count)
}

// update brings an earlier design up to date from the groups that have changed, if that is the quicker way.
func (t *trial) update(ctx context.Context, earlier Earlier) (*Result, error) {
	touched, random := t.touched(earlier.Rows, earlier.Groups), t.sampler.Random(sample.ForProof)
	if 2*len(touched) > t.count { // each would be integrated twice
		return nil, nil
	}
	shared, err := t.program.Unconstrain(ctx, t.none.with(earlier.Summaries).data, earlier.Points)
	if err == nil && len(earlier.Summaries) > 0 {
		shared, err = t.restate(ctx, shared, earlier.Summaries, random)
	}
	if shared == nil || err != nil { // the summaries have changed too much
		return nil, ctx.Err()
	}
	if err := t.prove(ctx, touched, shared, random); err != nil {
		return nil, err
	}
	values, err := t.likelihood(ctx, touched, len(t.rows), shared)
	if err != nil {
		return nil, err
	}
	before, err := t.likelihood(ctx, slicex.Filter(touched, func(group int) bool { return group < earlier.Groups }), earlier.Rows, shared)
	if err != nil {
		return nil, err
	}
	floats.Sub(values, before)
	floats.Add(values, earlier.Values)
	return t.try(ctx, shared, values, len(touched))
}

// pilot takes the first points from the posterior of only some groups. That is wider than the posterior of all, and covers it.
func (t *trial) pilot(ctx context.Context) error {
	const fewest, groupsEach, warmup = 200, 10, 200
	s := t.sampler
	groups := s.Random(sample.ForSampling).Perm(t.count)[:min(t.count, max(fewest, groupsEach*len(t.features)))]
	slices.Sort(groups)
	s.IterWarmup = warmup
	rows := append(t.rowsOf(groups, len(t.rows)), t.loose...)
	e := model.Evidence{Model: t.blockOf(groups, nil).bound, Parts: evidence.Parts{{State: evidence.Pending, Rows: rows}}}
	if plain := spelledOut(rows); plain != nil && t.rowsAreWhole() {
		e.Parts, e.Batch = nil, e.Model.Text.Real.Write(e.Model.Base, plain)
	}
	fit, err := t.drawPoints(ctx, s, e, sample.Warm{})
	if err == nil {
		t.record = check.Record{Effective: fit.Record.Effective}
	}
	return err
}

// drawPoints takes the next points from chains that are no longer than those need.
func (t *trial) drawPoints(ctx context.Context, s sample.Sampler, e model.Evidence, warm sample.Warm) (*sample.Fit, error) {
	const fewest, spacing = 150, 2
	n := t.sizes[0]
	s.Rough, s.Chains, s.IterSampling = true, sample.RandomChains, max(fewest, spacing*n/sample.RandomChains+1)
	fit, err := s.Posterior(ctx, e, warm)
	if err != nil {
		return nil, err
	}
	chains := fit.Chains.Select(t.shared...)
	var verdict check.Verdict
	if verdict.Sampler(chains, chains.Names(), chains.Summaries(), 1); verdict.Hopeless() {
		return nil, errors.New("the chains of a first run did not mix")
	}
	t.points = chains.Spaced(n).Shuffled(n, s.Random(sample.ForMatching))
	return fit, nil
}

// evidence returns the program without groups, and with a surface in their place, raised to a power.
func (g *Groups) evidence(s *surface.Surface, power float64) model.Evidence {
	return model.Evidence{Model: g.none.bound.With(g.surfaceData(s, power)), Parts: evidence.Parts{{State: evidence.Pending, Rows: g.loose}}}
}

// The points are draws of a posterior that is so many times as wide. Wide ones last through more batches, and narrow ones
// are easier to fit.
const narrowest, usual, widest = 1.4, 2, 4

// try fits a surface to the likelihood at some unconstrained points, and samples with it. If that does not serve, it returns
// no result, and lays better points.
func (t *trial) try(ctx context.Context, shared [][]float64, values []float64, woken int) (*Result, error) {
	const useless, judgedDraws = 1, 400 // at that Loss a surface can only show the way
	at, err := t.none.outputs(ctx, shared, slicex.Union(slicex.Map(t.features, func(f feature) string { return draws.Variable(f.column) }), t.shared), 0)
	if err != nil {
		return nil, err
	}
	fitted, err := surface.Fit(t.featuresAt(at), values, t.quantities())
	if err != nil {
		return nil, err
	}
	r, best := &Result{Design: Design{at.Select(t.shared...), values}, Woken: woken}, slicex.Indices(len(values))
	slices.SortStableFunc(best, func(i, j int) int { return cmp.Compare(values[j], values[i]) })
	warm, scale := sample.Warm{Points: []*draws.Table{r.Points.Pick(best[:sample.RandomChains])}, Record: t.record}, float64(narrowest)
	if fitted.Loss < useless {
		if r.Fit, err = t.sampler.Posterior(ctx, t.evidence(fitted, 1), warm); err != nil {
			return nil, err
		}
		j := fitted.Judge(t.featuresAt(r.Fit.Chains.Spaced(judgedDraws)))
		if r.KL = j.KL; j.Within && r.KL <= t.allowed(j.Scale) {
			r.Fit.Record = t.record
			return r, nil
		}
		if scale, err = t.nextScale(j, fitted); err != nil {
			return nil, err
		}
	}
	_, err = t.drawPoints(ctx, t.sampler, t.evidence(fitted, 1/(scale*scale)), warm)
	return nil, err
}

// allowed returns the KL that will do for points of a scale: the aim, unless they cannot be narrower.
func (t *trial) allowed(scale float64) float64 {
	if scale < usual {
		return min(limit, t.sampler.MaxKL)
	}
	return min(aim, t.sampler.MaxKL)
}

// nextScale returns the widest scale at which a polynomial of some degree should meet the aim with room to spare. If the points
// were as narrow as they can be, it turns to more of them, unless even a cubic is so poor that those would hardly mend it.
func (t *trial) nextScale(j surface.Judgement, s *surface.Surface) (float64, error) {
	const room, hopeless = 4, 100 * limit
	if j.Scale < usual && s.Degree() > 2 && s.Loss > hopeless {
		return 0, errRough
	}
	if j.Within && j.Scale < usual {
		if t.sizes = t.sizes[1:]; len(t.sizes) == 0 {
			return 0, errRough
		}
	}
	return min(widest, max(narrowest, j.Scale*math.Pow(aim/(room*j.KL), 1/float64(2*s.Degree())))), nil
}

// featuresAt returns the features at each of some points, which have the transformed parameters.
func (g *Groups) featuresAt(points *draws.Table) [][]float64 {
	columns := slicex.Map(g.features, func(f feature) int { return slices.Index(points.Names, f.column) })
	return slicex.Map(points.Rows, func(row []float64) []float64 { return slicex.Pick(row, columns) })
}

// Measure returns the KL that a result loses, from the likelihood of all the groups at some of its draws.
func (g *Groups) Measure(ctx context.Context, r *Result, n int) (float64, error) {
	points := r.Fit.Points(n)
	shared, err := g.program.Unconstrain(ctx, g.none.data, points)
	if err != nil {
		return 0, err
	}
	truth, err := g.likelihood(ctx, slicex.Indices(g.count), len(g.rows), shared)
	if err != nil {
		return 0, err
	}
	ours, errOurs := g.program.LogDensity(ctx, r.Fit.Data, points)
	without, errWithout := g.program.LogDensity(ctx, g.none.bound.WorkingData(nil, g.loose), points)
	if err := cmp.Or(errOurs, errWithout); err != nil {
		return 0, err
	}
	floats.Sub(truth, ours)
	floats.Add(truth, without)
	return wvo.KL(truth), nil
}
