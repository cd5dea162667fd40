package match

import (
	"cmp"
	"context"
	"errors"

	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/wvo"
)

// Find returns the best match that the problem's strategies give, good or not: the caller must check it.
func (p *Problem) Find(ctx context.Context) (best *Match, err error) {
	m := newMatcher(p)
	var failure error
	for _, strategy := range p.Strategies {
		found, err := strategy(ctx, m)
		if _, vain := errors.AsType[InVain](err); vain {
			failure = cmp.Or(failure, err)
			continue
		}
		if err != nil {
			return nil, err
		}
		for each := found; each != nil; each = each.Otherwise {
			each.Rows, each.strategy = evidence.Sorted(each.Rows), strategy
		}
		best = better(best, found)
		if p.Declines(found) == nil {
			return found, nil
		}
	}
	if best == nil {
		return nil, problem.Hint(failure, "leave out --size, --method and --candidates, so that the data may be kept as they are")
	}
	return best, nil
}

func better(a, b *Match) *Match {
	if a == nil || b != nil && b.KL < a.KL {
		return b
	}
	return a
}

// Twin searches again in the same way, from the old twin and with other random numbers. It returns nil if the
// answer would be the same. It may run while the match is checked.
func (r *Match) Twin(ctx context.Context) ([]evidence.Row, error) {
	if r.matcher.Parts.Twinned() == nil {
		if same, err := r.sufficient(ctx); same || err != nil {
			return nil, err
		}
	}
	twin, err := r.strategy(ctx, r.matcher.twin())
	if err != nil {
		return nil, err
	}
	return evidence.Sorted(twin.Rows), nil
}

// Effort is that of one round of a search. The engine's time grows with Draws × Candidates, so the first is small.
type Effort struct {
	Draws, Candidates int
	Size              int  // the most observations to keep, or 0 for no limit but the user's
	Widened           int  // how often the pool has fallen short, up to Widest
	Tight             bool // the user's size is known to leave a poor match
}

const (
	// Widest is the value of Effort.Widened at which a route should offer all that it has.
	Widest = 2
	// maxRows is where a search gives up: beyond it, solving takes longer than most fits.
	maxRows = 1400
	// maxPool bounds the memory of a round.
	maxPool = 12000
	// growth multiplies the draws or the pool that fell short. A smaller step would take more rounds.
	growth = 3
)

// CostlyEffort returns the first effort among observations that each cost as much as many rows, such as groups
// and windows. It is as small as the number of parameters allows.
func (in Input) CostlyEffort() Effort {
	const fewestDraws, fewestCandidates, perKept = 200, 120, 4
	need := min(in.Need(), maxRows)
	return Effort{Draws: max(fewestDraws, perKept*min(need, cmp.Or(in.Size, need))), Candidates: max(fewestCandidates, perKept*need)}
}

// ErrExhausted is the answer of a pool that has nothing more to offer.
var ErrExhausted = errors.New("the pool cannot be widened")

// Search chooses few from a pool of candidates, and tries harder until that is enough or nothing is left to try.
func (m *Matcher) Search(ctx context.Context, e Effort, pool func(Effort) ([]evidence.Row, error)) (best *Match, err error) {
	options := wvo.Options{Size: cmp.Or(e.Size, m.Size, maxRows), Tolerance: m.Aim(), LadderSize: m.ladderSize()}
	solver := func(ctx context.Context, p wvo.Problem) (wvo.Result, error) { return wvo.Solve(ctx, p, options) }
	var failure error = errUnusable
	for more, spent := true, 0.0; more; {
		candidates, err := pool(e)
		if errors.Is(err, ErrExhausted) {
			break
		}
		if err != nil {
			return nil, err
		}
		n := min(e.Draws, m.Available())
		found, err := m.Solve(ctx, candidates, n, m.ladderFor(n), solver)
		if _, vain := errors.AsType[InVain](err); vain {
			failure = err
		} else if err != nil {
			return nil, err
		}
		best = better(best, found)
		spent += e.Work(m.Cost.Each, m.Cost.Likely)
		e, more = m.harder(e, found)
		more = more && (m.isTwin || m.Whole == nil || m.Affords(spent+e.Work(m.Cost.Each, m.Cost.Likely)))
	}
	if best == nil {
		return nil, failure
	}
	return best, nil
}

// ladderFor returns the rungs that go with n draws.
func (m *Matcher) ladderFor(n int) []wvo.Rung {
	return m.ladder(max(int(ladderPoints*float64(m.ladderSize())), n/2))
}

// harder returns an effort that may mend what a match lacks, if there is one. The match is nil if no candidate
// could be used.
func (m *Matcher) harder(e Effort, found *Match) (_ Effort, more bool) {
	next := e
	switch {
	case found == nil:
		next.Widened = Widest
	case found.KL <= m.Enough():
	case found.Solved.Status == wvo.SizeLimit && m.Size > 0 && !e.Tight && found.KL > slack*m.Enough():
		next.Draws, next.Candidates, next.Tight = max(e.Draws, MinTraining), min(growth*e.Candidates, maxPool), true
	default:
		if e.Draws < m.Available() && (found.Solved.Status == wvo.TooFewDraws || found.KL > slack*found.Solved.KL) {
			next.Draws *= growth
		}
		if found.Solved.Status == wvo.Stalled && e.Widened < Widest {
			next.Candidates = min(growth*e.Candidates, maxPool)
			next.Widened++
		}
	}
	return next, next != e
}
