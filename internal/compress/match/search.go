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
	// A held-out KL within Slack times the tolerance ends the search. The solver stops at the
	// tolerance on its own draws, and does worse on draws that it has not seen.
	Slack = 20

	// maxTradedKL is the most that is given up for the sake of compression, unless the user asks:
	// a fifth of what the check allows by default.
	maxTradedKL = 0.01
	// smallKL leaves too little to gain for another strategy or round to be worth its time.
	smallKL = maxTradedKL / 10
	// Synthetic rows may lose one part in syntheticMargin of --max-kl, which leaves the rest to the
	// error of the held-out KL and to later steps.
	syntheticMargin = 2.5
	// A match that misses the tolerance is worth its loss only if the rows are at least minGain
	// times as many, since a fit takes time in proportion to its rows.
	minGain = 2

	// maxRows is where the search gives up: beyond it, solving takes longer than most fits.
	maxRows = 1400
	// Real rows need a weight for each mean and covariance of the parameters. Above manyWeights,
	// synthetic rows are tried first. Above hopeless, not even a sparse design brings that within maxRows.
	manyWeights, hopeless = 600, 4 * maxRows
	// A hopeless search is still tried on up to worthATry rows, where failing costs little.
	worthATry = 10 * maxRows
)

// The effort of a round. The engine's time grows with draws × pool, so the first round is small.
const (
	// The solver fits the noise of its draws unless it has several for each row that it keeps.
	minDraws, drawsPerRow = 400, 3
	// A wider choice gives fewer rows. The first round takes at most half of maxPool, so that it can grow.
	minPool, maxPool, poolPerRow = 1500, 12000, 12
	// The rows of a group touch few parameters, so they need far fewer weights than Need says.
	rowsPerGroupParameter = 4
	// growth multiplies the draws or the pool that fell short. A smaller step would take more rounds.
	growth = 3
	// A held-out KL above overfit times the solver's own shows that it had too few draws.
	overfit = 5

	// Predictive outcomes are drawn at these multiples of their spread. The solver needs some on both
	// sides of each real outcome, which those of the typical spread often fail to give.
	typicalSpread, usualSpread, widestSpread = 1, 2, 4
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
func (j *job) search(ctx context.Context) (*Proposal, error) {
	count, parameters := len(j.Old)+j.batch.Len(), len(j.training.Names)
	canKeep := j.canKeep()
	if canKeep && count <= 1 {
		return j.keep(ctx, "there are no more than one")
	}
	strategies := []func(context.Context) (found, error){j.allAtOnce, j.groupByGroup}
	_, levels := j.mainGroup()
	switch need := Need(parameters); {
	case levels > manyLevels && j.Size == 0:
		strategies = strategies[1:]
	case canKeep && parameters > count:
		return j.keep(ctx, fmt.Sprintf("%d parameters leave too little to gain", parameters))
	case j.Candidates == Synthetic:
		strategies = []func(context.Context) (found, error){j.synthetic}
	case j.Candidates == Auto && need > manyWeights && j.hasPredictors(parameters):
		if strategies = slices.Insert(strategies, 0, j.synthetic); need > hopeless && levels < fewLevels && j.Size == 0 {
			strategies = strategies[:1]
		}
	case canKeep && (parameters > maxRows || need > hopeless && levels < fewLevels && count > worthATry):
		return j.keep(ctx, fmt.Sprintf("%d parameters would need about %d real rows, and there are too few real-valued predictors for synthetic ones", parameters, need))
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
		if best.Match != nil && (best.KL <= smallKL || j.settles(best)) {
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
	case j.settles(best) && (minGain*kept <= count || len(j.Old) > 0):
	case !j.good(best) && (minGain*kept > count || best.KL > maxTradedKL):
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
			j.Tolerance, belief.Plural(j.Model.Plan.Units.Virtual), len(best.Rows), best.KL, math.Sqrt(2*best.KL)))
	default:
		notes = append(notes, fmt.Sprintf("the tolerance of %g was not reached; more draws (--iter-sampling) may help", j.Tolerance))
	}
	return source, notes
}

// firstRound sizes the first attempt by the rows that a normal posterior would need: one for each
// mean and covariance, or a few for each parameter where most belong to groups.
func (j *job) firstRound() round {
	p := len(j.training.Names)
	need := min(Need(p), maxRows, len(j.Old)+j.batch.Len())
	if len(j.Model.Plan.Groups) > 0 {
		need = min(need, rowsPerGroupParameter*p)
	}
	if j.Size > 0 {
		need = min(need, j.Size)
	}
	return round{draws: min(max(minDraws, drawsPerRow*need), j.Available()), pool: min(max(minPool, poolPerRow*need), maxPool/2),
		spread: usualSpread, real: j.Candidates == Data}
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
	overfitted := m != nil && (m.solved.Status == wvo.TooFewDraws || m.KL > overfit*max(m.solved.KL, j.Tolerance))
	switch {
	case m != nil && m.solved.Status == wvo.SizeLimit && j.Size > 0 && m.KL > smallKL && !r.cramped:
		// With few rows it matters which, and typical outcomes serve better than spread ones.
		r.draws, r.pool, r.spread, r.cramped = max(r.draws, MinTraining), min(growth*r.pool, maxPool), typicalSpread, true
	case overfitted && r.draws < j.Available():
		r.draws = min(growth*r.draws, j.Available())
	case m != nil && m.solved.Status != wvo.Stalled, j.batch.Len() == 0:
		return r, false
	case m != nil && r.spread < widestSpread:
		r.pool, r.spread = min(growth*r.pool, maxPool), widestSpread
	case !r.real && j.Candidates != Predictive:
		r.real = true
	default:
		return r, false
	}
	return r, true
}

// settles reports whether synthetic rows are well enough inside the limit of the check. They are not
// held to maxTradedKL, since the alternative is to keep every row of a wide model.
func (j *job) settles(f found) bool {
	return f.synthetic && f.KL <= max(maxTradedKL, j.MaxKL/syntheticMargin)
}
