package match

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/wvo"
)

// job is one search among observations that are like the real ones.
type job struct {
	*Matcher
	batch       evidence.View // with the pending observations
	offeredReal bool          // real rows have joined the candidates
}

const (
	// The solver fits the noise of its draws unless it has several for each row that it keeps.
	minDraws, drawsPerRow = 400, 3
	// Beyond tall rows, passes over them are most of a search, which then begins with fewDraws.
	tall, fewDraws = 100_000, minDraws / 4
	// A wider choice gives fewer rows.
	minPool, poolPerRow = 1500, 12
	// The rows of a group touch few parameters, so they need far fewer weights than Need says.
	rowsPerGroupParameter = 4
	// Real rows need a weight for each mean and covariance of the parameters. Above manyWeights,
	// synthetic rows are tried first. Above hopeless, not even a sparse design brings that within maxRows.
	manyWeights, hopeless = 600, 4 * maxRows
)

// Observations states the problem of replacing rows by a few of them, or of their like.
func Observations(in Input) *Problem {
	pending, fresh := in.Parts.In(evidence.Pending).Rows(), in.Model.Text.Real.Table(in.Batch)
	parameters := len(in.Lasting[0].Names)
	spared := WorthStandIn(in.Evidence, in.Settings, parameters)
	in.Parts = in.Parts.In(evidence.Virtual, evidence.Twin)
	p := &Problem{Input: in, Weight: evidence.Total(pending) + float64(fresh.Len()), Random: in.Stream(SearchStream)}
	j := &job{Matcher: &Matcher{Problem: *p, Old: in.Parts.Sampled()}, batch: fresh.With(pending)}
	p.Target = func(ctx context.Context, points *draws.Table) ([]float64, error) {
		return in.Model.Total(ctx, nil, j.batch, points)
	}

	// Equal rows become one. Where that leaves more than any search keeps, they are not worth counting.
	real, many := j.batch.Len(), max(leastGain*maxRows, in.Size+1)
	if distinct := j.batch.CountDistinct(many); distinct < many {
		real = distinct
	}
	count := len(j.Old) + real
	p.Cost = Cost{Refit: evidence.Total(j.Old) + p.Weight, Whole: float64(count), New: float64(min(fresh.Len(), real)), Each: 1, Overhead: 1, Fewest: in.varying()}
	if spared {
		p.Cost.Spared = standInPasses(parameters)
	}
	if in.Method != Paper && (in.Candidates != Predictive || real == 0) && (in.Size == 0 || count <= in.Size) {
		p.Whole = &Whole{Says: "the " + belief.Plural(in.Model.Plan.Units.Virtual) + " are kept as they are", Real: func() (evidence.Parts, error) {
			return evidence.Parts{{State: evidence.Pending, Rows: evidence.Distinct(j.batch.All())}}, nil
		}}
	}
	j.plan(p)
	return p
}

// plan gives the problem its strategies, and the cost of the first.
func (j *job) plan(p *Problem) {
	strategies := []func(*job, context.Context) (*Match, error){(*job).allAtOnce, (*job).groupByGroup}
	effort, likely := j.firstEffort()
	p.Cost.Likely, p.Cost.Search = likely, effort.Work(1, likely)

	_, levels := j.mainGroup()
	tooMany := j.Need() > hopeless && levels < fewLevels
	switch {
	case j.Method == Paper:
		strategies = append(strategies[:0], (*job).asPublished)
	case levels > manyLevels && j.Size == 0:
		strategies = strategies[1:]
		p.Cost.Likely = rowsPerGroupParameter * j.varying()
		p.Cost.Search = blocksWork(levels, p.Cost.Likely)
	case j.Candidates == Synthetic || j.Candidates == Auto && j.Need() > manyWeights && j.hasPredictors():
		strategies = slices.Insert(strategies, 0, (*job).synthetic)
		if j.Candidates == Synthetic || tooMany && j.Size == 0 {
			strategies = strategies[:1]
		}
		p.Cost.Likely, p.Cost.Search = j.syntheticCost()
	case j.varying() > maxRows || tooMany && j.batch.Len() > leastGain*maxRows: // on fewer rows, failing costs little
		p.KeepWhole = cmp.Or(p.KeepWhole, fmt.Sprintf("%d parameters would need about %d real rows, and there are too few real-valued predictors for synthetic ones", j.varying(), j.Need()))
	}
	if j.needsReserve() {
		p.reserve = func(ctx context.Context, m *Matcher) (Reserve, error) {
			return (&job{Matcher: m, batch: j.batch}).reserves(ctx)
		}
		if p.Cost.Whole > reserveRows {
			p.Cost.Search += reserveWork
		}
	}
	for _, strategy := range strategies {
		p.Strategies = append(p.Strategies, func(ctx context.Context, m *Matcher) (*Match, error) {
			own := &job{Matcher: m, batch: j.batch}
			found, err := strategy(own, ctx)
			if err == nil {
				own.describe(found)
			}
			return found, err
		})
	}
}

// firstEffort sizes the first round by the rows that a normal posterior would need: one for each
// mean and covariance, or a few for each parameter where most belong to groups.
func (j *job) firstEffort() (_ Effort, need int) {
	need = min(j.Need(), maxRows, len(j.Old)+j.batch.Len(), cmp.Or(j.Size, maxRows))
	if len(j.Model.Plan.Groups) > 0 {
		need = min(need, rowsPerGroupParameter*j.varying())
	}
	draws := j.care().draws
	if j.batch.Len() > tall {
		draws = fewDraws
	}
	return Effort{Draws: max(draws, drawsPerRow*need), Candidates: min(max(minPool, poolPerRow*need), maxPool/2)}, need
}

// allAtOnce solves for all the rows together.
func (j *job) allAtOnce(ctx context.Context) (*Match, error) {
	first, _ := j.firstEffort()
	return j.Search(ctx, first, func(e Effort) ([]evidence.Row, error) { return j.pool(ctx, e) })
}

// describe says where a match's candidates came from, and what the user should know about them.
func (j *job) describe(best *Match) {
	j.batch.MarkReal(best.Rows)
	undrawable := Undrawable(j.Model.Plan)
	switch {
	case best.Source == Synthetic:
	case j.batch.Len() == 0:
		best.Source = Earlier
	case j.Candidates == Data:
		best.Source = Data
	case undrawable != "":
		best.Source, best.Notes = Data, []string{"real rows are the candidates, because outcomes cannot be drawn: " + undrawable}
	case j.offeredReal:
		best.Source, best.Notes = Data, []string{"real rows joined the candidates, because predictive ones alone fell short"}
	default:
		best.Source = Predictive
	}
	switch {
	case best.KL <= j.Enough() || j.Method == Paper || j.Size > 0 && len(best.Rows) >= j.Size:
	case best.Source == Synthetic || best.Solved.Status == wvo.SizeLimit:
		best.Notes = append(best.Notes, fmt.Sprintf("the tolerance of %g would take far more %s, so these %d settle for a KL of %.2g, which is about %.2g sd in a mean; a larger --size buys accuracy",
			j.Tolerance, belief.Plural(j.Model.Plan.Units.Virtual), len(best.Rows), best.KL, math.Sqrt(2*best.KL)))
	default:
		best.Notes = append(best.Notes, fmt.Sprintf("the tolerance of %g was not reached; more draws (--iter-sampling) may help", j.Tolerance))
	}
}
