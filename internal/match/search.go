package match

import (
	"context"
	"errors"
	"fmt"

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
	maxRows = 1200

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
	real bool
}

func (f found) better(g found) bool { return f.Match != nil && (g.Match == nil || f.KL < g.KL) }

func (j *job) good(f found) bool { return f.Match != nil && f.KL <= Slack*j.Tolerance }

// search tries harder and harder, and falls back on keeping the rows.
func (j *job) search(ctx context.Context) (*Result, error) {
	count, parameters := len(j.Old)+j.batch.Len(), len(j.training.points.Names)
	canKeep := j.canKeep()
	if canKeep && count <= 1 {
		return j.keep(ctx, "there are no more than one")
	}
	strategies := []func(context.Context) (found, error){j.allAtOnce, j.groupByGroup}
	if _, levels := j.mainGroup(); levels > manyLevels && j.Size == 0 {
		strategies = strategies[1:]
	} else if canKeep && parameters > min(count, maxRows) {
		return j.keep(ctx, fmt.Sprintf("%d parameters leave too little to gain", parameters))
	}
	var best found
	for _, strategy := range strategies {
		f, err := strategy(ctx)
		if err != nil {
			return nil, err
		}
		if f.better(best) {
			best = f
		}
		if best.Match != nil && best.KL <= fairKL/10 {
			break
		}
	}
	if why := j.whyKeep(best, count); why != "" && canKeep {
		return j.keep(ctx, why)
	}
	if best.Match == nil {
		return nil, problem.Hint(errUnusable, "try --candidates data, without --size")
	}
	source, notes := j.describe(best)
	return j.result(best.Match, source, notes...), nil
}

// whyKeep says why the rows as they are would serve better than the best match, or returns "".
func (j *job) whyKeep(best found, count int) string {
	if best.Match == nil {
		return "no candidate has a finite log likelihood at every draw"
	}
	kept := len(best.Rows)
	switch {
	case kept >= count || kept > len(j.Old)+j.batch.CountDistinct(kept):
		return "it would take as many virtual rows to stand for them"
	case !j.good(best) && (2*kept > count || best.KL > fairKL):
		return fmt.Sprintf("the best %d virtual rows that were found lose %.2g nats", kept, best.KL)
	}
	return ""
}

// describe says where the candidates came from, and what the user should know about them.
func (j *job) describe(best found) (source string, notes []string) {
	undrawable := Undrawable(j.Model.Plan)
	switch {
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
	if !j.good(best) && best.solved.Status != wvo.SizeLimit {
		notes = append(notes, fmt.Sprintf("the tolerance of %g was not reached; more draws (--iter-sampling) may help", j.Tolerance))
	}
	return source, notes
}

// firstRound sizes the first attempt by the rows that a normal posterior would need: one for each
// mean and covariance, or a few for each parameter where most belong to groups.
func (j *job) firstRound() round {
	p := len(j.training.points.Names)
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
		m, err := j.Solve(ctx, pool, r.draws, Choose(options))
		if err != nil && (!errors.Is(err, errUnusable) || ctx.Err() != nil) {
			return best, err
		}
		if f := (found{m, r.real}); f.better(best) {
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
