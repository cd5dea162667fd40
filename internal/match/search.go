package match

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/wvo"
)

const (
	// A held-out KL within Slack times the tolerance ends the search.
	Slack = 20

	// fairKL is the most that is given up for the sake of compression, unless the user asks:
	// a fifth of what the check allows by default.
	fairKL = 0.01

	// maxRows is where the search gives up: beyond it, solving takes longer than most fits.
	maxRows = 1400
	// Real rows need a weight for each mean and covariance of the parameters. Above manyWeights,
	// synthetic rows are tried first. Above hopeless, not even a sparse design brings that within maxRows.
	manyWeights, hopeless = 600, 4 * maxRows

	minDraws, minPool, maxPool = 400, 1500, 12000
)

// round is the effort of one attempt.
type round struct {
	draws, pool int
	spread      float64 // of predictive outcomes
	real        bool    // real rows are in the pool
	cramped     bool    // the user's size is known to leave a poor match
}

// found is a match and the kind of pool that gave it.
type found struct {
	*Match
	real, synthetic bool
	failure         error // why there is no match
}

func (f found) better(g found) bool { return f.Match != nil && (g.Match == nil || f.KL < g.KL) }

func (j *job) good(f found) bool { return f.Match != nil && f.KL <= Slack*j.Tolerance }

// search tries harder and harder, and falls back on keeping the rows.
func (j *job) search(ctx context.Context) (*Result, error) {
	count, parameters := len(j.Old)+j.batch.Len(), len(j.training.Names)
	canKeep := j.canKeep()
	if canKeep && count <= 1 {
		return j.keep(ctx, "there are no more than one")
	}
	strategies := []func(context.Context) (found, error){j.allAtOnce, j.groupByGroup}
	_, levels := j.mainGroup()
	switch wide := parameters * (parameters + 3) / 2; {
	case levels > manyLevels && j.Size == 0:
		strategies = strategies[1:]
	case canKeep && parameters > count:
		return j.keep(ctx, fmt.Sprintf("%d parameters leave too little to gain", parameters))
	case j.Candidates == Synthetic:
		strategies = []func(context.Context) (found, error){j.synthetic}
	case j.Candidates == Auto && wide > manyWeights && j.hasPredictors(parameters):
		if strategies = slices.Insert(strategies, 0, j.synthetic); wide > hopeless && levels < fewLevels && j.Size == 0 {
			strategies = strategies[:1]
		}
	case canKeep && (parameters > maxRows || wide > hopeless && levels < fewLevels && count > 10*maxRows):
		return j.keep(ctx, fmt.Sprintf("%d parameters would need about %d real rows, and there are too few real-valued predictors for synthetic ones", parameters, wide))
	}
	var best found
	for _, strategy := range strategies {
		f, err := strategy(ctx)
		if err != nil {
			return nil, err
		}
		if f.better(best) || best.Match == nil && f.failure != nil {
			best = f
		}
		if best.Match != nil && (best.KL <= fairKL/10 || j.settles(best)) {
			break
		}
	}
	if why := j.whyKeep(best, count); why != "" && canKeep {
		return j.keep(ctx, why)
	}
	if best.Match == nil {
		return nil, problem.Hint(cmp.Or(best.failure, errUnusable), "try --candidates data, without --size")
	}
	source, notes := j.describe(best)
	return j.result(best.Match, source, notes...), nil
}

// whyKeep says why the rows as they are would serve better than the best match, or returns "".
func (j *job) whyKeep(best found, count int) string {
	if best.failure != nil {
		return strings.ReplaceAll(best.failure.Error(), "\n", ": ")
	}
	if best.Match == nil {
		return fmt.Sprintf("they are too few to gain anything with %d parameters", len(j.training.Names))
	}
	kept := len(best.Rows)
	switch {
	case kept >= count || kept > len(j.Old)+j.batch.CountDistinct(kept):
		return "it would take as many virtual ones to stand for them"
	case j.settles(best) && (2*kept <= count || len(j.Old) > 0):
	case !j.good(best) && (2*kept > count || best.KL > fairKL):
		return fmt.Sprintf("the best %d virtual rows that were found lose %.2g nats", kept, best.KL)
	}
	return ""
}

// describe says where the candidates came from, and what the user should know about them.
func (j *job) describe(best found) (source string, notes []string) {
	undrawable := Undrawable(j.Model.Plan)
	switch {
	case best.synthetic:
		source = Synthetic
	case j.batch.Len() == 0:
		source = Earlier
	case j.Candidates == Data:
		source = Data
	case undrawable != "":
		source, notes = Data, []string{"real rows are the candidates, because outcomes cannot be drawn: " + undrawable}
	case best.real:
		source, notes = Data, []string{"real rows joined the candidates, because predictive ones alone fell short"}
	default:
		source = Predictive
	}
	switch {
	case j.good(best) || j.Size > 0 && len(best.Rows) >= j.Size:
	case best.synthetic || best.solved.Status == wvo.SizeLimit:
		notes = append(notes, fmt.Sprintf("the tolerance of %g would take far more %s, so these %d settle for a KL of %.2g, which is about %.2g sd in a mean; a larger --size buys accuracy",
			j.Tolerance, belief.Plural(j.Model.Text.Unit), len(best.Rows), best.KL, math.Sqrt(2*best.KL)))
	default:
		notes = append(notes, fmt.Sprintf("the tolerance of %g was not reached; more draws (--iter-sampling) may help", j.Tolerance))
	}
	return source, notes
}

// firstRound sizes the first attempt by the rows that a normal posterior would need: one for each
// mean and covariance, or a few for each parameter where most belong to groups.
func (j *job) firstRound() round {
	p := len(j.training.Names)
	need := min(p*(p+3)/2, maxRows, len(j.Old)+j.batch.Len())
	if len(j.Model.Plan.Groups) > 0 {
		need = min(need, 4*p)
	}
	if j.Size > 0 {
		need = min(need, j.Size)
	}
	return round{draws: min(max(minDraws, 3*need), j.Available()), pool: min(max(minPool, 12*need), maxPool/2),
		spread: 2, real: j.Candidates == Data}
}

// allAtOnce solves for all the rows together.
func (j *job) allAtOnce(ctx context.Context) (best found, err error) {
	options := wvo.Options{Size: j.Size, Tolerance: j.Tolerance}
	if j.Size == 0 {
		options.Size = maxRows
	}
	for r, more := j.firstRound(), true; more; {
		pool, err := j.pool(ctx, r)
		if err != nil {
			return best, err
		}
		m, err := j.Search(ctx, pool, r.draws, options)
		if err != nil && (!errors.Is(err, errUnusable) || ctx.Err() != nil) {
			return best, err
		}
		if f := (found{Match: m, real: r.real, failure: err}); f.better(best) || best.Match == nil {
			best = f
		}
		r, more = j.nextRound(r, m)
		more = more && !j.good(best)
	}
	return best, nil
}

// nextRound returns a round that may mend what m lacks, if there is one. m may be nil.
func (j *job) nextRound(r round, m *Match) (round, bool) {
	overfitted := m != nil && (m.solved.Status == wvo.TooFewDraws || m.KL > 5*max(m.solved.KL, j.Tolerance))
	switch {
	case m != nil && m.solved.Status == wvo.SizeLimit && j.Size > 0 && m.KL > fairKL/10 && !r.cramped:
		// With few rows it matters which, and typical outcomes serve better than spread ones.
		r.draws, r.pool, r.spread, r.cramped = max(r.draws, MinTraining), min(3*r.pool, maxPool), 1, true
	case overfitted && r.draws < j.Available():
		r.draws = min(3*r.draws, j.Available())
	case m != nil && m.solved.Status != wvo.Stalled, j.batch.Len() == 0:
		return r, false
	case m != nil && r.spread < 4:
		r.pool, r.spread = min(3*r.pool, maxPool), 4
	case !r.real && j.Candidates != Predictive:
		r.real = true
	default:
		return r, false
	}
	return r, true
}

// settles reports whether synthetic rows are well enough inside the limit of the check. They are not
// held to fairKL, since the alternative is to keep every row of a wide model.
func (j *job) settles(f found) bool { return f.synthetic && f.KL <= max(fairKL, j.MaxKL/2.5) }
